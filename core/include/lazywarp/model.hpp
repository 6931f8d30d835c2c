#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/input_file.hpp>
#include <lazywarp/note.hpp>
#include <lazywarp/plot.hpp>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace lazywarp {

namespace detail {
class ParameterSource;
struct Blueprint;

// These two are defined in describe.hpp and storable.hpp. Only models need those, so the engines compile
// without Boost.Serialization.
template <class T>
ObjectType describe();
template <class T>
constexpr bool has_members_of_an_object();

/// A function of `Model::conclude` without its type. It takes the submitted values, end to end, and the
/// results.
using Conclusion = std::function<std::vector<Note>(ByteView, const std::map<std::string, double>&)>;

/// A function that takes an id and returns an object. A class that could be called so, but has an `on`, a
/// `start` or a `finish`, is itself an object, and so counts as a prototype.
template <class Make>
concept ObjectMaker =
    std::is_class_v<std::invoke_result_t<const Make&, ObjectId>> && !has_members_of_an_object<Make>();
}  // namespace detail

/// What a model's set-up is given, to declare its parameters, objects and links.
///
/// Every rank runs the same set-up, and must come to the same declarations. No object exists yet: each rank
/// builds only its own, after the set-up has returned.
class Model {
public:
    /// Only the library makes a model.
    Model(detail::ParameterSource& parameters, detail::Blueprint& blueprint);

    // Objects.

    /// Adds `count` value-initialised objects and returns the id of the first; the others follow it.
    ///
    /// `T` has a `void on(Context&, const E&)` for each type of event that it receives. It may have a
    /// `void start(Context&)`, run at time 0, and a `void finish(Report&) const`, run after the last event.
    template <class T>
    ObjectId add(std::size_t count = 1) {
        return add_objects(
            detail::describe<T>(), count, [](void* at, ObjectId) { ::new (at) T{}; },
            Construction::value_initialised);
    }

    /// Adds `count` copies of `prototype`, and returns the id of the first.
    template <class T>
    requires(!detail::ObjectMaker<T>) ObjectId add(std::size_t count, T prototype) {
        return add_objects(
            detail::describe<T>(), count,
            [copy = std::move(prototype)](void* at, ObjectId) { ::new (at) T(copy); },
            Construction::from_data);
    }

    /// Adds `count` objects, each of which is `make(id)`, and returns the id of the first.
    ///
    /// `make` is called after the set-up has returned, only on the rank where the object lives, and perhaps
    /// more than once. So it must capture by value, or refer to what `set_config` has returned.
    template <class T = void, detail::ObjectMaker Make>
    ObjectId add(std::size_t count, Make make) {
        using Object = std::conditional_t<std::is_void_v<T>, std::invoke_result_t<const Make&, ObjectId>, T>;
        refuse_captured_locals(make, "add");
        return add_objects(
            detail::describe<Object>(), count,
            [make = std::move(make)](void* at, ObjectId id) { ::new (at) Object(make(id)); },
            Construction::from_data);
    }

    /// Adds one object with a name, and returns its id. The name and a dot stand before each of the object's
    /// results, as in `cpu.mean_wait`. A resource that is added so keeps its detailed statistics.
    template <class T>
    ObjectId add(const std::string& name, T object) {
        if constexpr (std::is_base_of_v<detail::Resource, T>) object.keep_details();
        const ObjectId id = add(1, std::move(object));
        name_with_results(id, name);
        return id;
    }

    /// Starts a copy of `process` at an object that has been added, after `delay`. It is as if the object had
    /// called `Context::spawn` just before its `start`.
    template <class P>
    void spawn(detail::Target at, P process, Time delay = 0) {
        add_spawn(at.id, [=](Context& context) { context.spawn(at, process, delay); });
    }
    /// Like `spawn`, but returns a handle for the process, as `Context::fork` does.
    template <class P>
    ProcessHandle fork(detail::Target at, P process, Time delay = 0) {
        return add_spawn(at.id, [=](Context& context) { context.fork(at, process, delay); });
    }

    /// Returns how many objects have been added, which is the id of the next.
    ObjectId object_count() const;

