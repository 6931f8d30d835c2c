#pragma once

#include <lazywarp/detail/queue_set.hpp>
#include <map>

namespace lazywarp::detail {

/// The records of one priority, in the order of their arrival. They lie end to end, so that a record costs no
/// allocation. One that leaves from the middle leaves a gap, and gaps are closed when they fill half the
/// room.
class Lane {
public:
    bool empty() const { return count_ == 0; }
    /// These need a record. The ends are never gaps.
    std::int64_t first_arrival() const { return slots_[0].arrival; }
    std::int64_t last_arrival() const { return slots_.back().arrival; }
    ByteView first() const { return record_at(slots_[0]); }

    std::optional<ByteView> find(std::int64_t arrival) const;
    std::optional<QueueSet::Record> from(const Place& place) const;
    /// Returns where the record's bytes go.
    std::byte* insert(std::int64_t arrival, std::size_t size);
    void erase(std::int64_t arrival);

    template <class Visitor>
    void for_each(Visitor visit) const {
        for (const Slot& slot : slots_) {
            if (slot.offset != gap) visit(slot.arrival, record_at(slot));
        }
    }

private:
    static constexpr std::size_t gap = ~std::size_t{0};

    struct Slot {
        std::int64_t arrival;
        std::size_t offset;  // of its size, and then its bytes
    };

    ByteView record_at(const Slot& slot) const {
        std::uint64_t size = 0;
        std::memcpy(&size, &data_[slot.offset], sizeof size);
        return {&data_[slot.offset] + sizeof size, size};
    }
    std::size_t index_of(std::int64_t arrival) const;
    void close_gaps();

    Tape<Slot> slots_;
    Bytes data_;
    std::size_t count_ = 0;
    std::size_t live_bytes_ = 0;
};

/// Records by their places: a lane for each order.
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

    const Lane* lane_of(std::int64_t order) const;

    std::size_t size_ = 0;
    Lane usual_;    // of order 0
    Lanes others_;  // none is empty
    std::vector<Lanes::node_type> spares_;
};

}  // namespace lazywarp::detail
