#include "core/engine/synchronous/global_queue.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

constexpr std::size_t least_batch = 4;
constexpr std::size_t most_batch = 16384;

/// Heads the keys that go up the tree.
struct Load {
    std::uint64_t wasted;
    std::uint64_t queued;
};

std::span<const Key> keys_in(ByteView offer) {
    return {reinterpret_cast<const Key*>(offer.data() + sizeof(Load)),
            (offer.size() - sizeof(Load)) / sizeof(Key)};
}

void merge_offers(Bytes& into, ByteView other, std::size_t most) {
    const auto own_load = ByteReader(into).get<Load>();
    const auto other_load = ByteReader(other).get<Load>();
    Bytes merged(bytes_of(Load{own_load.wasted + other_load.wasted, own_load.queued + other_load.queued}));
    auto a = keys_in(into);
    auto b = keys_in(other);
    for (std::size_t left = std::min(most, a.size() + b.size()); left > 0; --left) {
        auto& earlier = a.empty() || (!b.empty() && b.front() < a.front()) ? b : a;
        put(merged, earlier.front());
        earlier = earlier.subspan(1);
    }
    into = std::move(merged);
}

}  // namespace

GlobalQueue::GlobalQueue(comm::Transport& transport, std::optional<std::size_t> batch, std::size_t guess)
    : transport_(transport),
      is_tuning_(!batch),
      heap_(batch.value_or(std::clamp(guess, least_batch, most_batch))) {}

void GlobalQueue::push(const Event& event) {
    if (free_handles_.empty()) {
        free_handles_.push_back(static_cast<std::uint32_t>(events_.size()));
        events_.extend(1);
    }
    events_[free_handles_.back()] = event;
    fresh_.push_back({event, event.stamp, free_handles_.back()});
    free_handles_.drop_back();
    earliest_fresh_ = std::min<Key>(earliest_fresh_, event);
}

Key GlobalQueue::earliest() const {
    return heap_.smallest().empty() ? earliest_fresh_
                                    : std::min<Key>(earliest_fresh_, heap_.smallest().front());
}

std::span<const Event> GlobalQueue::take_earliest(Time end, std::size_t most, std::size_t wasted) {
    most = std::min(most, batch());
    heap_.insert(fresh_);
    earliest_fresh_ = Key::never();
    const auto offered = heap_.smallest().first(std::min(most, heap_.smallest().size()));
    Bytes offer(bytes_of(Load{wasted, size()}));
    for (const Key& key : offered) put(offer, key);
    offer = comm::reduce(transport_, std::move(offer),
                         [&](Bytes& into, ByteView other) { merge_offers(into, other, most); });
    offer =
        comm::broadcast(transport_, transport_.rank() == 0 ? Bytes(bytes_of(decide(offer, most))) : Bytes());
    const auto decision = ByteReader(offer).get<Decision>();

    const auto taken_end = std::partition_point(offered.begin(), offered.end(), [&](const Key& key) {
        return !(decision.last < key) && key.time < end;
    });
    taken_.clear();
    for (const ParallelHeap::Item& item : std::span(offered.begin(), taken_end)) {
        taken_.push_back(events_[item.handle]);
        free_handles_.push_back(item.handle);
    }
    heap_.remove(taken_.size());
    if (decision.batch != batch()) rebuild(decision.batch);
    return taken_;
}

// A new r means a new heap, so r is reconsidered only after enough events to pay for one.
GlobalQueue::Decision GlobalQueue::decide(ByteView merged, std::size_t most) {
    const auto load = ByteReader(merged).get<Load>();
    const auto keys = keys_in(merged);
    Decision decision{keys.empty() ? Key::first() : keys.back(), batch()};
    selected_ += keys.size();
    wasted_ += load.wasted;
    if (!is_tuning_ || ++cycles_ < 8 || selected_ < load.queued) return decision;
    const double waste = static_cast<double>(wasted_) / static_cast<double>(selected_);
    if (waste < 0.15 && keys.size() == most && most == batch())
        decision.batch = std::min(2 * batch(), most_batch);
    if (waste > 0.45) decision.batch = std::max(batch() / 2, least_batch);
    cycles_ = selected_ = wasted_ = 0;
    return decision;
}

void GlobalQueue::rebuild(std::size_t batch) {
    earliest_fresh_ = earliest();
    fresh_.append(heap_.take_all());
    heap_ = ParallelHeap(batch);
}

void GlobalQueue::erase_if(const std::function<bool(const Event&)>& doomed) {
    rebuild(batch());
    earliest_fresh_ = Key::never();
    for (const ParallelHeap::Item& item : std::exchange(fresh_, {})) {
        if (doomed(events_[item.handle])) {
            free_handles_.push_back(item.handle);
        } else {
            fresh_.push_back(item);
            earliest_fresh_ = std::min<Key>(earliest_fresh_, item);
        }
    }
}

}  // namespace lazywarp::detail
