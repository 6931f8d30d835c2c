#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "comm/transport.hpp"
#include "core/calendar/event_order.hpp"
#include "core/calendar/parallel_heap.hpp"

namespace lazywarp::detail {

/// The global event queue of Prasad and Cao (2003), from which the synchronous engines take the r earliest
/// events of the whole simulation in each cycle. Here r is called the *batch*.
///
/// Each rank keeps its own objects' events in a Parallel Heap, whose root holds that rank's r earliest. The
/// ranks merge their roots' keys up a tree, keeping r at each step. Rank 0 then tells all of them the last
/// key that made it, and each takes its own events up to that key. So no event has to move.
class GlobalQueue {
public:
    /// If no `batch` is given, it starts from `guess` and tunes itself.
    GlobalQueue(comm::Transport& transport, std::optional<std::size_t> batch, std::size_t guess);

    void push(const Event& event);
    /// The earliest key on this rank.
    Key earliest() const;
    /// The number of events on this rank.
    std::size_t size() const { return heap_.size() + fresh_.size(); }
    std::size_t bytes() const { return size() * (sizeof(Event) + sizeof(ParallelHeap::Item)); }
    std::size_t batch() const { return heap_.node_size(); }

    /// Collective. Selects the earliest events of all ranks before `end`: a batch, or `most` if that is
    /// fewer. Removes this rank's share of them, and returns it in order; it lasts until the next call.
    /// `wasted` is how many events have come to nothing on this rank since the last call, which tunes the
    /// batch.
    std::span<const Event> take_earliest(Time end, std::size_t most, std::size_t wasted);

    /// Calls `is_doomed` once for each of this rank's events, and removes those for which it returns true.
    void erase_if(const std::function<bool(const Event&)>& is_doomed);

private:
    /// What rank 0 tells all ranks in a cycle.
    struct Decision {
        /// The latest key to take.
        Key last;
        /// The batch for the cycles to come.
        std::uint64_t batch;
    };

    /// Collective. `offered` are this rank's earliest events.
    Decision select(std::span<const ParallelHeap::Item> offered, std::size_t most, std::size_t wasted);
    /// On rank 0, with the offers of all ranks merged into one.
    Decision decide(ByteView merged, std::size_t most);
    /// Moves all events to `fresh_`, and starts an empty heap with this batch.
    void rebuild(std::size_t batch);

    comm::Transport& transport_;
    bool is_tuning_;
    /// Its items are keys, each with a *handle*, which is the index of its event in `events_`.
    ParallelHeap heap_;
    /// The items that have come since the last cycle. They join the heap together, at the start of the next.
    ParallelHeap::Items fresh_;
    Key earliest_fresh_ = Key::never();
    Tape<Event> events_;
    Tape<std::uint32_t> free_handles_;
    /// This rank's share of the present cycle.
    Tape<Event> taken_;

    // What rank 0 has counted for all ranks since it last reconsidered the batch.
    std::uint64_t cycles_ = 0;
    std::uint64_t selected_ = 0;
    std::uint64_t wasted_ = 0;
};

}  // namespace lazywarp::detail
