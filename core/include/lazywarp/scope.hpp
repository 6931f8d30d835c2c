#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/field.hpp>
#include <string>
#include <string_view>
#include <type_traits>

namespace lazywarp {

class Model;

namespace detail {
class Executor;
class ObjectNames;

/// One argument of `Scope::log`, as text.
struct LogPart {
    explicit LogPart(std::string_view part) : text(part) {}
    explicit LogPart(char part) : text(1, part) {}
    explicit LogPart(double part);
    /// The unary plus turns a bool or a small integer into an int.
    template <class T>
    requires std::integral<T> || std::is_enum_v<T>
    explicit LogPart(T part)
        : text(std::to_string(+static_cast<std::conditional_t<std::is_enum_v<T>, long long, T>>(part))) {}

    std::string text;
};
}  // namespace detail

/// A text file that a model prints to, from `Model::output_file`. It is plain, so it can be kept in a
/// constant of `Model::set_config`.
class OutputFile {
public:
    /// False if the user has named no file, so that a model can spare the work for a line.
    explicit operator bool() const { return number_ > 0; }

private:
    friend class Model;
    friend class Scope;

    /// The model's files are numbered from 1.
    std::uint32_t number_ = 0;
};

/// What an object can do both in a handler and in `finish`. It is the base of `Context` and of `Report`.
class Scope {
public:
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

    /// Returns the virtual time.
    Time now() const { return now_; }
    /// Returns the time from which statistics count: that of --warm-up, or 0. The library's statistics heed
    /// it by themselves, but a model's plain counters do not.
    static Time warm_up() { return detail::warm_up.end; }
    /// Returns the id of this object.
    ObjectId self() const { return self_; }
    /// Returns the number of objects in the whole model. Their ids start at 0.
    ObjectId object_count() const { return object_count_; }
    /// Returns the name that the set-up has given to this object or another, or else its id as text.
    std::string name() const { return name(self_); }
    std::string name(ObjectId id) const;

    /// Returns the constant of this type that the set-up gave to `Model::set_config`. It is a model error if
    /// there is none.
    template <class T>
    const T& config() const {
        const void* value = configs_[detail::kind_of<T>];
        if (value == nullptr) [[unlikely]] {
            reject_config(detail::kind_of<T>);
        }
        return *static_cast<const T*>(value);
    }

    /// Prints a line, and a newline after it, once the event commits. Lines appear in the order of their
    /// events, on any number of ranks.
    void print(std::string_view line);
    /// Like `print`, but to a file. It does nothing if the user has named none.
    void print(OutputFile file, std::string_view line);

    /// Prints the time and then the parts, which are texts and numbers, as one line.
    template <class... Parts>
    void log(const Parts&... parts) {
        print(log_line({detail::LogPart(parts)...}));
    }

    /// Adds a row to the trace's table /records/`table` once the event commits. It does nothing without a
    /// trace. All rows of a table must have the same columns and types: `0` is an integer, and `0.0` a real.
    void record(std::string_view table, std::initializer_list<Field> fields);
    /// Returns whether there is a trace, so that a model can spare the work for a record. Nothing else may
    /// depend on it, or the results would.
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

    // The `Executor` sets these.
    /// The model's constants, by kind.
    const void* const* configs_ = nullptr;
    const detail::ObjectNames* names_ = nullptr;
    /// Where to write what must wait until the event commits.
    detail::Bytes* effects_ = nullptr;
    bool recording_ = false;

    /// Whether anything has ever been printed or submitted through this scope.
    bool has_printed_ = false;
};

}  // namespace lazywarp
