#include "core/state/record_queue.hpp"

#include <algorithm>

namespace lazywarp::detail {
namespace {

/// The bytes of gaps that a lane may have beyond those of its records. Without this slack, a short lane would
/// close its gaps at almost every erasure.
constexpr std::size_t lane_slack_bytes = 256;

/// The first record of a lane that is not empty.
QueueSet::Record first_in_lane(std::int64_t order, const Lane& lane) {
    return {{order, lane.first_arrival()}, lane.first()};
}

}  // namespace

std::size_t Lane::index_of(std::int64_t arrival) const {
    if (empty() || arrival <= first_arrival()) return 0;
    if (arrival > last_arrival()) return slots_.size();
    const Slot* slot = std::partition_point(slots_.begin(), slots_.end(),
                                            [&](const Slot& other) { return other.arrival < arrival; });
    return static_cast<std::size_t>(slot - slots_.begin());
}

std::optional<ByteView> Lane::find(std::int64_t arrival) const {
    const std::size_t index = index_of(arrival);
    if (index == slots_.size()) return std::nullopt;
    const Slot& slot = slots_[index];
    if (slot.arrival != arrival || slot.offset == gap) return std::nullopt;
    return record_at(slot);
}

std::optional<QueueSet::Record> Lane::from(const Place& place) const {
    std::size_t index = index_of(place.arrival);
    if (index == slots_.size()) return std::nullopt;
    while (slots_[index].offset == gap) ++index;
    return QueueSet::Record{{place.order, slots_[index].arrival}, record_at(slots_[index])};
}

std::byte* Lane::insert(std::int64_t arrival, std::size_t size) {
    const Slot slot{arrival, data_.size()};
    const std::size_t index = index_of(arrival);
    if (index == slots_.size()) {
        slots_.push_back(slot);
    } else if (slots_[index].arrival == arrival) {
        // A record returns to the gap that it has left.
        slots_[index] = slot;
    } else {
        slots_.insert(index, slot);
    }
    ++count_;
    live_bytes_ += sizeof(std::uint64_t) + size;
    put(data_, std::uint64_t{size});
    return data_.extend(size);
}

void Lane::erase(std::int64_t arrival) {
    Slot& slot = slots_[index_of(arrival)];
    const std::size_t size = record_at(slot).size();
    slot.offset = gap;
    live_bytes_ -= sizeof(std::uint64_t) + size;
    --count_;
    if (count_ == 0) {
        slots_.clear();
        data_.clear();
        return;
    }
    while (slots_[0].offset == gap) slots_.drop_front(1);
    while (slots_.back().offset == gap) slots_.drop_back();
    if (data_.size() > 2 * live_bytes_ + lane_slack_bytes) close_gaps();
    // The record that is now first has waited longest, and is likely to be a cache miss.
    __builtin_prefetch(&data_[slots_[0].offset]);
}

void Lane::close_gaps() {
    const Slot* kept_end =
        std::remove_if(slots_.begin(), slots_.end(), [](const Slot& slot) { return slot.offset == gap; });
    slots_.drop_back(static_cast<std::size_t>(slots_.end() - kept_end));

    // The bytes can be moved up in place if they lie in the order of their slots. They do unless a record
    // has been inserted ahead of others, as by a rollback.
    const bool is_in_order = std::is_sorted(slots_.begin(), slots_.end(),
                                            [](const Slot& a, const Slot& b) { return a.offset < b.offset; });
    Bytes second_buffer;
    std::byte* const start = is_in_order ? data_.data() : second_buffer.extend(data_.size());
    std::size_t offset = 0;
    for (Slot& slot : slots_) {
        const std::size_t size = sizeof(std::uint64_t) + record_at(slot).size();
        std::memmove(start + offset, &data_[slot.offset], size);
        slot.offset = offset;
        offset += size;
    }
    if (!is_in_order) data_.swap(second_buffer);
    data_.drop_back(data_.size() - offset);
}

const Lane* RecordQueue::lane_of(std::int64_t order) const {
    if (order == 0) return &usual_;
    const auto found = others_.find(order);
    return found != others_.end() ? &found->second : nullptr;
}

Place RecordQueue::next_place(std::int64_t order) const {
    const Lane* lane = lane_of(order);
    return {order, lane == nullptr || lane->empty() ? 0 : lane->last_arrival() + 1};
}

QueueSet::Record RecordQueue::first() const {
    const bool is_usual_first = others_.empty() || (others_.begin()->first > 0 && !usual_.empty());
    if (is_usual_first) return first_in_lane(0, usual_);
    const auto& [order, lane] = *others_.begin();
    return first_in_lane(order, lane);
}

std::optional<ByteView> RecordQueue::find(const Place& place) const {
    const Lane* lane = lane_of(place.order);
    return lane != nullptr ? lane->find(place.arrival) : std::nullopt;
}

std::optional<QueueSet::Record> RecordQueue::from(const Place& place) const {
    if (const Lane* lane = lane_of(place.order)) {
        if (const auto record = lane->from(place)) return record;
    }
    const auto later = others_.upper_bound(place.order);
    const bool is_usual_next =
        place.order < 0 && !usual_.empty() && (later == others_.end() || later->first > 0);
    if (is_usual_next) return first_in_lane(0, usual_);
    if (later == others_.end()) return std::nullopt;
    return first_in_lane(later->first, later->second);
}

std::byte* RecordQueue::insert(const Place& place, std::size_t size) {
    ++size_;
    if (place.order == 0) return usual_.insert(place.arrival, size);
    if (!spares_.empty() && !others_.contains(place.order)) {
        spares_.back().key() = place.order;
        others_.insert(std::move(spares_.back()));
        spares_.pop_back();
    }
    return others_[place.order].insert(place.arrival, size);
}

void RecordQueue::erase(const Place& place) {
    --size_;
    if (place.order == 0) {
        usual_.erase(place.arrival);
        return;
    }
    const auto lane = others_.find(place.order);
    lane->second.erase(place.arrival);
    if (lane->second.empty()) spares_.push_back(others_.extract(lane));
}

void RecordQueue::for_each(const std::function<void(const QueueSet::Record&)>& visit) const {
    const auto visit_lane = [&](std::int64_t order, const Lane& lane) {
        lane.for_each([&](std::int64_t arrival, ByteView bytes) { visit({{order, arrival}, bytes}); });
    };
    const auto later = others_.lower_bound(0);
    for (auto lane = others_.begin(); lane != later; ++lane) visit_lane(lane->first, lane->second);
    visit_lane(0, usual_);
    for (auto lane = later; lane != others_.end(); ++lane) visit_lane(lane->first, lane->second);
}

}  // namespace lazywarp::detail
