#include <fmt/format.h>

#include <lazywarp/model.hpp>

#include "core/model/blueprint.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp {

using FileWord = detail::ParameterSource::FileWord;

Model::Model(detail::ParameterSource& parameters, detail::Blueprint& blueprint)
    : parameters_(parameters), blueprint_(blueprint) {}

ObjectId Model::add_objects(const detail::ObjectType& type, std::size_t count,
                            std::function<void(void*, ObjectId)> construct, bool by_default) {
    constexpr ObjectId most = std::numeric_limits<ObjectId>::max() - 1;
    const ObjectId first = blueprint_.object_count;
    if (count > most - first) throw UsageError(fmt::format("a model can have at most {} objects", most));
    if (blueprint_.plan && blueprint_.plan->objects > 0)
        throw Error("Model::place must come after the last Model::add");
    if (blueprint_.links.has_groups()) throw Error("Model::group must come after the last Model::add");
    if (count == 0) return first;
    blueprint_.object_count += static_cast<ObjectId>(count);

    auto& types = blueprint_.types;
    const auto found =
        std::find_if(types.begin(), types.end(), [&](const auto& old) { return old.kind == type.kind; });
    const auto index = static_cast<std::size_t>(found - types.begin());
    if (found == types.end()) types.push_back(type);

    auto& groups = blueprint_.groups;
    if (by_default && !groups.empty() && groups.back().by_default && groups.back().type == index) {
        groups.back().count += static_cast<ObjectId>(count);
    } else {
        groups.push_back({index, first, static_cast<ObjectId>(count), std::move(construct), by_default});
    }
    return first;
}

// The model lies on the stack just above the set-up, so the set-up's locals lie between it and this call.
void Model::refuse_stack_addresses(detail::ByteView captures, const char* call) const {
    constexpr std::uintptr_t most_stack = std::uintptr_t{8} << 20;
    const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    const std::uintptr_t depth = reinterpret_cast<std::uintptr_t>(this + 1) - here;
    for (detail::ByteReader in(captures); depth < most_stack && in.rest().size() >= sizeof here;) {
        if (in.get<std::uintptr_t>() - here >= depth) continue;
        throw Error(fmt::format(
            "the function given to Model::{} captures a local by reference, but runs after the set-up has "
            "returned; capture by value, or refer to what set_config returns",
            call));
    }
}

ObjectId Model::object_count() const { return blueprint_.object_count; }

void Model::name(ObjectId id, std::string text) {
    add_names(id, 1, [text = std::move(text)](ObjectId) { return text; });
}

ObjectId Model::name_last(const std::string& name, ObjectId id) {
    if (name.empty()) throw Error(fmt::format("the model gives object {} an empty name", id));
    this->name(id, name);
    blueprint_.prefixes[id] = name + '.';
    return id;
}

// Each birth is one send, and they are the object's first.
ProcessHandle Model::add_birth(ObjectId at, std::function<void(Context&)> birth) {
    if (at >= object_count())
        throw Error(fmt::format("the model starts a process at object {} before it adds that object", at));
    auto& births = blueprint_.births[at];
    births.push_back(std::move(birth));
    return ProcessHandle({births.size() - 1, at, at});
}

void Model::add_names(ObjectId first, std::size_t count, std::function<std::string(ObjectId)> name_of) {
    if (count == 0) return;
    if (first >= object_count() || count > object_count() - first)
        throw Error(
            fmt::format("the model names object {} before it adds it", std::max(first, object_count())));
    blueprint_.names.add(first, static_cast<ObjectId>(count), std::move(name_of));
}

detail::SharedId Model::add_shared(const detail::SharedType& type, detail::Bytes saved, ObjectId near) {
    const detail::SharedId id{detail::SharedId::from_setup + blueprint_.shared.size(), near};
    blueprint_.shared.push_back({id, &type, std::move(saved)});
    return id;
}

std::uint64_t Model::seed() const { return blueprint_.seed; }

void Model::store_config(detail::Kind kind, std::shared_ptr<const void> value) {
    blueprint_.configs.at(kind) = std::move(value);
}

void Model::place(const std::function<std::size_t(ObjectId, std::size_t)>& part_of) {
    blueprint_.plan = detail::Plan::of(
        blueprint_.object_count, static_cast<std::uint32_t>(blueprint_.parts), [&](ObjectId id) {
            const std::size_t part = part_of(id, blueprint_.parts);
            if (part >= blueprint_.parts) {
                throw Error(
                    fmt::format("the model places object {} in part {} of {}", id, part, blueprint_.parts));
            }
            return static_cast<std::uint32_t>(part);
        });
}

