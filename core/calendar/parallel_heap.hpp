#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <span>
#include <vector>

namespace lazywarp::detail {

/// Deo and Prasad's Parallel Heap (Prasad and Cao 2003, sections 2 and 4.2): a heap whose nodes hold up to r
/// sorted items each, so that the root holds the r smallest. The synchronous engines keep their events in it.
///
/// A cycle is `insert` and then `remove`. Those repair only the root at once. The rest of the repair is left
/// to what the paper calls update processes, which travel down from the root. Each call moves all of them one
/// level: `insert` from the odd levels and `remove` from the even ones. So a cycle never waits for the
/// updates of earlier cycles to reach the bottom.
class ParallelHeap {
public:
    /// Stands for an event, which the owner finds by the handle. It has the event's key and stamp, and so its
    /// order, so that merging never follows a handle.
    struct Item : Key {
        std::uint32_t stamp;
        std::uint32_t handle;

        friend bool operator<(const Item& a, const Item& b) {
            if (a.time != b.time) [[likely]] {
                return a.time < b.time;
            }
            const Key& key = a;
            return key == b ? a.stamp < b.stamp : key < static_cast<const Key&>(b);
        }
    };
    using Items = Tape<Item>;

    explicit ParallelHeap(std::size_t node_size) : node_size_(node_size), nodes_(root + 1) {}

    std::size_t node_size() const { return node_size_; }
    std::size_t size() const { return nodes_[root].size() + excess_.size() + below_; }
    /// The `node_size` smallest items, in order.
    std::span<const Item> smallest() const { return nodes_[root]; }

    /// Takes the items out of `fresh`.
    void insert(Items& fresh);
    /// Removes the first `count` of `smallest`.
    void remove(std::size_t count);

    /// Empties the heap, and returns its items in no order.
    Items take_all();
    std::size_t updates_under_way() const { return deletions_.size() + insertions_.size(); }

private:
    static constexpr std::size_t root = 1;
    /// Where an update process is once it has ended.
    static constexpr std::size_t no_node = 0;

    /// An insert-update process: it carries items down to the node that has room for them.
    struct Insertion {
        /// The node that it updates next.
        std::size_t node;
        std::size_t target;
        Items items;
    };

    /// The node of the item with this index among those below the root, which fill the nodes in order.
    std::size_t node_of_item_below(std::size_t index) const { return root + 1 + index / node_size_; }
    void refill_root();
    void start_insertions();
    void advance_updates();
    std::size_t update_after_deletion(std::size_t node);
    std::size_t update_for_insertion(Insertion& insertion);
    /// Leaves the `count` smallest of two sorted lists in `low`, and the others in `high`.
    void split(Items& low, Items& high, std::size_t count);
    void merge(const Items& first, const Items& second);

    /// The paper's r.
    std::size_t node_size_;
    /// Node i has the children 2i and 2i + 1. There is no node 0.
    std::vector<Items> nodes_;
    /// The new items that did not fit in the root, from `insert` until `remove`.
    Items excess_;
    /// The number of items that are below the root, or on their way there.
    std::size_t below_ = 0;
    /// The node of each delete-update process: it may hold items that belong further down.
    std::vector<std::size_t> deletions_;
    /// The oldest comes first.
    std::vector<Insertion> insertions_;
    /// The result of `merge`.
    Items merged_;
};

}  // namespace lazywarp::detail
