#pragma once

#include "core/engine/engine.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// What a rank tells all others through `gvt::Status::flags`.
struct RoundFlag {
    static constexpr std::uint32_t has_effects = 1;
    static constexpr std::uint32_t interrupted = 2;
    static constexpr std::uint32_t over_limit = 4;
    static constexpr std::uint32_t speculating = 8;
    static constexpr std::uint32_t running = 16;
    static constexpr std::uint32_t backlogged = 32;
    static constexpr std::uint32_t needs_history = 64;
    static constexpr std::uint32_t crowded = 128;
};

inline bool is_set(const gvt::Status& status, std::uint32_t flag) { return (status.flags & flag) != 0; }

/// The earliest that an event at `clock` can affect another object.
inline Clock reach_of(const Clock& clock, Time lookahead) {
    const Time time = clock.time + lookahead;
    return time > clock.time || time == Key::never().time ? Clock{time, 0} : Clock{time, clock.depth + 1};
}

/// What every parallel engine tells a GVT round, and does after one.
class Rounds {
public:
    Rounds(comm::Transport& transport, Ledger& ledger, Counters& counters, Supervisor& supervisor)
        : transport_(transport), ledger_(ledger), counters_(counters), supervisor_(supervisor) {}

    /// `stop` is the earliest that an uncommitted event has asked for. Like a committed one, it stands in the
    /// way of the GVT and of the safe bound as an event in flight would. So does the end of a session's step.
    gvt::Status status(const Key& minimum, const Fault* failure, bool has_effects,
                       Time stop = Key::never().time) const {
        const Key barrier{std::min({stop, ledger_.stop(), supervisor_.step_end()}), 0, 0, 0};
        return {.minimum = std::min(minimum, barrier),
                .in_flight = barrier,
                .failure = failure != nullptr ? failure->key : Key::never(),
                .committed = ledger_.totals().committed,
                .sums = supervisor_.effort().sums(),
                .flags = (has_effects ? RoundFlag::has_effects : 0) |
                         (supervisor_.is_interrupted(supervisor_.seconds()) ? RoundFlag::interrupted : 0)};
    }

    /// Collective, once the events before the GVT are committed.
    void finish(const gvt::Status& round, std::size_t memory_bytes) {
        ++counters_[&Summary::gvt_rounds];
        if (is_set(round, RoundFlag::has_effects)) ledger_.print_all(transport_, round.gvt());
        supervisor_.note_gvt(round.gvt().time, round.committed, Effort::of(round.sums), memory_bytes);
    }

private:
    comm::Transport& transport_;
    Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
};

}  // namespace lazywarp::detail
