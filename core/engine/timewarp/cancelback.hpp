#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "core/engine/engine.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// Keeps a Time Warp rank within --memory, by Jefferson's cancelback (Rönngren et al. 1993, 4.3-4.4): memory
/// is regained by undoing speculative work, which also cancels what that work has sent. It is one of the
/// `Brakes`.
///
/// It answers a growing use of memory in steps:
///
///  1. From an eighth of the limit, no event is treated as safe, so that there is a history to undo.
///  2. If pending events alone fill three quarters, the rank says so in a GVT round, and the ranks that sent
///     them take the later half back.
///  3. At seven eighths the rank stops speculating. The rest is room for what is in flight.
///  4. If arrivals eat into that room, the rank undoes the later half of its own work.
///  5. Over the limit, all ranks undo everything and pause. What is left then is the model's own need, and if
///     that does not fit, the run ends.
///
/// Work is undone only as a round ends. At any other time, a rank may already have reported a later minimum.
class Cancelback {
public:
    Cancelback(const EngineSetting& setting, Scheduler& scheduler)
        : scheduler_(scheduler),
          placement_(setting.kernel.objects.placement()),
          rank_(setting.transport.rank()),
          memory_limit_(setting.memory_limit),
          counters_(setting.counters),
          log_(setting.log) {}

    /// The weight that may still join the history (see `History::Entry::weight`).
    std::size_t room(const Scheduler::Usage& usage) const;
    /// Whether the last round has found some rank over its limit, so that no rank may run anything.
    bool is_paused() const { return is_paused_; }
    /// Whether a round is needed to undo work, or to end a pause.
    bool awaits_round(const Scheduler::Usage& usage) const {
        return is_paused_ || usage.bytes > alarm_bytes();
    }
    /// Whether the rank uses too much memory to speculate.
    bool is_short(const Scheduler::Usage& usage) const { return usage.bytes > speculation_bytes(); }
    /// Whether the rank uses so much that it may soon have to undo work.
    bool needs_history(const Scheduler::Usage& usage) const { return usage.bytes >= history_needed_bytes(); }

    /// Adds this rank's state of memory to its report for a round.
    void report(gvt::Status& status);
    /// Undoes as much as the round calls for. Call it after fossil collection. Returns false if the model's
    /// own events do not fit, on whichever rank.
    bool make_room(const gvt::Status& round);
    /// Set if they do not fit on this rank.
    const std::optional<Fault>& fault() const { return fault_; }

private:
    /// The highest of the steps 1, 3, 4 and 5 that the rank's memory has reached.
    enum class Level : std::uint8_t { plenty, needs_history, short_of_memory, alarm, over_limit };

    // The bytes at which steps 1 to 4 begin.
    std::size_t history_needed_bytes() const { return memory_limit_ / 8; }
    std::size_t flooded_bytes() const { return memory_limit_ / 4 * 3; }
    std::size_t speculation_bytes() const { return memory_limit_ - memory_limit_ / 8; }
    /// The margin lets the last speculative event overshoot without being undone for it.
    std::size_t alarm_bytes() const { return speculation_bytes() + memory_limit_ / 32; }
    /// To undo a history that is lighter than this would hardly help a flooded rank.
    std::size_t light_history_weight() const { return memory_limit_ / 32; }
    /// A rank's bit in `gvt::Status::ranks`. Ranks that share a bit only cause some needless undoing.
    static std::uint64_t bit_of(std::uint32_t rank) { return std::uint64_t{1} << (rank % 64); }

    /// Takes step 5, 4 or 2, if one is due. Returns whether it has undone anything.
    bool undo_work(const gvt::Status& round);
    void raise_ceiling(const gvt::Status& round);
    Level level_of(const Scheduler::Usage& usage) const;
    void log_level(const Scheduler::Usage& usage);

    Scheduler& scheduler_;
    const Placement& placement_;
    int rank_;
    std::size_t memory_limit_;
    Counters& counters_;
    const Log& log_;
    /// The most that the history may weigh. It drops after a cancelback, so that the same work is not redone
    /// at once, and then rises a little in each round.
    std::size_t ceiling_ = std::numeric_limits<std::size_t>::max();
    bool is_paused_ = false;
    /// The rank's memory when it last reported to a round.
    std::size_t reported_bytes_ = 0;
    std::optional<Fault> fault_;
    Level logged_level_ = Level::plenty;
};

}  // namespace lazywarp::detail
