#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "core/engine/engine.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/timewarp/brakes.hpp"
#include "core/engine/timewarp/lookahead_meter.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "gvt/schedule.hpp"

namespace lazywarp::detail {

/// Decides when a Time Warp rank asks for a GVT round. Rounds cost time, so there are none on a timer: a rank
/// asks only when something waits for one. The engine consults this class after each batch, unless a round is
/// under way.
class RoundRequests {
public:
    enum class Reason : std::uint8_t {
        none,
        /// The ranks are coming to a halt, which takes several rounds.
        stopping,
        /// A round acknowledges what the courier has sent.
        flow_control,
        chase_guard,
        memory,
        /// Safe events fill no stack, but only a round lets out what they print.
        output,
        /// A round now would move the safe bound on before the slowest rank reaches it.
        safe_bound,
        supervisor,
        /// One of the reasons of the papers, which `gvt::Schedule` has: a filling stack, a stall, or --gvt
        /// eager.
        schedule
    };

    /// What only the engine's loop knows.
    struct Moment {
        /// The supervisor's clock.
        double now;
        /// For how long the rank has run nothing, without a break.
        double idle_seconds;
        bool is_stopping;
    };

    RoundRequests(const EngineSetting& setting, Scheduler& scheduler, const Courier& courier,
                  const Brakes& brakes, const LookaheadMeter& meter)
        : supervisor_(setting.supervisor),
          scheduler_(scheduler),
          courier_(courier),
          brakes_(brakes),
          meter_(meter),
          is_one_host_(setting.transport.is_one_host()),
          policy_(setting.options.gvt),
          schedule_(policy_) {}

    /// The first reason that the rank has to ask for a round.
    Reason reason(const Moment& moment) {
        if (moment.is_stopping) return Reason::stopping;
        if (courier_.awaits_round()) return Reason::flow_control;
        if (brakes_.chase_guard_awaits_round()) return Reason::chase_guard;
        if (brakes_.memory_awaits_round()) return Reason::memory;
        if (events_since_round_ > most_events_between_rounds) return Reason::output;
        if (should_move_safe_bound()) return Reason::safe_bound;
        if (supervisor_.awaits_round(moment.now)) return Reason::supervisor;
        if (schedule_.is_due(situation(moment))) return Reason::schedule;
        return Reason::none;
    }
    /// The reason in words and figures, for `Rounds::log_request`.
    std::string explain(Reason reason, const Moment& moment) const;

    /// The rank has run a batch of so many events.
    void on_work(std::size_t events) {
        events_since_round_ += events;
        schedule_.on_work();
    }
    /// Call it after fossil collection.
    void on_round(const Moment& moment) {
        events_since_round_ = 0;
        schedule_.on_round(situation(moment));
    }

private:
    /// This bounds the output that waits in memory, while a round costs next to nothing beside so many
    /// events.
    static constexpr std::size_t most_events_between_rounds = std::size_t{1} << 16;

    gvt::Schedule::Situation situation(const Moment& moment) const {
        return {.stack_used = brakes_.stack_used(), .idle_seconds = moment.idle_seconds};
    }

    /// Whether the slowest rank has used half of the lookahead. Only within a host are the others' clocks
    /// known well enough to wait for that, so across hosts a rank goes by its own.
    bool should_move_safe_bound() {
        if (!meter_.can_rounds_keep_up()) return false;
        const Clock gvt = Clock::of(scheduler_.gvt());
        const Time halfway = gvt.time + meter_.lookahead() / 2;
        if (scheduler_.earliest_unprocessed().time < halfway) return false;
        return !is_one_host_ || courier_.clocks().slowest(gvt).time >= halfway;
    }

    std::string explain_schedule(const Moment& moment) const;

    const Supervisor& supervisor_;
    Scheduler& scheduler_;
    const Courier& courier_;
    const Brakes& brakes_;
    const LookaheadMeter& meter_;
    bool is_one_host_;
    gvt::Policy policy_;
    gvt::Schedule schedule_;
    std::size_t events_since_round_ = 0;
};

}  // namespace lazywarp::detail
