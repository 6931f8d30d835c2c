#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "core/memory/arena.hpp"
#include "core/model/blueprint.hpp"
#include "core/placement/placement.hpp"
#include "core/state/layout.hpp"
#include "core/state/start_replay.hpp"

namespace lazywarp::detail {

/// Owns the objects that are placed on one rank: it constructs them, finds them by id, restores them after a
/// rollback, and rearranges them when the placement changes.
///
/// The placement numbers a rank's objects in the order of their ids. That number is the local index.
class ObjectStore {
public:
    ObjectStore(const Blueprint& blueprint, Placement placement);
    ObjectStore(const ObjectStore&) = delete;
    ObjectStore& operator=(const ObjectStore&) = delete;
    ~ObjectStore();

    /// The memory that the objects of a whole model take, without what they point to.
    static std::size_t bytes_for(const Blueprint& blueprint);

    /// Constructs the objects. This is not part of the constructor, because the model's own code runs here
    /// and may throw.
    void build();
    /// Says how to run an object's `start` again. It must be called before any object is restored.
    void replay_starts_with(StartReplay::Start start) { replay_.start_with(std::move(start)); }
    /// Calls `start`, which is to start the object. Throws an `Error` if the object could not be restored
    /// later, so that a run does not find that out by chance.
    void start_restorably(const ObjectRef& object, ObjectId id, const std::function<void()>& start);

    /// Destroys the objects that `next` has elsewhere, and makes room for those that it adds. Of these, a
    /// plain one lacks all of its state; any other is newly constructed. Plain objects change their
    /// addresses.
    void rearrange(Placement next);

    /// Gives an object a state that `ObjectRef::save` has saved.
    void restore(ObjectId id, ByteView state) {
        const ObjectRef object = find(id);
        if (!object.layout->type.loads_in_place) reconstruct(object, id);
        object.load(state);
    }
    /// Replays the object's `start` if it needs that. This comes between constructing a local object, or a
    /// stand-in for one, and loading it.
    void prepare_for_load(const ObjectRef& object, ObjectId id);

    /// Whether any object may have a `QueueSet`.
    bool has_queues() const {
        return std::any_of(layouts_.begin(), layouts_.end(),
                           [](const Layout& layout) { return layout.has_queues; });
    }
    QueuePool& queue_pool() { return queue_pool_; }
    const Blueprint& blueprint() const { return blueprint_; }
    const Placement& placement() const { return placement_; }

    /// Whether the rank's objects are few, lie in several blocks, and together fit a core's cache.
    /// Prefetching them then costs more than it gains: a twelfth of the fabric's time.
    bool is_small_mix() const { return is_small_mix_; }
    /// Whether the objects that have a `prefetch` of their own outgrow a core's cache.
    bool should_call_prefetch() const;

    /// Finds a local object by its id. Every event does, so three short cuts come before the search in `at`.
    [[gnu::always_inline]] ObjectRef find(ObjectId id) const {
        if (id < by_id_.size()) return by_id_[id];
        const ObjectId offset = id - main_block_.first;
        if (offset < main_block_.count) [[likely]] {
            return {main_block_.slots + offset * main_stride_, main_block_.layout};
        }
        const std::uint32_t local_index = placement_.local_index(id);
        if (only_slots_ != nullptr) return {only_slots_ + local_index * main_stride_, main_block_.layout};
        return at(local_index);
    }

    ObjectRef at(std::uint32_t local_index) const {
        // A binary search for the block, written so that it needs no unpredictable branch.
        const Block* block = blocks_.data();
        for (std::size_t count = blocks_.size(); count > 1; count -= count / 2) {
            block += block[count / 2].first <= local_index ? count / 2 : 0;
        }
        const std::uint32_t offset = local_index - block->first;
        if (block->slots == nullptr) return {scattered_[local_index], block->layout};
        return {block->slots + offset * block->layout->stride, block->layout};
    }

private:
    /// Objects of one type with consecutive local indices.
    struct Block {
        std::uint32_t first;
        std::uint32_t count;
        Layout* layout;
        /// Their slots, end to end. Null if those are in `scattered_`.
        std::byte* slots;

        std::size_t bytes() const { return count * layout->stride; }
    };

    /// The blocks that a placement leads to, as yet without slots.
    std::vector<Block> blocks_for(const Placement& placement);
    void find_main_block();
    void fill_table_by_id();

    void destroy_departed(const Placement& next);
    void gather_plain_objects(const Block& block, const Placement& next) const;
    std::byte* keep_or_construct(Layout& layout, ObjectId id);
    std::byte* take_vacant_slot(const Layout& layout);

    void construct_with_header(const ObjectRef& object, ObjectId id, const Blueprint::Range& range);
    void construct_body(const ObjectRef& object, ObjectId id, const Blueprint::Range& range);
    /// Replaces a used body with a new one that is ready to be loaded.
    void reconstruct(const ObjectRef& object, ObjectId id);
    StartReplay::Need& replay_need_of(ObjectId id);

    const Blueprint& blueprint_;
    Placement placement_;
    QueuePool queue_pool_;
    /// By the number of the type in the blueprint.
    std::vector<Layout> layouts_;
    /// In the order of their local indices.
    std::vector<Block> blocks_;

    /// Filled only for a model that has few objects but several blocks. Which block the next event is for
    /// cannot be predicted, and a table that fits the cache needs no branch for it.
    std::vector<ObjectRef> by_id_;
    bool is_small_mix_ = false;
    /// The longest block whose ids are consecutive too. Its `first` is an id, and not a local index. In most
    /// models it has all of the rank's objects.
    Block main_block_{};
    std::size_t main_stride_ = 0;
    /// The slots of the only block, whatever its ids, or null if there are several. That block has the main
    /// block's layout and stride.
    std::byte* only_slots_ = nullptr;

    /// The slots of objects that are not plain, by local index. It is filled by `rearrange`, which cannot
    /// copy such objects together into new blocks.
    std::vector<std::byte*> scattered_;
    /// By type, the slots that such objects have left.
    std::vector<std::vector<std::byte*>> vacant_;
    /// Holds the plain objects, and is replaced by each `rearrange`.
    Arena plain_arena_;
    /// Holds the others.
    Arena lasting_arena_;
    /// The destructor destroys the objects below this local index.
    std::uint32_t built_ = 0;

    StartReplay replay_{blueprint_};
    /// By local index. It is empty until the first is asked for.
    std::vector<StartReplay::Need> replay_needs_;
};

}  // namespace lazywarp::detail
