// The functions of `Model` that check a declaration and enter it in the `Blueprint`. Those for parameters and
// files are in model_parameters.cpp.

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <lazywarp/model.hpp>
#include <limits>
#include <utility>

#include "core/model/blueprint.hpp"

namespace lazywarp {
namespace {

/// The index of `type` in `types`, to which it is added if it is new.
std::size_t find_or_add_type(std::vector<detail::ObjectType>& types, const detail::ObjectType& type) {
    for (std::size_t index = 0; index < types.size(); ++index) {
        if (types[index].kind == type.kind) return index;
    }
    types.push_back(type);
    return types.size() - 1;
}

}  // namespace

Model::Model(detail::ParameterSource& parameters, detail::Blueprint& blueprint)
    : parameters_(parameters), blueprint_(blueprint) {}

ObjectId Model::add_objects(const detail::ObjectType& type, std::size_t count,
                            std::function<void(void*, ObjectId)> construct, Construction construction) {
    constexpr ObjectId most = std::numeric_limits<ObjectId>::max() - 1;
    const ObjectId first = blueprint_.object_count;
    if (count > most - first) throw UsageError(fmt::format("a model can have at most {} objects", most));
    if (blueprint_.plan && blueprint_.plan->objects > 0) {
        throw Error("Model::place must come after the last Model::add");
    }
    if (blueprint_.links.has_groups()) throw Error("Model::group must come after the last Model::add");
    if (count == 0) return first;
    blueprint_.object_count += static_cast<ObjectId>(count);

    const std::size_t type_index = find_or_add_type(blueprint_.types, type);
    const bool is_value_initialised = construction == Construction::value_initialised;
    // A model that adds such objects one by one still has only one range of them.
    auto& ranges = blueprint_.ranges;
    const bool extends_last = is_value_initialised && !ranges.empty() && ranges.back().is_value_initialised &&
                              ranges.back().type == type_index;
    if (extends_last) {
        ranges.back().count += static_cast<ObjectId>(count);
    } else {
        ranges.push_back(
            {type_index, first, static_cast<ObjectId>(count), std::move(construct), is_value_initialised});
    }
    return first;
}

// The stack grows downwards, and the caller of the set-up has this `Model` as a local. So the set-up's locals
// lie between the model and the frame of this call, and a word that points there is a reference to one.
void Model::refuse_stack_addresses(detail::ByteView captures, const char* call) const {
    // This is the usual limit of a stack. A model that is further away is not on this one, and then nothing
    // can be told.
    constexpr std::uintptr_t most_stack_bytes = std::uintptr_t{8} << 20;
    const auto bottom = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    const auto top = reinterpret_cast<std::uintptr_t>(this + 1);
    if (top - bottom >= most_stack_bytes) return;

    for (detail::ByteReader in(captures); in.rest().size() >= sizeof(std::uintptr_t);) {
        const auto word = in.get<std::uintptr_t>();
        if (word < bottom || word >= top) continue;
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

void Model::name_with_results(ObjectId id, const std::string& name) {
    if (name.empty()) throw Error(fmt::format("the model gives object {} an empty name", id));
    this->name(id, name);
    blueprint_.prefixes[id] = name + '.';
}

ProcessHandle Model::add_spawn(ObjectId at, std::function<void(Context&)> spawn) {
    if (at >= object_count()) {
        throw Error(fmt::format("the model starts a process at object {} before it adds that object", at));
    }
    // A process is named by the count of the send that starts it. Each of these spawns is one send, and they
    // are the object's first, so that count is known already.
    auto& spawns = blueprint_.spawns[at];
    const std::uint64_t count = spawns.size();
    spawns.push_back(std::move(spawn));
    return ProcessHandle({count, at, at});
}

void Model::add_names(ObjectId first, std::size_t count, std::function<std::string(ObjectId)> name_of) {
    if (count == 0) return;
    if (first >= object_count() || count > object_count() - first) {
        throw Error(
            fmt::format("the model names object {} before it adds it", std::max(first, object_count())));
    }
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
    const std::size_t parts = blueprint_.parts;
    const auto checked_part_of = [&](ObjectId id) {
        const std::size_t part = part_of(id, parts);
        if (part >= parts) {
            throw Error(fmt::format("the model places object {} in part {} of {}", id, part, parts));
        }
        return static_cast<std::uint32_t>(part);
    };
    blueprint_.plan =
        detail::Plan::of(blueprint_.object_count, static_cast<std::uint32_t>(parts), checked_part_of);
}

void Model::set_lookahead(Time lookahead) {
    if (!(lookahead >= 0)) {
        throw Error(fmt::format("the lookahead {} is not a number of at least 0", lookahead));
    }
    blueprint_.links.set_lookahead(lookahead);
}

// `Links::complete` checks the delay after the set-up, together with those that rules give.
void Model::link(ObjectId a, ObjectId b, Time least_delay) {
    const ObjectId last = std::max(a, b);
    if (last >= object_count()) throw Error(fmt::format("the model links object {} before it adds it", last));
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

void Model::add_quantile(const std::string& name, double share) {
    if (!(share >= 0 && share <= 1)) {
        throw Error(fmt::format("the quantile {} of '{}' is not a share from 0 to 1", share, name));
    }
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
