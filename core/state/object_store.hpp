#pragma once

#include "core/memory/arena.hpp"
#include "core/model/blueprint.hpp"
#include "core/placement/placement.hpp"
#include "core/state/start_replay.hpp"

namespace lazywarp::detail {

/// What an object throws for an event that it has no handler for.
struct MissingHandler {};

/// The objects that one rank hosts.
class ObjectStore {
public:
    ObjectStore(const Blueprint& blueprint, Placement placement);
    ObjectStore(const ObjectStore&) = delete;
    ObjectStore& operator=(const ObjectStore&) = delete;
    ~ObjectStore();

    /// The memory that the objects of a whole model take, without what they point to.
    static std::size_t bytes_for(const Blueprint& blueprint);

    /// Constructs the objects. Apart from the constructor, because the model's own code runs here and may
    /// throw.
    void build();
    /// Must be called before any object is restored.
    void replay_starts_with(StartReplay::Start start) { replay_.start_with(std::move(start)); }
    /// Calls `start`, which is to start the object. Throws an `Error` if the object could not be restored
    /// later, so that a run does not find that out by chance.
    void start_restorably(const ObjectRef& object, ObjectId id, const std::function<void()>& start);

    /// Destroys the objects that `next` has elsewhere, and makes room for those that it adds. Of these, a
    /// plain one lacks all of its state; any other is newly constructed. Plain objects change their
    /// addresses.
    void rearrange(Placement next);

    /// For a rollback.
    void restore(ObjectId id, ByteView state) {
        const ObjectRef object = find(id);
        if (!object.layout->type.loads_in_place) renew(object, id);
        object.load(state);
    }
    /// Comes between constructing a hosted object, or a stand-in for one, and loading it.
    void prepare_for_load(const ObjectRef& object, ObjectId id);

    /// Whether any process can be waiting here.
    bool has_queues() const {
        return std::any_of(layouts_.begin(), layouts_.end(),
                           [](const Layout& layout) { return layout.has_queues; });
    }
    QueuePool& lines() { return lines_; }
    const Blueprint& blueprint() const { return blueprint_; }
    const Placement& placement() const { return placement_; }

    /// Whether the rank's objects are few, lie in several runs of one type each, and together fit a core's
    /// cache. Prefetching them then costs more than it gains: a twelfth of the fabric's time.
    bool is_small_mix() const { return is_small_mix_; }
    /// Whether the objects that have a `prefetch` of their own outgrow a core's cache.
    bool should_call_prefetch() const;

    /// For an object that this rank hosts.
    [[gnu::always_inline]] ObjectRef find(ObjectId id) const {
        if (id < directory_.size()) return directory_[id];
        const ObjectId index = id - main_run_.first;
        if (index < main_run_.count) [[likely]] {
            return {main_run_.slots + index * main_stride_, main_run_.layout};
        }
        const std::uint32_t local_index = placement_.local_index(id);
        if (only_slots_ != nullptr) return {only_slots_ + local_index * main_stride_, main_run_.layout};
        return at(local_index);
    }

    ObjectRef at(std::uint32_t local_index) const {
        const Run* run = runs_.data();
        for (std::size_t count = runs_.size(); count > 1; count -= count / 2) {
            run += run[count / 2].first <= local_index ? count / 2 : 0;
        }
        const std::uint32_t index = local_index - run->first;
        if (run->slots == nullptr) return {scattered_[local_index], run->layout};
        return {run->slots + index * run->layout->stride, run->layout};
    }

private:
    /// What a core's second-level cache can be expected to hold.
    static constexpr std::size_t cache_bytes = 512 << 10;

    /// Objects of one type with consecutive local indices.
    struct Run {
        std::uint32_t first;
        std::uint32_t count;
        const Layout* layout;
        /// Null if they are scattered.
        std::byte* slots;
    };

    std::vector<Run> runs_of(const Placement& placement);
    void find_main_run();
    void fill_directory();
    std::byte* take_slot(const Layout& layout);
    void construct_new(const ObjectRef& object, ObjectId id, const Blueprint::Group& group);
    void construct(const ObjectRef& object, ObjectId id, const Blueprint::Group& group);
    void renew(const ObjectRef& object, ObjectId id);
    StartReplay::Need& need_of(ObjectId id);

    const Blueprint& blueprint_;
    Placement placement_;
    QueuePool lines_;
    std::vector<Layout> layouts_;
    std::vector<Run> runs_;
    /// By id, for a model that has few objects but several runs. Which run the next event is for cannot be
    /// predicted, and a table that fits the cache needs no branch for it.
    std::vector<ObjectRef> directory_;
    /// A directory pays as long as it fits the cache itself. This also needs the objects to fit.
    bool is_small_mix_ = false;
    /// The longest run whose ids are consecutive too, by id. In most models it has all of the rank's objects.
    Run main_run_{};
    std::size_t main_stride_ = 0;
    /// If there is but one run, whatever its ids. It then has the main run's layout and stride.
    std::byte* only_slots_ = nullptr;
    /// By local index. Objects that are not plain cannot be copied together after a move.
    std::vector<std::byte*> scattered_;
    std::vector<std::vector<std::byte*>> vacant_;  // by type
    Arena plain_arena_;
    Arena lasting_arena_;
    std::uint32_t built_ = 0;
    StartReplay replay_{blueprint_};
    /// By local index, once any is known.
    std::vector<StartReplay::Need> needs_;
};

}  // namespace lazywarp::detail
