#pragma once

#include <algorithm>
#include <cstdint>

namespace lazywarp::gvt {

enum class Policy : std::uint8_t { lazy, eager };

/// Decides when a rank asks for a GVT round. The lazy policy is that of Pasquini and Rego (1998, section 6):
/// a rank asks only when its checkpoint stack is filling up or it has nothing to run. The eager policy starts
/// a round as soon as the last has finished.
class Schedule {
public:
    struct Situation {
        /// The share of the checkpoint stack that is in use, from 0 to 1.
        double stack_used = 0;
        /// For how long the rank has had nothing that it may run: it is stalled or has passed the end.
        double idle_seconds = 0;
    };

    explicit Schedule(Policy policy) : policy_(policy) {}

    bool is_due(const Situation& now) const {
        return policy_ == Policy::eager || now.idle_seconds > next_idle_request_ ||
               now.stack_used >= stack_trigger_;
    }

    /// `now` is the situation after fossil collection.
    void on_round(const Situation& now) {
        // When a slow rank holds the GVT back, asking again at once would only slow that rank further.
        stack_trigger_ = std::max(least_stack_trigger, now.stack_used + stack_growth_between_rounds);
        const double patience = std::clamp(now.idle_seconds, least_patience_seconds, most_patience_seconds);
        next_idle_request_ = now.idle_seconds + patience;
    }

    /// The rank has run an event, so its next wait starts afresh.
    void on_work() { next_idle_request_ = least_patience_seconds; }

private:
    /// The other half of the stack lets the rank go on while the round is under way.
    static constexpr double least_stack_trigger = 0.5;
    /// If a round frees little, the stack must grow by this share before the rank asks again.
    static constexpr double stack_growth_between_rounds = 0.125;
    // An idle rank doubles its wait after each round, within these bounds. Shorter waits notice the end of a
    // stall or of the run sooner, but take more time from the ranks that have work.
    static constexpr double least_patience_seconds = 100e-6;
    static constexpr double most_patience_seconds = 20e-3;

    Policy policy_;
    // The values of `stack_used` and of `idle_seconds` at which the next round is due.
    double stack_trigger_ = least_stack_trigger;
    double next_idle_request_ = least_patience_seconds;
};

}  // namespace lazywarp::gvt
