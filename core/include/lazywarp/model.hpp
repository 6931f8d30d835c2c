#pragma once

#include <functional>
#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/input_file.hpp>
#include <lazywarp/note.hpp>
#include <lazywarp/plot.hpp>
#include <limits>
#include <memory>
#include <optional>

namespace lazywarp {

namespace detail {
class ParameterSource;
struct Blueprint;

/// Defined in describe.hpp, which the engines can do without.
template <class T>
ObjectType describe();

// Defined in storable.hpp.
template <class T>
constexpr bool has_members_of_an_object();

/// From the submitted values of one type, end to end, and the results, to notes.
using Conclusion = std::function<std::vector<Note>(ByteView, const std::map<std::string, double>&)>;

/// A function that returns the object with an id. A class that is an object itself remains a prototype.
template <class Make>
concept ObjectMaker =
    std::is_class_v<std::invoke_result_t<const Make&, ObjectId>> && !has_members_of_an_object<Make>();
}  // namespace detail

/// Describes a model. Every rank runs the same set-up, and then builds only its own objects.
class Model {
public:
    Model(detail::ParameterSource& parameters, detail::Blueprint& blueprint);

    /// Adds `count` value-initialised objects and returns the id of the first; the others follow it.
    ///
    /// `T` has a `void on(Context&, const E&)` for each type of event that it receives. It may have a
    /// `void start(Context&)`, run at time 0, and a `void finish(Report&) const`, run after the last event.
    template <class T>
    ObjectId add(std::size_t count = 1) {
        return add_objects(
            detail::describe<T>(), count, [](void* at, ObjectId) { ::new (at) T{}; }, true);
    }

    /// Adds `count` copies of `prototype`.
    template <class T>
    requires(!detail::ObjectMaker<T>) ObjectId add(std::size_t count, T prototype) {
        return add_objects(
            detail::describe<T>(), count,
            [copy = std::move(prototype)](void* at, ObjectId) { ::new (at) T(copy); }, false);
    }

    /// Adds `count` objects, each of which is `make(id)`. That is called after the set-up has returned, only
    /// on the rank where the object lives, and perhaps more than once. So it captures by value, or refers to
    /// what `set_config` has returned.
    template <class T = void, detail::ObjectMaker Make>
    ObjectId add(std::size_t count, Make make) {
        using Object = std::conditional_t<std::is_void_v<T>, std::invoke_result_t<const Make&, ObjectId>, T>;
        refuse_captured_locals(make, "add");
        return add_objects(
            detail::describe<Object>(), count,
            [make = std::move(make)](void* at, ObjectId id) { ::new (at) Object(make(id)); }, false);
    }

    /// Adds one object with a name, which with a dot also stands before each of its results: `cpu.mean_wait`.
    /// A resource then keeps its details.
    template <class T>
    ObjectId add(const std::string& name, T object) {
        if constexpr (std::is_base_of_v<detail::Resource, T>) object.keep_details();
        return name_last(name, add(1, std::move(object)));
    }

    /// Starts a copy of `process` at an object that has been added, after `delay`. That comes before the
    /// object's own `start`.
    template <class P>
    void spawn(detail::Target at, P process, Time delay = 0) {
        add_birth(at.id, [=](Context& context) { context.spawn(at, process, delay); });
    }
    /// The same, with a handle, as `Context::fork` gives.
    template <class P>
    ProcessHandle fork(detail::Target at, P process, Time delay = 0) {
        return add_birth(at.id, [=](Context& context) { context.fork(at, process, delay); });
    }

    /// How many objects have been added, which is the id of the next.
    ObjectId object_count() const;

    /// Names an object that has been added, for errors, `Scope::name` and the trace.
    void name(ObjectId id, std::string text);
    /// Names `count` objects from `first` on `name_of(id)`, which captures as the function of `add` does.
    template <std::invocable<ObjectId> Namer>
    void name(ObjectId first, std::size_t count, Namer name_of) {
        refuse_captured_locals(name_of, "name");
        add_names(first, count,
                  [name_of = std::move(name_of)](ObjectId id) { return std::string(name_of(id)); });
    }

    /// Makes a constant available to all objects as `config<T>()`. It is never saved or sent.
    /// The reference lasts as long as the run, or until the next constant of this type replaces it.
    template <class T>
    const T& set_config(T value) {
        const auto stored = std::make_shared<const T>(std::move(value));
        store_config(detail::kind_of<T>, stored);
        return *stored;
    }

    /// Makes a shared object that exists from the start. Its home is the rank that hosts the object `near`.
    template <class T>
    Shared<T> make(const T& value, ObjectId near = 0) {
        detail::Bytes saved;
        detail::save(saved, value);
        return Shared<T>(add_shared(*detail::SharedTypeOf<T>::type, std::move(saved), near));
    }