    /// Names an object that has been added, for errors, `Scope::name` and the trace. An object can be named
    /// only once.
    void name(ObjectId id, std::string text);
    /// Gives the `count` objects from `first` on the names `name_of(id)`. That is called whenever a name is
    /// needed, so it must capture as the function of `add` does.
    template <std::invocable<ObjectId> Namer>
    void name(ObjectId first, std::size_t count, Namer name_of) {
        refuse_captured_locals(name_of, "name");
        add_names(first, count,
                  [name_of = std::move(name_of)](ObjectId id) { return std::string(name_of(id)); });
    }

    /// Makes a constant available to all objects, as `config<T>()`. There is one for each type, and it is
    /// never saved or sent. Returns a reference that is valid for the whole run, unless another constant of
    /// this type replaces it.
    template <class T>
    const T& set_config(T value) {
        const auto stored = std::make_shared<const T>(std::move(value));
        store_config(detail::kind_of<T>, stored);
        return *stored;
    }

    /// Makes a shared object that exists from the start, and returns its handle. Its home is the rank of the
    /// object `near`.
    template <class T>
    Shared<T> make(const T& value, ObjectId near = 0) {
        detail::Bytes saved;
        detail::save(saved, value);
        return Shared<T>(add_shared(*detail::SharedTypeOf<T>::type, std::move(saved), near));
    }

    // Placement, and promises about delays.

    /// Says which objects should start on one rank: those for which `part_of(id, parts)` is the same number,
    /// which must be below `parts`. Call it after the last `add`. It can change the speed of a run, but never
    /// its results.
    void place(const std::function<std::size_t(ObjectId id, std::size_t parts)>& part_of);

    /// Promises that every event or process that goes from one object to another takes at least this long. A
    /// shorter delay is then a model error. It makes the conservative engines fast, and lets Time Warp commit
    /// most events at once. Links and groups override it for their objects.
    void set_lookahead(Time lookahead);

    /// Promises that whatever goes between two objects that have been added, either way, takes at least this
    /// long. Of several links from one object to another, the shortest holds. Once a model has links, an
    /// object can reach only those that it has a link to and its own group, unless there is a lookahead too.
    void link(ObjectId a, ObjectId b, Time least_delay);

    /// A link in one direction, for the rule below.
    struct Link {
        ObjectId to;
        Time least_delay;
    };
    /// Declares links by a rule, so that no rank has to keep them all: `links_from(id)` returns a
    /// `std::vector<Model::Link>` of those that leave an object. It is called after the set-up has returned,
    /// several times for each object, so it must capture as the function of `add` does.
    template <std::invocable<ObjectId> Rule>
    void link(Rule links_from) {
        refuse_captured_locals(links_from, "link");
        add_link_rule(std::move(links_from));
    }

    /// Objects for which `group_of(id)` is the same number form a group. They are always on one rank, and may
    /// send to each other with any delay. Call it once, after the last `add`.
    void group(const std::function<std::uint64_t(ObjectId id)>& group_of);

    // The run.

    /// Sets the end time for a run without `--end`. Without either, a run lasts until no event is left.
    void set_default_end(Time end);
    /// Returns the end time of this run: that of `--end`, or else the default that has been set so far, or
    /// else infinity.
    Time end() const;
    /// Returns the seed of this run, for drawing a model at random with `Random(seed(), stream)`. The objects
    /// use the streams below 2^32.
    std::uint64_t seed() const;

    // Parameters. Each call declares an option, with a `help` text for --help, and returns its value at once.

    /// Returns the number given as `--name`, or else `fallback`. It is a usage error if the user's number
    /// does not lie from `min` to `max`.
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
    /// Returns the text given as `--name`, or else `fallback`.
    std::string parameter(const std::string& name, const std::string& fallback, const std::string& help);
    /// Returns the word given as `--name`, which must be one of `values`; the first is the default.
    std::string choice(const std::string& name, const std::vector<std::string>& values,
                       const std::string& help);
    /// Returns whether `--name` is given.
    bool flag(const std::string& name, const std::string& help);
    /// Returns whether the user has set this parameter, which must have been declared.
    bool is_given(const std::string& name) const;

    /// Returns the names of the options that the user has given or swept, and that nothing has declared yet.
    /// This is for a model whose parameters depend on its input: it declares those that it takes.
    std::vector<std::string> undeclared_parameters() const;

    // Files.

    /// Reads the file that the next argument without dashes names, which may have at most `most_bytes`.
    /// Declare all parameters before it.
    InputFile input_file(const std::string& name, const std::string& help,
                         std::size_t most_bytes = InputFile::most_bytes);
    /// Like `input_file`, but returns nothing if the argument is left out.
    std::optional<InputFile> optional_input_file(const std::string& name, const std::string& help);
    /// Reads the file that `--name` names. Returns nothing if that option is not given.
    std::optional<InputFile> file_parameter(const std::string& name, const std::string& help);

