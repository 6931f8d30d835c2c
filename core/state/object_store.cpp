#include "core/state/object_store.hpp"

namespace lazywarp::detail {
namespace {

void reject_event(void* /*object*/, Context& /*context*/, const Event& /*event*/) { throw MissingHandler{}; }

std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

std::size_t slot_alignment(const ObjectType& type) { return std::max(type.alignment, alignof(ObjectHeader)); }

Layout lay_out(const ObjectType& type) {
    const std::size_t body_offset = round_up(sizeof(ObjectHeader), type.alignment);
    Layout layout{type, body_offset, round_up(body_offset + type.size, slot_alignment(type)),
                  std::vector<Handler>(kind_count(), &reject_event)};
    for (const auto& [kind, handler] : *type.handlers) layout.handlers[kind] = handler;
    for (const auto& [kind, handler] : process_handlers()) layout.handlers[kind] = handler;
    return layout;
}

/// Calls `visit(local index, id, group)` for each hosted object.
template <class Visitor>
void for_each_hosted(const Blueprint& blueprint, const Placement& placement, Visitor visit) {
    auto group = blueprint.groups.begin();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectId id = placement.id_at(index);
        while (id - group->first >= group->count) ++group;
        visit(index, id, *group);
    }
}

}  // namespace

ObjectStore::ObjectStore(const Blueprint& blueprint, Placement placement) : placement_(std::move(placement)) {
    for (const ObjectType& type : blueprint.types) layouts_.push_back(lay_out(type));
    for_each_hosted(blueprint, placement_, [&](std::uint32_t index, ObjectId, const Blueprint::Group& group) {
        const Layout* layout = &layouts_[group.type];
        if (runs_.empty() || runs_.back().layout != layout) runs_.push_back({index, 0, layout, nullptr});
        ++runs_.back().count;
    });
    for (Run& run : runs_) {
        // The extra byte is where the last object's body lies if its class is empty.
        run.slots = arena_.allocate(run.count * run.layout->stride + 1,
                                    std::max(slot_alignment(run.layout->type), sizeof(ObjectHeader)));
        const ObjectId first = placement_.id_at(run.first);
        if (run.count <= main_run_.count || placement_.id_at(run.first + run.count - 1) - first >= run.count)
            continue;
        main_run_ = {first, run.count, run.layout, run.slots};
        main_stride_ = run.layout->stride;
    }
}

void ObjectStore::build(const Blueprint& blueprint, std::uint64_t seed) {
    for_each_hosted(blueprint, placement_,
                    [&](std::uint32_t index, ObjectId id, const Blueprint::Group& group) {
                        const ObjectRef object = at(index);
                        std::memset(object.slot, 0, object.layout->stride);
                        ::new (object.slot) ObjectHeader{Random(seed, id)};
                        group.construct(object.body(), id);
                        ++built_;
                    });
}

ObjectStore::~ObjectStore() {
    for (std::uint32_t index = 0; index < built_; ++index) {
        const ObjectRef object = at(index);
        if (!object.layout->type.plain) object.layout->type.destroy(object.body());
    }
}

}  // namespace lazywarp::detail