    /// Says which objects should share a rank: `part_of(id, parts)` is a number below `parts`.
    /// Call it after the last `add`. It can change the speed of a run, never the result.
    void place(const std::function<std::size_t(ObjectId id, std::size_t parts)>& part_of);

    /// Promises that whatever goes from one object to another takes at least this long. A shorter delay is
    /// then a model error. The conservative engines need it to be fast. Links and groups override it.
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
    /// several times for each object, so it captures as the function of `add` does.
    template <std::invocable<ObjectId> Rule>
    void link(Rule links_from) {
        refuse_captured_locals(links_from, "link");
        add_link_rule(std::move(links_from));
    }

    /// Objects for which `group_of(id)` is the same number form a group. They are always on one rank, and may
    /// send to each other with any delay. Call it after the last `add`.
    void group(const std::function<std::uint64_t(ObjectId id)>& group_of);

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
    /// Whether the user has set this parameter, which has been declared.
    bool is_given(const std::string& name) const;

    /// The names of the options that the user has given or swept, and that nothing has declared yet. This is
    /// for a model whose parameters depend on its input: it declares those that it takes.
    std::vector<std::string> undeclared_parameters() const;

    /// The text of the file that the next argument without dashes names. Declare all parameters before it.
    InputFile input_file(const std::string& name, const std::string& help,
                         std::size_t most_bytes = InputFile::most_bytes);
    /// The same, where the argument may be left out.
    std::optional<InputFile> optional_input_file(const std::string& name, const std::string& help);
    /// The text of the file that `--name` names, if any.
    std::optional<InputFile> file_parameter(const std::string& name, const std::string& help);

    /// The text of a file whose path the model has from elsewhere. Its checksum is the parameter `name`.
    InputFile read_file(const std::string& name, const std::string& path);
    /// Has the run print one warning before it starts, however many ranks and runs say so.
    void warn(const std::string& text);

    /// The file that `--name` names, if any, for `Scope::print`.
    OutputFile output_file(const std::string& name, const std::string& help);
    /// The same, with a path for where `--name` is not given, such as one from an input file. It may be
    /// empty. If its folder is missing, or the run is part of an experiment, there is a warning and no file.
    OutputFile output_file(const std::string& name, const std::string& help, const std::string& fallback);
    /// Has the file start with this text, in a resumed run too.
    void set_heading(OutputFile file, std::string text);

    /// Adds a result to the three that each histogram or tally by name has: 0.999 gives `name_p99.9`.
    void add_quantile(const std::string& name, double share);
    /// Has the progress line show two of `Context::count`'s totals: `items`, and how near `work` is to
    /// `total_work`. The time left then follows from the work.
    void show_progress(std::string items, std::string work, double total_work);
    /// Has `trace report` draw this. A table without any gets plain ones.
    void add_plot(Plot plot);
    /// Leaves the events out of a trace, unless --trace-events or --trace-tables asks for them.
    void trace_events_on_request();

    /// For notes that no single object can write. After the run, `write_notes` gets the results and each `T`
    /// that was given to `Scope::submit`, in the order of events and then of objects. It returns a
    /// `std::vector<Note>`.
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
    template <class Function>
    void refuse_captured_locals(const Function& function, const char* call) const {
        // Other functions may have stale addresses in their unused bytes.
        if constexpr (std::is_trivially_copyable_v<Function> && !std::is_empty_v<Function>) {
            detail::Bytes captures;
            detail::copy_canonically(captures.extend(sizeof function), function);
            refuse_stack_addresses(captures, call);
        }
    }
    void refuse_stack_addresses(detail::ByteView captures, const char* call) const;
    ObjectId add_objects(const detail::ObjectType& type, std::size_t count,
                         std::function<void(void*, ObjectId)> construct, bool by_default);
    ObjectId name_last(const std::string& name, ObjectId id);
    ProcessHandle add_birth(ObjectId at, std::function<void(Context&)> birth);
    void add_names(ObjectId first, std::size_t count, std::function<std::string(ObjectId)> name_of);
    void add_link_rule(std::function<std::vector<Link>(ObjectId)> links_from);
    detail::SharedId add_shared(const detail::SharedType& type, detail::Bytes saved, ObjectId near);
    void add_conclusion(detail::Kind kind, detail::Conclusion conclusion);
    void store_config(detail::Kind kind, std::shared_ptr<const void> value);
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);

    detail::ParameterSource& parameters_;
    detail::Blueprint& blueprint_;
};

using Setup = std::function<void(Model&)>;

}  // namespace lazywarp
