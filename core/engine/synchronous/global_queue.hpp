#pragma once

#include <functional>

#include "comm/transport.hpp"
#include "core/calendar/event_bag.hpp"
#include "core/calendar/parallel_heap.hpp"

namespace lazywarp::detail {

/// The global event queue of Prasad and Cao, over MPI. Each rank keeps its objects' events in a Parallel
/// Heap. To find the r earliest of all, the ranks merge their roots' keys up a tree, which never holds more
/// than r.
class GlobalQueue {
public:
    /// Without a `batch`, r tunes itself, from `guess`.
    GlobalQueue(comm::Transport& transport, std::optional<std::size_t> batch, std::size_t guess);

    void push(const Event& event);
    /// The earliest key on this rank.
    Key earliest() const;
    std::size_t size() const { return heap_.size() + fresh_.size(); }
    std::size_t bytes() const { return size() * (sizeof(Event) + sizeof(ParallelHeap::Item)); }
    std::size_t batch() const { return heap_.node_size(); }

    /// Collective: removes this rank's share of the earliest events before `end`, at most r and at most
    /// `most` of them in all, and returns it in order. `wasted` is how many of its last share came to
    /// nothing.
    std::span<const Event> take_earliest(Time end, std::size_t most, std::size_t wasted);

    void erase_if(const std::function<bool(const Event&)>& doomed);

private:
    struct Decision {
        Key last;  // the latest key to take
        std::uint64_t batch;
    };

    Decision decide(ByteView merged, std::size_t most);
    void rebuild(std::size_t batch);

    comm::Transport& transport_;
    bool is_tuning_;
    ParallelHeap heap_;
    ParallelHeap::Items fresh_;
    Key earliest_fresh_ = Key::never();
    Tape<Event> events_;  // by handle
    Tape<std::uint32_t> free_handles_;
    Tape<Event> taken_;

    // On rank 0, since r last changed or stood its test.
    std::uint64_t cycles_ = 0;
    std::uint64_t selected_ = 0;
    std::uint64_t wasted_ = 0;
};

}  // namespace lazywarp::detail
