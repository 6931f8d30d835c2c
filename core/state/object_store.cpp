#include "core/state/object_store.hpp"

#include <cstring>
#include <new>

namespace lazywarp::detail {
namespace {

/// What a core's second-level cache can be expected to hold.
constexpr std::size_t core_cache_bytes = 512 << 10;

/// The table by id may take a quarter of the cache, and leaves the rest to objects and events.
constexpr std::size_t most_objects_in_table = core_cache_bytes / 4 / sizeof(ObjectRef);

/// Objects' own `prefetch` is called if they take more than this. The calls cost a fabric of 1,024 hosts a
/// tenth of its speed, and gain from about 3,000 hosts on.
constexpr std::size_t bytes_worth_own_prefetch = 3 * core_cache_bytes;

std::byte* allocate_slots(Arena& arena, const Layout& layout, std::size_t count) {
    // The extra byte is where the last object's body lies if its class is empty.
    const std::size_t bytes = count * layout.stride + 1;
    return arena.allocate(bytes, std::max(Layout::slot_alignment(layout.type), sizeof(ObjectHeader)));
}

/// Calls `visit(local index, id, range)` for each object that the placement has on this rank.
template <class Visitor>
void for_each_local_object(const Blueprint& blueprint, const Placement& placement, Visitor visit) {
    auto range = blueprint.ranges.begin();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectId id = placement.id_at(index);
        while (id - range->first >= range->count) ++range;
        visit(index, id, *range);
    }
}

}  // namespace

ObjectStore::ObjectStore(const Blueprint& blueprint, Placement placement)
    : blueprint_(blueprint), placement_(std::move(placement)) {
    layouts_.reserve(blueprint.types.size());
    for (const ObjectType& type : blueprint.types) layouts_.emplace_back(type, queue_pool_);
    vacant_.resize(layouts_.size());
    blocks_ = blocks_for(placement_);
    for (Block& block : blocks_) {
        Arena& arena = block.layout->type.plain ? plain_arena_ : lasting_arena_;
        block.slots = allocate_slots(arena, *block.layout, block.count);
    }
    find_main_block();
    fill_table_by_id();
}

ObjectStore::~ObjectStore() {
    for (std::uint32_t index = 0; index < built_; ++index) {
        const ObjectRef object = at(index);
        if (!object.layout->type.plain) object.layout->type.destroy(object.body());
    }
}

std::size_t ObjectStore::bytes_for(const Blueprint& blueprint) {
    std::size_t bytes = 0;
    for (const Blueprint::Range& range : blueprint.ranges) {
        bytes += range.count * Layout::stride_of(blueprint.types[range.type]);
    }
    return bytes;
}

std::vector<ObjectStore::Block> ObjectStore::blocks_for(const Placement& placement) {
    std::vector<Block> blocks;
    const auto add_object = [&](std::uint32_t index, ObjectId /*id*/, const Blueprint::Range& range) {
        Layout* const layout = &layouts_[range.type];
        if (blocks.empty() || blocks.back().layout != layout) {
            blocks.push_back({.first = index, .count = 0, .layout = layout, .slots = nullptr});
        }
        ++blocks.back().count;
    };
    for_each_local_object(blueprint_, placement, add_object);
    return blocks;
}

void ObjectStore::find_main_block() {
    main_block_ = {};
    only_slots_ = blocks_.size() == 1 ? blocks_.front().slots : nullptr;
    if (only_slots_ != nullptr) {
        main_block_.layout = blocks_.front().layout;
        main_stride_ = main_block_.layout->stride;
    }
    for (const Block& block : blocks_) {
        if (block.slots == nullptr || block.count <= main_block_.count) continue;
        const ObjectId first_id = placement_.id_at(block.first);
        const ObjectId last_id = placement_.id_at(block.first + block.count - 1);
        const bool has_consecutive_ids = last_id - first_id < block.count;
        if (!has_consecutive_ids) continue;
        main_block_ = block;
        main_block_.first = first_id;
        main_stride_ = block.layout->stride;
    }
}

void ObjectStore::fill_table_by_id() {
    by_id_.clear();
    is_small_mix_ = false;
    if (blocks_.size() < 2 || blueprint_.object_count > most_objects_in_table) return;
    by_id_.resize(blueprint_.object_count);
    for (std::uint32_t index = 0; index < placement_.local_count(); ++index) {
        by_id_[placement_.id_at(index)] = at(index);
    }

    std::size_t bytes = 0;
    for (const Block& block : blocks_) bytes += block.bytes();
    is_small_mix_ = bytes <= core_cache_bytes;
}

bool ObjectStore::should_call_prefetch() const {
    std::size_t bytes = 0;
    for (const Block& block : blocks_) {
        if (block.layout->type.prefetch != nullptr) bytes += block.bytes();
    }
    return bytes > bytes_worth_own_prefetch;
}

