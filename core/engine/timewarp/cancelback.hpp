#pragma once

#include "core/engine/memory_limit.hpp"
#include "core/engine/timewarp/scheduler.hpp"

namespace lazywarp::detail {

/// Keeps a rank within --memory, by Jefferson's cancelback (Rönngren et al. 1993, 4.3-4.4).
///
/// A rank stops speculating short of its limit, which leaves room for what is in flight. If arrivals eat into
/// that room, it undoes its own latest work. If its pending events crowd it, it says so in a GVT round, and
/// the ranks that sent them take the latest back. If it is over the limit all the same, all ranks undo
/// everything and pause; what is left then is the model's own need.
///
/// Work is undone only as a round ends. At any other time, a rank may already have reported a later minimum.
class Cancelback {
public:
    Cancelback(Scheduler& scheduler, const Placement& placement, int rank, std::size_t memory_limit,
               Counters& counters)
        : scheduler_(scheduler),
          placement_(placement),
          rank_(rank),
          memory_limit_(memory_limit),
          counters_(counters) {}

    /// The weight that may still join the history.
    std::size_t room(const Scheduler::Usage& usage) const;
    bool is_paused() const { return paused_; }
    bool awaits_round(const Scheduler::Usage& usage) const { return paused_ || usage.bytes > alarm_level(); }

    bool has_plenty(const Scheduler::Usage& usage) const { return usage.bytes < memory_limit_ / 8; }
    bool is_short(const Scheduler::Usage& usage) const { return usage.bytes > working_limit(); }
    /// Adds this rank's state of memory.
    void report(gvt::Status& status);
    /// After fossil collection. True if the model's own events do not fit, on whichever rank.
    bool on_round(const gvt::Status& round);
    /// Set if they do not fit on this one.
    const std::optional<Fault>& fault() const { return fault_; }

private:
    std::size_t working_limit() const { return memory_limit_ - memory_limit_ / 8; }
    std::size_t alarm_level() const { return working_limit() + memory_limit_ / 32; }
    static std::uint64_t bit_of(std::uint32_t rank) { return std::uint64_t{1} << rank % 64; }

    Scheduler& scheduler_;
    const Placement& placement_;
    int rank_;
    std::size_t memory_limit_;
    Counters& counters_;
    /// The history's weight is held to this after a cancelback, so that the same work is not redone at once.
    std::size_t ceiling_ = std::numeric_limits<std::size_t>::max();
    bool paused_ = false;
    std::size_t reported_bytes_ = 0;
    std::optional<Fault> fault_;
};

}  // namespace lazywarp::detail
