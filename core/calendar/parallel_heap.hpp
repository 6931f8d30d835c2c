#pragma once

#include <lazywarp/detail/event.hpp>
#include <vector>

namespace lazywarp::detail {

/// Deo and Prasad's Parallel Heap (Prasad and Cao 2003, sections 2 and 4.2): a heap whose nodes hold up to r
/// sorted items each, so that the root holds the r smallest.
///
/// A cycle is `insert` and then `remove`. They start update processes at the root, and each moves those under
/// way one level down: `insert` from the odd levels and `remove` from the even ones. So a cycle never waits
/// for the updates of earlier cycles to reach the bottom.
class ParallelHeap {
public:
    /// The key lies beside the handle, so that merging never follows a handle.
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

    explicit ParallelHeap(std::size_t node_size) : node_size_(node_size), nodes_(2) {}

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

    /// An insert-update process: it carries items down to the node that has room for them.
    struct Insertion {
        std::size_t node;
        std::size_t target;
        Items items;
    };

    void advance_updates();
    std::size_t update_after_deletion(std::size_t node);
    bool update_for_insertion(Insertion& insertion);
    void refill_root();
    /// Leaves the `count` smallest of both in `low`, and the others in `high`.
    void split(Items& low, Items& high, std::size_t count);

    std::size_t node_size_;
    std::vector<Items> nodes_;  // node i has the children 2i and 2i + 1
    Items excess_;              // new items that did not fit in the root
    std::size_t below_ = 0;     // items under the root, or on their way there
    /// The node of each delete-update process: it may hold items that belong further down.
    std::vector<std::size_t> deletions_;
    std::vector<Insertion> insertions_;  // oldest first
    Items merged_;
};

}  // namespace lazywarp::detail