void ObjectStore::rearrange(Placement next) {
    // If a constructor throws, the objects are leaked rather than some destroyed twice.
    built_ = 0;
    destroy_departed(next);

    // The members describe the old placement until all objects have been found by it.
    std::vector<Block> blocks = blocks_for(next);
    std::vector<std::byte*> scattered;
    Arena plain_arena;
    for (Block& block : blocks) {
        if (block.layout->type.plain) {
            block.slots = allocate_slots(plain_arena, *block.layout, block.count);
            gather_plain_objects(block, next);
            continue;
        }
        scattered.resize(next.local_count());
        for (std::uint32_t index = block.first; index < block.first + block.count; ++index) {
            scattered[index] = keep_or_construct(*block.layout, next.id_at(index));
        }
    }

    placement_ = std::move(next);
    blocks_ = std::move(blocks);
    scattered_ = std::move(scattered);
    replay_needs_.clear();
    plain_arena_ = std::move(plain_arena);
    built_ = placement_.local_count();
    find_main_block();
    fill_table_by_id();
}

void ObjectStore::destroy_departed(const Placement& next) {
    const auto destroy_if_departed = [&](std::uint32_t index, ObjectId id, const Blueprint::Range& range) {
        if (next.is_local(id)) return;
        const ObjectRef object = at(index);
        object.layout->annexes.erase(object.slot);
        if (object.layout->type.plain) return;
        object.layout->type.destroy(object.body());
        vacant_[range.type].push_back(object.slot);
    };
    for_each_local_object(blueprint_, placement_, destroy_if_departed);
}

/// Copies into a new block those of its objects that are on this rank already.
void ObjectStore::gather_plain_objects(const Block& block, const Placement& next) const {
    Layout& layout = *block.layout;
    for (std::uint32_t offset = 0; offset < block.count; ++offset) {
        const ObjectId id = next.id_at(block.first + offset);
        if (!placement_.is_local(id)) continue;
        const std::byte* const from = find(id).slot;
        std::byte* const to = block.slots + offset * layout.stride;
        std::memcpy(to, from, layout.stride);
        layout.annexes.relocate(from, to);
    }
}

/// Returns the slot of an object that is not plain. One that is new to this rank is constructed.
std::byte* ObjectStore::keep_or_construct(Layout& layout, ObjectId id) {
    if (placement_.is_local(id)) return find(id).slot;
    std::byte* const slot = take_vacant_slot(layout);
    construct_with_header({slot, &layout}, id, blueprint_.range_of(id));
    return slot;
}

std::byte* ObjectStore::take_vacant_slot(const Layout& layout) {
    const auto type_number = static_cast<std::size_t>(&layout - layouts_.data());
    std::vector<std::byte*>& vacant = vacant_[type_number];
    if (vacant.empty()) return allocate_slots(lasting_arena_, layout, 1);
    std::byte* const slot = vacant.back();
    vacant.pop_back();
    return slot;
}

void ObjectStore::build() {
    const auto build_one = [&](std::uint32_t index, ObjectId id, const Blueprint::Range& range) {
        construct_with_header(at(index), id, range);
        ++built_;
    };
    for_each_local_object(blueprint_, placement_, build_one);
}

void ObjectStore::construct_with_header(const ObjectRef& object, ObjectId id, const Blueprint::Range& range) {
    std::memset(object.slot, 0, object.layout->stride);
    ::new (object.slot) ObjectHeader{Random(blueprint_.seed, id)};
    construct_body(object, id, range);
}

void ObjectStore::construct_body(const ObjectRef& object, ObjectId id, const Blueprint::Range& range) {
    range.construct(object.body(), id);
    if (QueueSet* const queues = object.own_queues()) queues->attach(&queue_pool_);
}

void ObjectStore::reconstruct(const ObjectRef& object, ObjectId id) {
    // Queues that the load will skip must outlive the old body.
    const bool keeps_queues = object.layout->type.queues_of != nullptr && queue_pool_.is_skipping_queues;
    QueueSet kept;
    if (keeps_queues) object.own_queues()->swap_content(kept);

    // If the constructor throws, the objects are leaked rather than this one destroyed twice.
    const std::uint32_t built = built_;
    built_ = 0;
    object.layout->type.destroy(object.body());
    construct_body(object, id, blueprint_.range_of(id));
    built_ = built;

    prepare_for_load(object, id);
    if (keeps_queues) object.own_queues()->swap_content(kept);
}

StartReplay::Need& ObjectStore::replay_need_of(ObjectId id) {
    replay_needs_.resize(placement_.local_count(), StartReplay::Need::unknown);
    return replay_needs_[placement_.local_index(id)];
}

void ObjectStore::start_restorably(const ObjectRef& object, ObjectId id, const std::function<void()>& start) {
    if (object.layout->type.find_members == nullptr) {
        start();
        return;
    }
    const StartReplay::Need need = replay_.start_and_study(object, id, start);
    replay_need_of(id) = need;
}

void ObjectStore::prepare_for_load(const ObjectRef& object, ObjectId id) {
    if (object.layout->type.find_members == nullptr) return;
    StartReplay::Need& need = replay_need_of(id);
    if (need == StartReplay::Need::unknown) need = replay_.study_stand_in(*object.layout, id);
    if (need == StartReplay::Need::replay) replay_.replay(object, id);
}

}  // namespace lazywarp::detail
