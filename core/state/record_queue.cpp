#include "core/state/record_queue.hpp"

namespace lazywarp::detail {

std::size_t Lane::index_of(std::int64_t arrival) const {
    if (empty() || arrival <= first_arrival()) return 0;
    if (arrival > last_arrival()) return slots_.size();
    const Slot* slot = std::partition_point(slots_.begin(), slots_.end(),
                                            [&](const Slot& other) { return other.arrival < arrival; });
    return static_cast<std::size_t>(slot - slots_.begin());
}

std::optional<ByteView> Lane::find(std::int64_t arrival) const {
    const std::size_t index = index_of(arrival);
    if (index == slots_.size() || slots_[index].arrival != arrival || slots_[index].offset == gap)
        return std::nullopt;
    return record_at(slots_[index]);
}

std::optional<QueueSet::Record> Lane::from(const Place& place) const {
    std::size_t index = index_of(place.arrival);
    if (index == slots_.size()) return std::nullopt;
    while (slots_[index].offset == gap) ++index;
    return QueueSet::Record{{place.order, slots_[index].arrival}, record_at(slots_[index])};
}

std::byte* Lane::insert(std::int64_t arrival, std::size_t size) {
    const Slot slot{arrival, data_.size()};
    if (const std::size_t index = index_of(arrival); index == slots_.size()) {
        slots_.push_back(slot);
    } else if (slots_[index].arrival == arrival) {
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
    if (--count_ == 0) {
        slots_.clear();
        data_.clear();
        return;
    }
    while (slots_[0].offset == gap) slots_.drop_front(1);
    while (slots_.back().offset == gap) slots_.drop_back();
    if (data_.size() > 2 * live_bytes_ + 256) close_gaps();
    // The next in line has waited for long, and will be a cache miss.
    __builtin_prefetch(&data_[slots_[0].offset]);
}

void Lane::close_gaps() {
    const Slot* kept =
        std::remove_if(slots_.begin(), slots_.end(), [](const Slot& slot) { return slot.offset == gap; });
    slots_.drop_back(static_cast<std::size_t>(slots_.end() - kept));
    // Only a rollback puts a record back behind later ones.
    const bool is_in_order = std::is_sorted(slots_.begin(), slots_.end(),
                                            [](const Slot& a, const Slot& b) { return a.offset < b.offset; });
    Bytes other;
    std::byte* const start = is_in_order ? data_.data() : other.extend(data_.size());
    std::size_t offset = 0;
    for (Slot& slot : slots_) {
        const std::size_t size = sizeof(std::uint64_t) + record_at(slot).size();
        std::memmove(start + offset, &data_[slot.offset], size);
        slot.offset = std::exchange(offset, offset + size);
    }
    if (!is_in_order) data_.swap(other);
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
    if (others_.empty() || (others_.begin()->first > 0 && !usual_.empty()))
        return {{0, usual_.first_arrival()}, usual_.first()};
    const auto& [order, lane] = *others_.begin();
    return {{order, lane.first_arrival()}, lane.first()};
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
    if (place.order < 0 && !usual_.empty() && (later == others_.end() || later->first > 0))
        return QueueSet::Record{{0, usual_.first_arrival()}, usual_.first()};
    if (later == others_.end()) return std::nullopt;
    return QueueSet::Record{{later->first, later->second.first_arrival()}, later->second.first()};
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
    if (place.order == 0) return usual_.erase(place.arrival);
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
