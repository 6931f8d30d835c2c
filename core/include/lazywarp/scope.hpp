#pragma once

#include <initializer_list>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/field.hpp>

namespace lazywarp {

class Model;

namespace detail {
class Executor;
class ObjectNames;
}  // namespace detail

/// A text file that a model prints to, from `Model::output_file`. It is false where the user names none.
class OutputFile {
public:
    explicit operator bool() const { return number_ > 0; }

private:
    friend class Model;
    friend class Scope;

    std::uint32_t number_ = 0;
};

/// What an object can always do, in a handler or in `finish`.
class Scope {
public:
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

    Time now() const { return now_; }
    ObjectId self() const { return self_; }
    ObjectId object_count() const { return object_count_; }
    /// What `Model::name` has called this object or another, or else its id.
    std::string name() const { return name(self_); }
    std::string name(ObjectId id) const;

    /// The value of this type that the set-up gave to `Model::set_config`.
    template <class T>
    const T& config() const {
        const void* value = configs_[detail::kind_of<T>];
        if (value == nullptr) [[unlikely]] {
            reject_config(detail::kind_of<T>);
        }
        return *static_cast<const T*>(value);
    }

    /// Prints a line once the event commits. Lines appear in the order of their events.
    void print(std::string_view line);
    /// The same, to a file. Does nothing where the user has named none.
    void print(OutputFile file, std::string_view line);

    /// Adds a row to the trace's table /records/`table` once the event commits. Does nothing without a trace.
    /// All rows of a table have the same columns.
    void record(std::string_view table, std::initializer_list<Field> fields);
    /// Whether there is a trace, so that a model can spare the work for a record. Nothing else may depend on
    /// it.
    bool is_traced() const { return recording_; }

protected:
    Scope() = default;
    ~Scope() = default;

    Time now_ = 0;
    ObjectId self_ = 0;
    ObjectId object_count_ = 0;

private:
    friend class detail::Executor;

    [[noreturn]] static void reject_config(detail::Kind kind);

    const void* const* configs_ = nullptr;
    const detail::ObjectNames* names_ = nullptr;
    detail::Bytes* effects_ = nullptr;
    bool recording_ = false;
};

}  // namespace lazywarp
