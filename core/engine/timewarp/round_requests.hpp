#pragma once

#include "core/engine/timewarp/brakes.hpp"
#include "gvt/schedule.hpp"

namespace lazywarp::detail {

/// All of a rank's reasons to ask for a GVT round. Those of the papers, a filling checkpoint stack and a
/// stall, are in the `gvt::Schedule`.
class RoundRequests {
public:
    /// What the engine's loop knows.
    struct Moment {
        double now;
        /// Without a break.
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
          schedule_(setting.options.gvt) {}

    bool is_due(const Moment& moment) {
        const bool is_awaited = moment.is_stopping || brakes_.await_round() || has_much_to_let_out() ||
                                would_move_safe_bound() || supervisor_.awaits_round(moment.now);
        return is_awaited || schedule_.is_due({brakes_.stack_used(), moment.idle_seconds});
    }

    void on_work(std::size_t events) {
        events_ += events;
        schedule_.on_work();
    }
    /// After fossil collection.
    void on_round(const Moment& moment) {
        events_ = 0;
        schedule_.on_round({brakes_.stack_used(), moment.idle_seconds});
    }

private:
    /// Safe events fill no stack, but only a round lets out what they print.
    bool has_much_to_let_out() const {
        constexpr std::size_t most_events = std::size_t{1} << 16;
        return events_ > most_events;
    }

    /// Once the slowest rank has used half of the lookahead, a round moves the safe bound on before that rank
    /// reaches it. Only within a host are the others' clocks known well enough to wait for that.
    bool would_move_safe_bound() {
        if (!meter_.can_rounds_keep_up()) return false;
        const Clock gvt = Clock::of(scheduler_.gvt());
        const Time halfway = gvt.time + meter_.lookahead() / 2;
        if (scheduler_.earliest_unprocessed().time < halfway) return false;
        return !is_one_host_ || courier_.clocks().slowest(gvt).time >= halfway;
    }

    const Supervisor& supervisor_;
    Scheduler& scheduler_;
    const Courier& courier_;
    const Brakes& brakes_;
    const LookaheadMeter& meter_;
    bool is_one_host_;
    gvt::Schedule schedule_;
    /// Since the last round.
    std::size_t events_ = 0;
};

}  // namespace lazywarp::detail
