#pragma once

#include <algorithm>
#include <cmath>

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// Spaces out one kind of move, such as folding, so that failed attempts take a shrinking share of the run.
/// After an attempt, the next must wait for a multiple of what that one has cost. The multiple doubles with
/// each failure in a row, and starts afresh when the model's behaviour changes.
class BackOff {
public:
    /// The multiple after a success. A smaller one follows a changing model more closely, but spends more of
    /// the run on moves.
    static constexpr double usual_wait = 8;
    /// The largest multiple. Failed attempts then take under 1% of the run.
    static constexpr double longest_wait = 128;

    /// The earliest time for the next attempt, in seconds since the first event.
    double next_attempt_at() const {
        const double wait = std::min(std::ldexp(usual_wait, failures_), longest_wait);
        return attempted_at_ + cost_seconds_ * wait;
    }
    bool is_due(double now) const { return now >= next_attempt_at(); }
    int failures() const { return failures_; }

    /// An attempt has lost `cost_seconds`. `usual` shows how the run goes without it.
    void fail(double now, double cost_seconds, const PeriodProfile& usual) {
        note_attempt(now, cost_seconds, usual);
        ++failures_;
    }
    void succeed(double now, double cost_seconds, const PeriodProfile& after) {
        note_attempt(now, cost_seconds, after);
        failures_ = 0;
    }

    /// Forgets the failures if the run looks very different in this period than at the last attempt.
    void forget_if_changed(const PeriodProfile& period) {
        // The factors are large, so that noise does not bring back attempts that would fail again.
        constexpr double factor_in_pending_bytes = 4;
        constexpr double factor_in_speed = 2;
        // This keeps a change from one pending event to a few from counting.
        constexpr double few_bytes = 1024;

        const bool has_other_size = differ(period.effort.pending_bytes + few_bytes,
                                           then_.effort.pending_bytes + few_bytes, factor_in_pending_bytes);
        const bool has_other_speed =
            period.ranks == then_.ranks && differ(period.speed(), then_.speed(), factor_in_speed);
        if (has_other_size || has_other_speed) failures_ = 0;
    }

private:
    static bool differ(double a, double b, double factor) { return a > factor * b || b > factor * a; }

    void note_attempt(double now, double cost_seconds, const PeriodProfile& period) {
        attempted_at_ = now;
        cost_seconds_ = cost_seconds;
        then_ = period;
    }

    double attempted_at_ = 0;
    double cost_seconds_ = 0;
    int failures_ = 0;
    /// How the run went at the time of the last attempt.
    PeriodProfile then_;
};

}  // namespace lazywarp::detail