void Model::set_lookahead(Time lookahead) {
    if (!(lookahead >= 0))
        throw Error(fmt::format("the lookahead {} is not a number of at least 0", lookahead));
    blueprint_.links.set_lookahead(lookahead);
}

// The delay is checked after the set-up, with those of the rules.
void Model::link(ObjectId a, ObjectId b, Time least_delay) {
    if (const ObjectId last = std::max(a, b); last >= object_count())
        throw Error(fmt::format("the model links object {} before it adds it", last));
    blueprint_.links.add(a, {b, least_delay});
    blueprint_.links.add(b, {a, least_delay});
}

void Model::add_link_rule(std::function<std::vector<Link>(ObjectId)> links_from) {
    blueprint_.links.add_rule(std::move(links_from));
}

void Model::group(const std::function<std::uint64_t(ObjectId)>& group_of) {
    if (object_count() == 0) throw Error("Model::group must come after the last Model::add");
    if (blueprint_.links.has_groups()) throw Error("a model can call Model::group only once");
    blueprint_.links.set_groups(object_count(), group_of);
}

void Model::set_default_end(Time end) {
    if (!(end >= 0)) throw Error(fmt::format("the default end time {} is not a number of at least 0", end));
    blueprint_.default_end = end;
}

template <class T>
T Model::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    return parameters_.number(name, fallback, help, min, max);
}
template double Model::number(const std::string&, double, const std::string&, double, double);
template std::int64_t Model::number(const std::string&, std::int64_t, const std::string&, std::int64_t,
                                    std::int64_t);
template std::uint64_t Model::number(const std::string&, std::uint64_t, const std::string&, std::uint64_t,
                                     std::uint64_t);

std::string Model::parameter(const std::string& name, const std::string& fallback, const std::string& help) {
    return parameters_.text(name, fallback, help);
}

std::string Model::choice(const std::string& name, const std::vector<std::string>& values,
                          const std::string& help) {
    return values[parameters_.choice(name, values, help)];
}

bool Model::flag(const std::string& name, const std::string& help) { return parameters_.flag(name, help); }

bool Model::is_given(const std::string& name) const { return parameters_.is_given(name); }

std::vector<std::string> Model::undeclared_parameters() const { return parameters_.undeclared(); }

InputFile Model::input_file(const std::string& name, const std::string& help, std::size_t most_bytes) {
    return *parameters_.input_file(name, help, FileWord::argument,
                                   std::min(most_bytes, InputFile::most_bytes));
}

std::optional<InputFile> Model::optional_input_file(const std::string& name, const std::string& help) {
    return parameters_.input_file(name, help, FileWord::optional_argument, InputFile::most_bytes);
}

std::optional<InputFile> Model::file_parameter(const std::string& name, const std::string& help) {
    return parameters_.input_file(name, help, FileWord::option, InputFile::most_bytes);
}

InputFile Model::read_file(const std::string& name, const std::string& path) {
    return parameters_.read_file(name, path, InputFile::most_bytes);
}

void Model::warn(const std::string& text) { parameters_.warn(text); }

OutputFile Model::output_file(const std::string& name, const std::string& help) {
    return output_file(name, help, "");
}

OutputFile Model::output_file(const std::string& name, const std::string& help, const std::string& fallback) {
    const std::string given = parameters_.output_path(name, help);
    OutputFile file;
    if (given.empty() && fallback.empty()) return file;
    blueprint_.outputs.push_back({given.empty() ? fallback : given, "", given.empty()});
    file.number_ = static_cast<std::uint32_t>(blueprint_.outputs.size());
    return file;
}

void Model::set_heading(OutputFile file, std::string text) {
    if (file) blueprint_.outputs.at(file.number_ - 1).heading = std::move(text);
}

void Model::add_quantile(const std::string& name, double share) {
    if (!(share >= 0 && share <= 1))
        throw Error(fmt::format("the quantile {} of '{}' is not a share from 0 to 1", share, name));
    blueprint_.more_quantiles[name].push_back(share);
}

void Model::show_progress(std::string items, std::string work, double total_work) {
    blueprint_.goal = {std::move(items), std::move(work), total_work};
}

void Model::add_plot(Plot plot) { blueprint_.plots.push_back(std::move(plot)); }

void Model::trace_events_on_request() { blueprint_.traces_events = false; }

void Model::add_conclusion(detail::Kind kind, detail::Conclusion conclusion) {
    blueprint_.conclusions.emplace_back(kind, std::move(conclusion));
}

Time Model::end() const { return blueprint_.end(); }

}  // namespace lazywarp
