#pragma once

#include <initializer_list>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/field.hpp>

namespace lazywarp {

namespace detail {
class Executor;
}

/// What an object can always do, in a handler or in `finish`.
class Scope {
public:
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

    Time now() const { return now_; }
    ObjectId self() const { return self_; }
    ObjectId object_count() const { return object_count_; }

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

    /// Adds a row to the trace's table /records/`table` once the event commits. Does nothing without a trace.
    /// All rows of a table have the same columns.
    void record(std::string_view table, std::initializer_list<Field> fields);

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
    detail::Bytes* effects_ = nullptr;
    bool recording_ = false;
};

}  // namespace lazywarp