    /// Reads a file whose path the model has from elsewhere, such as another file. Its checksum counts as the
    /// value of a parameter called `name`.
    InputFile read_file(const std::string& name, const std::string& path);
    /// Has the run print one warning before it starts, however many ranks and runs say so.
    void warn(const std::string& text);

    /// Declares the option `--name`, and returns the file that it names, for `Scope::print`. If the option is
    /// not given, the file is false, and what is printed to it is dropped.
    OutputFile output_file(const std::string& name, const std::string& help);
    /// The same, with a path for where `--name` is not given, such as one from an input file. It may be
    /// empty. If its folder is missing, or the run is part of an experiment, there is a warning and no file.
    OutputFile output_file(const std::string& name, const std::string& help, const std::string& fallback);
    /// Has the file start with this text, in a resumed run too.
    void set_heading(OutputFile file, std::string text);

    // Results and reports.

    /// Asks for one more quantile of the histogram or the `Context::tally` called `name`, besides the usual
    /// three. `share` lies from 0 to 1; 0.999 gives the result `name_p99.9`.
    void add_quantile(const std::string& name, double share);
    /// Has the progress line show two of `Context::count`'s totals: `items`, and how near `work` is to
    /// `total_work`. The time left then follows from the work.
    void show_progress(std::string items, std::string work, double total_work);
    /// Has `trace report` draw this plot. A table of records for which the model adds none gets plain plots.
    void add_plot(Plot plot);
    /// Leaves the events out of a trace, unless --trace-events or --trace-tables asks for them.
    void trace_events_on_request();

    /// Adds notes to the summary that no single object could write. After the run, the library calls
    /// `write_notes(values, results)`, which returns a `std::vector<Note>`. `values` is a `std::vector<T>` of
    /// all that was given to `Scope::submit`: first by events, in their order, and then by `finish`, in the
    /// order of the objects. The function must capture as that of `add` does.
    template <class T, class Function>
    void conclude(Function write_notes) {
        refuse_captured_locals(write_notes, "conclude");
        add_conclusion(detail::kind_of<T>,
                       [write_notes = std::move(write_notes)](detail::ByteView submitted,
                                                              const std::map<std::string, double>& results) {
                           std::vector<T> values;
                           for (detail::ByteReader in(submitted); !in.empty();) values.push_back(in.get<T>());
                           return write_notes(std::as_const(values), results);
                       });
    }

private:
    enum class Construction : std::uint8_t { value_initialised, from_data };

    /// Throws if a function that will run after the set-up refers to one of the set-up's locals. `call` is
    /// the name of the member that was given it.
    template <class Function>
    void refuse_captured_locals(const Function& function, const char* call) const {
        // A function that is not plain is not looked at, as its unused bytes may hold stale addresses.
        if constexpr (std::is_trivially_copyable_v<Function> && !std::is_empty_v<Function>) {
            detail::Bytes captures;
            detail::copy_canonically(captures.extend(sizeof function), function);
            refuse_stack_addresses(captures, call);
        }
    }
    void refuse_stack_addresses(detail::ByteView captures, const char* call) const;
    ObjectId add_objects(const detail::ObjectType& type, std::size_t count,
                         std::function<void(void*, ObjectId)> construct, Construction construction);
    /// Names an object, and has that name stand before its results.
    void name_with_results(ObjectId id, const std::string& name);
    ProcessHandle add_spawn(ObjectId at, std::function<void(Context&)> spawn);
    void add_names(ObjectId first, std::size_t count, std::function<std::string(ObjectId)> name_of);
    void add_link_rule(std::function<std::vector<Link>(ObjectId)> links_from);
    detail::SharedId add_shared(const detail::SharedType& type, detail::Bytes saved, ObjectId near);
    void add_conclusion(detail::Kind kind, detail::Conclusion conclusion);
    void store_config(detail::Kind kind, std::shared_ptr<const void> value);
    /// It is defined for double, std::int64_t and std::uint64_t.
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);

    detail::ParameterSource& parameters_;
    detail::Blueprint& blueprint_;
};

/// A model is given to the library as the function that declares it.
using Setup = std::function<void(Model&)>;

}  // namespace lazywarp
