#pragma once

#include <functional>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/error.hpp>
#include <limits>
#include <memory>

namespace lazywarp {

namespace detail {
class CommandLine;
struct Blueprint;

/// Defined in describe.hpp, which the engines can do without.
template <class T>
ObjectType describe();
}  // namespace detail

/// A text file, in UTF-8 with newlines for line ends, however it was saved.
struct InputFile {
    std::string path;
    std::string text;
};

/// Describes a model. Every rank runs the same set-up, and then builds only its own objects.
class Model {
public:
    Model(detail::CommandLine& command_line, detail::Blueprint& blueprint);

    /// Adds `count` value-initialised objects and returns the id of the first; the others follow it.
    ///
    /// `T` has a `void on(Context&, const E&)` for each type of event that it receives. It may have a
    /// `void start(Context&)`, run at time 0, and a `void finish(Report&) const`, run after the last event.
    template <class T>
    ObjectId add(std::size_t count = 1) {
        return add_group(
            detail::describe<T>(), count, [](void* at) { ::new (at) T{}; }, true);
    }

    /// Adds `count` copies of `prototype`.
    template <class T>
    ObjectId add(std::size_t count, T prototype) {
        return add_group(
            detail::describe<T>(), count, [copy = std::move(prototype)](void* at) { ::new (at) T(copy); },
            false);
    }

    /// Makes a constant available to all objects as `config<T>()`. It is never saved or sent.
    template <class T>
    void set_config(T value) {
        store_config(detail::kind_of<T>, std::make_shared<const T>(std::move(value)));
    }

    /// Makes a shared object that exists from the start. Its home is the rank that hosts the object `near`.
    template <class T>
    Shared<T> make(const T& value, ObjectId near = 0) {
        detail::Bytes saved;
        detail::save(saved, value);
        return Shared<T>(add_shared(*detail::SharedTypeOf<T>::type, std::move(saved), near));
    }

    /// Says which objects belong together: `part_of(id, parts)` is a number below `parts`.
    /// Call it after the last `add`. It can change the speed of a run, never the result.
    void place(const std::function<std::size_t(ObjectId id, std::size_t parts)>& part_of);

    /// Promises that whatever goes from one object to another takes at least this long. A shorter delay is
    /// then a model error. The conservative engines need it to be fast.
    void set_lookahead(Time lookahead);

    /// The end time where `--end` is not given. Without either, a run lasts until no event is left.
    void set_default_end(Time end);
    /// The end time of this run, as far as it is known yet.
    Time end() const;
    /// For drawing a model at random: `Random(seed(), stream)`. Objects use the streams below 2^32.
    std::uint64_t seed() const;

    /// The value of the option `--name`, which must lie from `min` to `max`.
    template <class T>
    requires std::is_arithmetic_v<T> T
    parameter(const std::string& name, T fallback, const std::string& help,
              std::type_identity_t<T> min = std::numeric_limits<T>::lowest(),
              std::type_identity_t<T> max = std::numeric_limits<T>::max()) {
        static_assert(!std::is_same_v<T, bool>, "lazywarp: use Model::flag for a bool");
        using Whole = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
        using Wide = std::conditional_t<std::is_integral_v<T>, Whole, double>;
        return static_cast<T>(number<Wide>(name, fallback, help, min, max));
    }
    std::string parameter(const std::string& name, const std::string& fallback, const std::string& help);
    /// The value of `--name`, which must be one of `values`; the first is the default.
    std::string choice(const std::string& name, const std::vector<std::string>& values,
                       const std::string& help);
    /// Whether `--name` is given.
    bool flag(const std::string& name, const std::string& help);
    /// The text of the file, of at most 64M, that the next argument without dashes names.
    /// Declare all parameters before it.
    InputFile input_file(const std::string& name, const std::string& help);

private:
    ObjectId add_group(const detail::ObjectType& type, std::size_t count,
                       std::function<void(void*)> construct, bool by_default);
    detail::SharedId add_shared(const detail::SharedType& type, detail::Bytes saved, ObjectId near);
    void store_config(detail::Kind kind, std::shared_ptr<const void> value);
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);

    detail::CommandLine& command_line_;
    detail::Blueprint& blueprint_;
};

using Setup = std::function<void(Model&)>;

}  // namespace lazywarp
