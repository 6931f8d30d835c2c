#pragma once

#include <algorithm>
#include <cstdint>

namespace lazywarp::gvt {

enum class Policy : std::uint8_t { lazy, eager };

/// Decides when a rank asks for a round. The lazy policy is that of Pasquini and Rego (1998, section 6);
/// the eager one starts a round as soon as the last has finished.
class Schedule {
public:
    struct Situation {
        /// The share of the checkpoint stack in use.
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
        stack_trigger_ = std::max(half, now.stack_used + half / 4);
        next_idle_request_ = now.idle_seconds + std::clamp(now.idle_seconds, least_patience, most_patience);
    }

    void on_work() { next_idle_request_ = least_patience; }

private:
    static constexpr double half = 0.5;
    static constexpr double least_patience = 100e-6;
    static constexpr double most_patience = 20e-3;

    Policy policy_;
    double stack_trigger_ = half;
    double next_idle_request_ = least_patience;
};

}  // namespace lazywarp::gvt
