#include "core/calendar/parallel_heap.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace lazywarp::detail {

inline void ParallelHeap::merge(const Items& first, const Items& second) {
    merged_.clear();
    Item* out = merged_.extend(first.size() + second.size());
    const Item* a = first.begin();
    const Item* b = second.begin();
    // Which side is next is a coin toss, so it is chosen by arithmetic and not by a branch.
    while (a != first.end() && b != second.end()) {
        const bool b_is_next = a->time != b->time ? b->time < a->time : *b < *a;
        const auto step_of_b = static_cast<std::size_t>(b_is_next);
        const std::array heads{a, b};
        *out = *heads[step_of_b];
        ++out;
        b += step_of_b;
        a += 1 - step_of_b;
    }
    out = std::copy(a, first.end(), out);
    std::copy(b, second.end(), out);
}

void ParallelHeap::split(Items& low, Items& high, std::size_t count) {
    if (low.size() == count && (high.empty() || low.empty() || low.back() < high[0])) return;
    merge(low, high);
    count = std::min(count, merged_.size());
    low.clear();
    low.append({merged_.data(), count});
    high.clear();
    high.append(merged_.last(merged_.size() - count));
}

void ParallelHeap::insert(Items& fresh) {
    advance_updates();
    std::sort(fresh.begin(), fresh.end());
    excess_.swap(fresh);
    split(nodes_[root], excess_, node_size_);
}

void ParallelHeap::remove(std::size_t count) {
    nodes_[root].drop_front(count);
    refill_root();
    if (count > 0) deletions_.push_back(root);
    start_insertions();
    advance_updates();
}

/// Sends the excess down from the root, with one process for each node that it will fill.
void ParallelHeap::start_insertions() {
    while (!excess_.empty()) {
        const std::size_t target = node_of_item_below(below_);
        const std::size_t room_in_target = node_size_ - below_ % node_size_;
        const std::size_t carried = std::min(excess_.size(), room_in_target);
        insertions_.push_back({root, target, Items(excess_.last(carried))});
        excess_.drop_back(carried);
        below_ += carried;
        if (nodes_.size() <= target) nodes_.resize(target + 1);
    }
}

// The excess fills the root first. Further substitutes come from the last node, or from the process that is
// still carrying that node's items.
void ParallelHeap::refill_root() {
    Items& top = nodes_[root];
    split(top, excess_, node_size_);
    while (top.size() < node_size_ && below_ > 0) {
        Items& last = insertions_.empty() ? nodes_[node_of_item_below(below_ - 1)] : insertions_.back().items;
        const std::size_t count = std::min(last.size(), node_size_ - top.size());
        Items substitutes(last.last(count));
        last.drop_back(count);
        if (last.empty()) {
            // Unlike `clear`, this frees the memory.
            last = {};
            if (!insertions_.empty()) insertions_.pop_back();
        }
        below_ -= count;
        split(top, substitutes, node_size_);
    }
}

// The processes are two levels apart, so they touch different nodes. At one node, the deletion goes first.
void ParallelHeap::advance_updates() {
    for (std::size_t& node : deletions_) node = update_after_deletion(node);
    std::erase(deletions_, no_node);
    for (Insertion& insertion : insertions_) insertion.node = update_for_insertion(insertion);
    std::erase_if(insertions_, [](const Insertion& insertion) { return insertion.node == no_node; });
}

/// Gives a node the smallest of its own and its children's items. Returns the child where the process goes
/// on.
std::size_t ParallelHeap::update_after_deletion(std::size_t node) {
    std::size_t settled = 2 * node;
    std::size_t unsettled = settled + 1;
    if (settled >= nodes_.size() || nodes_[settled].empty()) return no_node;
    if (unsettled == nodes_.size()) nodes_.emplace_back();
    Items& parent = nodes_[node];
    const auto is_in_order = [&](std::size_t child) {
        return nodes_[child].empty() || parent.back() < nodes_[child][0];
    };
    if (is_in_order(settled) && is_in_order(unsettled)) return no_node;

    // The child with the largest item gets the middle items, which are no larger, and so needs no more work.
    if (nodes_[unsettled].size() == node_size_ && nodes_[settled].back() < nodes_[unsettled].back()) {
        std::swap(settled, unsettled);
    }
    split(nodes_[settled], nodes_[unsettled], nodes_[settled].size());
    split(parent, nodes_[settled], node_size_);
    split(nodes_[settled], nodes_[unsettled], nodes_[settled].size());
    return unsettled;
}

/// Leaves the smallest items in the process's node, and carries the others on. Returns the next node on its
/// way.
std::size_t ParallelHeap::update_for_insertion(Insertion& insertion) {
    split(nodes_[insertion.node], insertion.items, node_size_);
    if (insertion.node == insertion.target) return no_node;
    // The numbers of a node's ancestors are the leading bits of its own.
    const auto levels_to_go = std::bit_width(insertion.target) - std::bit_width(insertion.node);
    return insertion.target >> (levels_to_go - 1);
}

ParallelHeap::Items ParallelHeap::take_all() {
    Items all;
    all.swap(excess_);
    for (const Items& node : nodes_) all.append(node);
    for (const Insertion& insertion : insertions_) all.append(insertion.items);
    *this = ParallelHeap(node_size_);
    return all;
}

}  // namespace lazywarp::detail
