#include "core/calendar/parallel_heap.hpp"

#include <bit>

namespace lazywarp::detail {

void ParallelHeap::split(Items& low, Items& high, std::size_t count) {
    if (low.size() == count && (high.empty() || low.empty() || low.back() < high[0])) return;
    merged_.clear();
    Item* out = merged_.extend(low.size() + high.size());
    const Item* a = low.begin();
    const Item* b = high.begin();
    // Which side is next is a coin toss, so it is chosen by arithmetic and not by a branch.
    while (a != low.end() && b != high.end()) {
        const std::ptrdiff_t takes_b = a->time != b->time ? b->time < a->time : *b < *a;
        *out++ = *std::array{a, b}[static_cast<std::size_t>(takes_b)];
        b += takes_b;
        a += 1 - takes_b;
    }
    std::copy(b, std::as_const(high).end(), std::copy(a, std::as_const(low).end(), out));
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
    while (!excess_.empty()) {
        const std::size_t target = below_ / node_size_ + 2;
        const std::size_t carried = std::min(excess_.size(), node_size_ - below_ % node_size_);
        insertions_.push_back({root, target, Items(excess_.last(carried))});
        excess_.drop_back(carried);
        below_ += carried;
        if (nodes_.size() <= target) nodes_.resize(target + 1);
    }
    advance_updates();
}

// Substitutes come from the last node, or from the process that is still carrying that node's items.
void ParallelHeap::refill_root() {
    Items& top = nodes_[root];
    split(top, excess_, node_size_);
    while (top.size() < node_size_ && below_ > 0) {
        Items& last = insertions_.empty() ? nodes_[(below_ - 1) / node_size_ + 2] : insertions_.back().items;
        const std::size_t count = std::min(last.size(), node_size_ - top.size());
        Items substitutes(last.last(count));
        last.drop_back(count);
        if (last.empty()) last = {};
        if (last.empty() && !insertions_.empty()) insertions_.pop_back();
        below_ -= count;
        split(top, substitutes, node_size_);
    }
}

// The processes are two levels apart, so they touch different nodes. At one node, the deletion goes first.
void ParallelHeap::advance_updates() {
    for (std::size_t& node : deletions_) node = update_after_deletion(node);
    std::erase(deletions_, 0);
    for (Insertion& insertion : insertions_) {
        if (update_for_insertion(insertion)) insertion.node = 0;
    }
    std::erase_if(insertions_, [](const Insertion& insertion) { return insertion.node == 0; });
}

/// Returns the child where the process goes on, or 0.
std::size_t ParallelHeap::update_after_deletion(std::size_t node) {
    std::size_t settled = 2 * node;
    std::size_t unsettled = settled + 1;
    if (settled >= nodes_.size() || nodes_[settled].empty()) return 0;
    if (unsettled == nodes_.size()) nodes_.emplace_back();
    Items& parent = nodes_[node];
    const auto is_in_order = [&](std::size_t child) {
        return nodes_[child].empty() || parent.back() < nodes_[child][0];
    };
    if (is_in_order(settled) && is_in_order(unsettled)) return 0;

    // The child with the largest item gets the middle items, which are no larger, and so needs no more work.
    if (nodes_[unsettled].size() == node_size_ && nodes_[settled].back() < nodes_[unsettled].back())
        std::swap(settled, unsettled);
    split(nodes_[settled], nodes_[unsettled], nodes_[settled].size());
    split(parent, nodes_[settled], node_size_);
    split(nodes_[settled], nodes_[unsettled], nodes_[settled].size());
    return unsettled;
}

/// Returns whether the process has ended.
bool ParallelHeap::update_for_insertion(Insertion& insertion) {
    split(nodes_[insertion.node], insertion.items, node_size_);
    if (insertion.node == insertion.target) return true;
    insertion.node =
        insertion.target >> (std::bit_width(insertion.target) - std::bit_width(insertion.node) - 1);
    return false;
}

ParallelHeap::Items ParallelHeap::take_all() {
    Items all = std::exchange(excess_, {});
    for (const Items& node : nodes_) all.append(node);
    for (const Insertion& insertion : insertions_) all.append(insertion.items);
    *this = ParallelHeap(node_size_);
    return all;
}

}  // namespace lazywarp::detail
