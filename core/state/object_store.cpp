#include "core/state/object_store.hpp"

namespace lazywarp::detail {
namespace {

void reject_event(void* /*object*/, Context& /*context*/, const Event& /*event*/) { throw MissingHandler{}; }

std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

std::size_t slot_alignment(const ObjectType& type) { return std::max(type.alignment, alignof(ObjectHeader)); }

std::size_t body_offset_of(const ObjectType& type) { return round_up(sizeof(ObjectHeader), type.alignment); }

std::size_t stride_of(const ObjectType& type) {
    return round_up(body_offset_of(type) + type.size, slot_alignment(type));
}

Layout lay_out(const ObjectType& type, QueuePool& lines) {
    Layout layout{type, body_offset_of(type), stride_of(type),
                  std::vector<Handler>(kind_count(), &reject_event), &lines};
    layout.reaches[retraction_kind] = Reach::nothing;
    for (const HandlerList* handlers : {type.handlers, &std::as_const(process_handlers())}) {
        for (const auto& [kind, run, reach] : *handlers) {
            layout.handlers[kind] = run;
            layout.reaches[kind] = reach;
        }
    }
    return layout;
}

// The extra byte is where the last object's body lies if its class is empty.
std::byte* allocate_slots(Arena& arena, const Layout& layout, std::size_t count) {
    return arena.allocate(count * layout.stride + 1,
                          std::max(slot_alignment(layout.type), sizeof(ObjectHeader)));
}

/// For a plain object.
void relocate(const ObjectRef& object, std::byte* slot) {
    std::memcpy(slot, object.slot, object.layout->stride);
    if (auto annex = object.layout->annexes.extract(object.slot)) {
        annex.key() = slot;
        object.layout->annexes.insert(std::move(annex));
    }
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

ObjectStore::ObjectStore(const Blueprint& blueprint, Placement placement)
    : blueprint_(blueprint), placement_(std::move(placement)) {
    for (const ObjectType& type : blueprint.types) layouts_.push_back(lay_out(type, lines_));
    vacant_.resize(layouts_.size());
    runs_ = runs_of(placement_);
    for (Run& run : runs_)
        run.slots =
            allocate_slots(run.layout->type.plain ? plain_arena_ : lasting_arena_, *run.layout, run.count);
    find_main_run();
    fill_directory();
}

std::vector<ObjectStore::Run> ObjectStore::runs_of(const Placement& placement) {
    std::vector<Run> runs;
    for_each_hosted(blueprint_, placement, [&](std::uint32_t index, ObjectId, const Blueprint::Group& group) {
        const Layout* layout = &layouts_[group.type];
        if (runs.empty() || runs.back().layout != layout) runs.push_back({index, 0, layout, nullptr});
        ++runs.back().count;
    });
    return runs;
}

void ObjectStore::find_main_run() {
    main_run_ = {};
    only_slots_ = runs_.size() == 1 ? runs_.front().slots : nullptr;
    if (only_slots_ != nullptr) {
        main_run_.layout = runs_.front().layout;
        main_stride_ = main_run_.layout->stride;
    }
    for (const Run& run : runs_) {
        const ObjectId first = placement_.id_at(run.first);
        if (run.slots == nullptr || run.count <= main_run_.count ||
            placement_.id_at(run.first + run.count - 1) - first >= run.count)
            continue;
        main_run_ = {first, run.count, run.layout, run.slots};
        main_stride_ = run.layout->stride;
    }
}

void ObjectStore::fill_directory() {
    // The directory may take a quarter of the cache, and leaves the rest to objects and events.
    constexpr std::size_t most_objects = cache_bytes / 4 / sizeof(ObjectRef);
    directory_.clear();
    is_small_mix_ = false;
    if (runs_.size() < 2 || blueprint_.object_count > most_objects) return;
    directory_.resize(blueprint_.object_count);
    for (std::uint32_t index = 0; index < placement_.local_count(); ++index)
        directory_[placement_.id_at(index)] = at(index);

    std::size_t bytes = 0;
    for (const Run& run : runs_) bytes += run.count * run.layout->stride;
    is_small_mix_ = bytes <= cache_bytes;
}

bool ObjectStore::should_call_prefetch() const {
    // The calls cost a fabric of 1,024 hosts a tenth of its speed, and gain from about 3,000 hosts on.
    constexpr std::size_t least_bytes = 3 * cache_bytes;
    std::size_t bytes = 0;
    for (const Run& run : runs_) {
        if (run.layout->type.prefetch != nullptr) bytes += run.count * run.layout->stride;
    }
    return bytes > least_bytes;
}

std::byte* ObjectStore::take_slot(const Layout& layout) {
    auto& vacant = vacant_[static_cast<std::size_t>(&layout - layouts_.data())];
    if (vacant.empty()) return allocate_slots(lasting_arena_, layout, 1);
    std::byte* const slot = vacant.back();
    vacant.pop_back();
    return slot;
}

void ObjectStore::rearrange(Placement next) {
    // If a constructor throws, the objects are leaked rather than some destroyed twice.
    built_ = 0;
    for_each_hosted(blueprint_, placement_,
                    [&](std::uint32_t index, ObjectId id, const Blueprint::Group& group) {
                        if (next.is_local(id)) return;
                        const ObjectRef object = at(index);
                        object.layout->annexes.erase(object.slot);
                        if (object.layout->type.plain) return;
                        object.layout->type.destroy(object.body());
                        vacant_[group.type].push_back(object.slot);
                    });

    std::vector<Run> runs = runs_of(next);
    std::vector<std::byte*> scattered;
    Arena plain_arena;
    for (Run& run : runs) {
        const Layout& layout = *run.layout;
        if (layout.type.plain) run.slots = allocate_slots(plain_arena, layout, run.count);
        for (std::uint32_t index = run.first; index < run.first + run.count; ++index) {
            const ObjectId id = next.id_at(index);
            std::byte* slot = placement_.is_local(id) ? find(id).slot : nullptr;
            if (layout.type.plain) {
                if (slot != nullptr)
                    relocate({slot, &layout}, run.slots + (index - run.first) * layout.stride);
                continue;
            }
            if (slot == nullptr) {
                slot = take_slot(layout);
                construct_new({slot, &layout}, id, blueprint_.group_of(id));
            }
            scattered.resize(next.local_count());
            scattered[index] = slot;
        }
    }
    placement_ = std::move(next);
    runs_ = std::move(runs);
    scattered_ = std::move(scattered);
    needs_.clear();
    plain_arena_ = std::move(plain_arena);
    built_ = placement_.local_count();
    find_main_run();
    fill_directory();
}

std::size_t ObjectStore::bytes_for(const Blueprint& blueprint) {
    std::size_t bytes = 0;
    for (const Blueprint::Group& group : blueprint.groups)
        bytes += group.count * stride_of(blueprint.types[group.type]);
    return bytes;
}

void ObjectStore::construct(const ObjectRef& object, ObjectId id, const Blueprint::Group& group) {
    group.construct(object.body(), id);
    if (const auto queues_of = object.layout->type.queues_of) queues_of(object.body()).attach(&lines_);
}

void ObjectStore::construct_new(const ObjectRef& object, ObjectId id, const Blueprint::Group& group) {
    std::memset(object.slot, 0, object.layout->stride);
    ::new (object.slot) ObjectHeader{Random(blueprint_.seed, id)};
    construct(object, id, group);
}

void ObjectStore::build() {
    for_each_hosted(blueprint_, placement_,
                    [&](std::uint32_t index, ObjectId id, const Blueprint::Group& group) {
                        construct_new(at(index), id, group);
                        ++built_;
                    });
}

void ObjectStore::renew(const ObjectRef& object, ObjectId id) {
    const ObjectType& type = object.layout->type;
    QueueSet kept;
    const bool keeps_lines = type.queues_of != nullptr && lines_.leaves_out;
    if (keeps_lines) type.queues_of(object.body()).swap_content(kept);
    // If the constructor throws, the objects are leaked rather than this one destroyed twice.
    const std::uint32_t built = std::exchange(built_, 0);
    type.destroy(object.body());
    construct(object, id, blueprint_.group_of(id));
    built_ = built;
    prepare_for_load(object, id);
    if (keeps_lines) type.queues_of(object.body()).swap_content(kept);
}

StartReplay::Need& ObjectStore::need_of(ObjectId id) {
    needs_.resize(placement_.local_count(), StartReplay::Need::unknown);
    return needs_[placement_.local_index(id)];
}

void ObjectStore::start_restorably(const ObjectRef& object, ObjectId id, const std::function<void()>& start) {
    if (object.layout->type.find_members == nullptr) return start();
    need_of(id) = replay_.study(object, id, start);
}

void ObjectStore::prepare_for_load(const ObjectRef& object, ObjectId id) {
    if (object.layout->type.find_members == nullptr) return;
    StartReplay::Need& need = need_of(id);
    if (need == StartReplay::Need::unknown) need = replay_.study(*object.layout, id);
    if (need == StartReplay::Need::replay) replay_.replay(object, id);
}

ObjectStore::~ObjectStore() {
    for (std::uint32_t index = 0; index < built_; ++index) {
        const ObjectRef object = at(index);
        if (!object.layout->type.plain) object.layout->type.destroy(object.body());
    }
}

}  // namespace lazywarp::detail
