#pragma once

#include <cstring>
#include <functional>
#include <lazywarp/detail/queue_set.hpp>
#include <map>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// The records of a `RecordQueue` that have the same `Place::order`, sorted by arrival.
///
/// Their bytes lie end to end, so that a record costs no allocation, and a sorted list of slots points into
/// them. An erased record leaves a gap, and the gaps are closed when they take half of the bytes.
class Lane {
public:
    bool empty() const { return count_ == 0; }

    // The lane must not be empty for these three.
    std::int64_t first_arrival() const { return slots_[0].arrival; }
    std::int64_t last_arrival() const { return slots_.back().arrival; }
    ByteView first() const { return record_at(slots_[0]); }

    std::optional<ByteView> find(std::int64_t arrival) const;
    /// The first record that did not arrive before `place`, whose order must be the lane's.
    std::optional<QueueSet::Record> from(const Place& place) const;
    /// Returns where the caller is to write the record's bytes.
    std::byte* insert(std::int64_t arrival, std::size_t size);
    void erase(std::int64_t arrival);

    template <class Visitor>
    void for_each(Visitor visit) const {
        for (const Slot& slot : slots_) {
            if (slot.offset != gap) visit(slot.arrival, record_at(slot));
        }
    }

private:
    /// The offset in the slot of an erased record.
    static constexpr std::size_t gap = ~std::size_t{0};

    struct Slot {
        std::int64_t arrival;
        /// Where in `data_` the record's size lies. Its bytes follow that.
        std::size_t offset;
    };

    ByteView record_at(const Slot& slot) const {
        std::uint64_t size = 0;
        std::memcpy(&size, &data_[slot.offset], sizeof size);
        return {&data_[slot.offset] + sizeof size, size};
    }
    /// The index of the first slot that did not arrive before this.
    std::size_t index_of(std::int64_t arrival) const;
    void close_gaps();

    /// Neither the first nor the last is ever a gap.
    Tape<Slot> slots_;
    Bytes data_;
    /// The number of records, and how much of `data_` they take.
    std::size_t count_ = 0;
    std::size_t live_bytes_ = 0;
};

/// One queue of a `QueueSet`, whose functions of the same names say what these do. It has a lane for each
/// order that is in use.
class RecordQueue {
public:
    std::size_t size() const { return size_; }
    Place next_place(std::int64_t order) const;
    QueueSet::Record first() const;
    std::optional<ByteView> find(const Place& place) const;
    std::optional<QueueSet::Record> from(const Place& place) const;
    std::byte* insert(const Place& place, std::size_t size);
    void erase(const Place& place);
    void for_each(const std::function<void(const QueueSet::Record&)>& visit) const;

private:
    using Lanes = std::map<std::int64_t, Lane>;

    /// Null if there is none.
    const Lane* lane_of(std::int64_t order) const;

    std::size_t size_ = 0;
    /// The lane of order 0. Most queues need no other, and so never look into the map.
    Lane usual_;
    /// None of these is empty.
    Lanes others_;
    /// Lanes that have become empty, kept for their memory.
    std::vector<Lanes::node_type> spares_;
};

}  // namespace lazywarp::detail
