#pragma once

#include <initializer_list>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/field.hpp>

namespace lazywarp {

class Model;

namespace detail {
class Executor;
class ObjectNames;

struct LogPart {
    explicit LogPart(std::string_view part) : text(part) {}
    explicit LogPart(char part) : text(1, part) {}
    explicit LogPart(double part);
    template <class T>
    requires std::integral<T> || std::is_enum_v<T>
    explicit LogPart(T part)
        : text(std::to_string(+static_cast<std::conditional_t<std::is_enum_v<T>, long long, T>>(part))) {}

    std::string text;
};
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
    /// The time from which statistics count: that of --warm-up, or 0.
    static Time warm_up() { return detail::warm_up.end; }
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

    /// Prints the time and then the parts, which are texts and numbers, as one line.
    template <class... Parts>
    void log(const Parts&... parts) {
        print(log_line({detail::LogPart(parts)...}));
    }

    /// Adds a row to the trace's table /records/`table` once the event commits. Does nothing without a trace.
    /// All rows of a table have the same columns.
    void record(std::string_view table, std::initializer_list<Field> fields);
    /// Whether there is a trace, so that a model can spare the work for a record. Nothing else may depend on
    /// it.
    bool is_traced() const { return recording_; }

    /// Once the event commits, hands a plain value to `Session::take<T>`, or in the end to the function that
    /// was given to `Model::conclude<T>`.
    template <class T>
    void submit(const T& value) {
        static_assert(std::is_trivially_copyable_v<T>, "lazywarp: only a plain struct can be submitted");
        std::array<std::byte, sizeof value> bytes;
        detail::copy_canonically(bytes.data(), value);
        submit_bytes(detail::kind_of<T>, bytes);
    }

protected:
    Scope() = default;
    ~Scope() = default;

    Time now_ = 0;
    ObjectId self_ = 0;
    ObjectId object_count_ = 0;

private:
    friend class Context;
    friend class detail::Executor;

    [[noreturn]] static void reject_config(detail::Kind kind);
    void submit_bytes(detail::Kind kind, detail::ByteView value);
    std::string log_line(std::initializer_list<detail::LogPart> parts) const;

    const void* const* configs_ = nullptr;
    const detail::ObjectNames* names_ = nullptr;
    detail::Bytes* effects_ = nullptr;
    bool recording_ = false;
    bool has_printed_ = false;
};

}  // namespace lazywarp
