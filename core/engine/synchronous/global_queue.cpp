#include "core/engine/synchronous/global_queue.hpp"

#include <algorithm>
#include <utility>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

// The range of a batch that tunes itself. A small one spreads the cost of a cycle over few events, and a
// large one makes long messages of keys.
constexpr std::size_t least_tuned_batch = 4;
constexpr std::size_t most_tuned_batch = 16384;
/// Fewer cycles than this say too little about the waste.
constexpr std::uint64_t least_cycles_to_judge = 8;
// The batch doubles if less than the first of these shares of the selected events is wasted, and halves if
// more than the second is. The gap keeps it from going back and forth.
constexpr double waste_to_grow_batch = 0.15;
constexpr double waste_to_shrink_batch = 0.45;

/// An *offer* is the message that goes up the tree: this header, and then keys in rising order. The numbers
/// are sums over the ranks whose offers it merges.
struct OfferHeader {
    /// The events that have come to nothing since the last cycle.
    std::uint64_t wasted;
    /// The events in the queue.
    std::uint64_t queued;
};

std::span<const Key> keys_in_offer(ByteView offer) {
    const ByteView keys = offer.subspan(sizeof(OfferHeader));
    return {reinterpret_cast<const Key*>(keys.data()), keys.size() / sizeof(Key)};
}

/// Merges `other` into `into`, and keeps only the `most` earliest keys.
void merge_offers(Bytes& into, ByteView other, std::size_t most) {
    const auto own_header = ByteReader(into).get<OfferHeader>();
    const auto other_header = ByteReader(other).get<OfferHeader>();
    const OfferHeader sum{own_header.wasted + other_header.wasted, own_header.queued + other_header.queued};
    Bytes merged(bytes_of(sum));
    const auto move_first = [&](std::span<const Key>& keys) {
        put(merged, keys.front());
        keys = keys.subspan(1);
    };
    std::span<const Key> own_keys = keys_in_offer(into);
    std::span<const Key> other_keys = keys_in_offer(other);
    for (std::size_t left = std::min(most, own_keys.size() + other_keys.size()); left > 0; --left) {
        if (own_keys.empty() || (!other_keys.empty() && other_keys.front() < own_keys.front())) {
            move_first(other_keys);
        } else {
            move_first(own_keys);
        }
    }
    into = std::move(merged);
}

}  // namespace

GlobalQueue::GlobalQueue(comm::Transport& transport, std::optional<std::size_t> batch, std::size_t guess)
    : transport_(transport),
      is_tuning_(!batch),
      heap_(batch.value_or(std::clamp(guess, least_tuned_batch, most_tuned_batch))) {}

void GlobalQueue::push(const Event& event) {
    if (free_handles_.empty()) {
        free_handles_.push_back(static_cast<std::uint32_t>(events_.size()));
        events_.extend(1);
    }
    const std::uint32_t handle = free_handles_.back();
    free_handles_.drop_back();
    events_[handle] = event;
    fresh_.push_back({event, event.stamp, handle});
    earliest_fresh_ = std::min<Key>(earliest_fresh_, event);
}

Key GlobalQueue::earliest() const {
    if (heap_.smallest().empty()) return earliest_fresh_;
    return std::min<Key>(earliest_fresh_, heap_.smallest().front());
}

std::span<const Event> GlobalQueue::take_earliest(Time end, std::size_t most, std::size_t wasted) {
    most = std::min(most, batch());
    // This leaves `fresh_` empty.
    heap_.insert(fresh_);
    earliest_fresh_ = Key::never();
    const auto offered = heap_.smallest().first(std::min(most, heap_.smallest().size()));
    const Decision decision = select(offered, most, wasted);

    const auto is_selected = [&](const Key& key) { return !(decision.last < key) && key.time < end; };
    const auto selected_end = std::partition_point(offered.begin(), offered.end(), is_selected);
    taken_.clear();
    for (const ParallelHeap::Item& item : std::span(offered.begin(), selected_end)) {
        taken_.push_back(events_[item.handle]);
        free_handles_.push_back(item.handle);
    }
    heap_.remove(taken_.size());
    if (decision.batch != batch()) rebuild(decision.batch);
    return taken_;
}

GlobalQueue::Decision GlobalQueue::select(std::span<const ParallelHeap::Item> offered, std::size_t most,
                                          std::size_t wasted) {
    Bytes offer(bytes_of(OfferHeader{wasted, size()}));
    for (const Key& key : offered) put(offer, key);
    const auto merge = [&](Bytes& into, ByteView other) { merge_offers(into, other, most); };
    const Bytes merged = comm::reduce(transport_, std::move(offer), merge);

    Bytes decision;
    if (transport_.rank() == 0) put(decision, decide(merged, most));
    decision = comm::broadcast(transport_, std::move(decision));
    return ByteReader(decision).get<Decision>();
}

GlobalQueue::Decision GlobalQueue::decide(ByteView merged, std::size_t most) {
    const auto all_ranks = ByteReader(merged).get<OfferHeader>();
    const std::span<const Key> keys = keys_in_offer(merged);
    Decision decision{.last = keys.empty() ? Key::first() : keys.back(), .batch = batch()};
    if (!is_tuning_) return decision;

    ++cycles_;
    selected_ += keys.size();
    wasted_ += all_ranks.wasted;
    // A new batch means a new heap, so it is reconsidered only after enough events to pay for one.
    if (cycles_ < least_cycles_to_judge || selected_ < all_ranks.queued) return decision;

    const double waste = static_cast<double>(wasted_) / static_cast<double>(selected_);
    const bool is_batch_full = keys.size() == most && most == batch();
    if (waste < waste_to_grow_batch && is_batch_full) {
        decision.batch = std::min(2 * batch(), most_tuned_batch);
    } else if (waste > waste_to_shrink_batch) {
        decision.batch = std::max(batch() / 2, least_tuned_batch);
    }
    cycles_ = 0;
    selected_ = 0;
    wasted_ = 0;
    return decision;
}

void GlobalQueue::rebuild(std::size_t batch) {
    earliest_fresh_ = earliest();
    fresh_.append(heap_.take_all());
    heap_ = ParallelHeap(batch);
}

void GlobalQueue::erase_if(const std::function<bool(const Event&)>& is_doomed) {
    rebuild(batch());
    ParallelHeap::Items all_items;
    all_items.swap(fresh_);
    earliest_fresh_ = Key::never();
    for (const ParallelHeap::Item& item : all_items) {
        if (is_doomed(events_[item.handle])) {
            free_handles_.push_back(item.handle);
        } else {
            fresh_.push_back(item);
            earliest_fresh_ = std::min<Key>(earliest_fresh_, item);
        }
    }
}

}  // namespace lazywarp::detail
