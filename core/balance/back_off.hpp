#pragma once

#include <algorithm>
#include <cmath>

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// Spaces out one kind of attempt, so that those which fail take a shrinking share of the run, which in the
/// end is under 1%. It starts afresh when the model changes its ways.
class BackOff {
public:
    /// In costs of the last attempt. It doubles with each failure, up to `longest_wait`.
    static constexpr double usual_wait = 8;
    static constexpr double longest_wait = 128;

    BackOff() = default;
    explicit BackOff(double first_wait) : first_wait_(first_wait) {}

    bool is_due(double now) const {
        return now >= failed_at_ + cost_ * std::min(std::ldexp(first_wait_, failures_), longest_wait);
    }
    int failures() const { return failures_; }

    /// The attempt has lost `cost` seconds. `before` is how the run went without it.
    void fail(double now, double cost, const PeriodProfile& before) {
        failed_at_ = now;
        cost_ = cost;
        ++failures_;
        then_ = before;
    }
    void succeed(double now, double cost, const PeriodProfile& after) {
        fail(now, cost, after);
        failures_ = 0;
    }

    void notice(const PeriodProfile& stretch) {
        const auto differs = [](double a, double b, double factor) {
            return a > factor * b || b > factor * a;
        };
        if (differs(stretch.effort.pending_bytes + 1024, then_.effort.pending_bytes + 1024, 4) ||
            (stretch.ranks == then_.ranks && differs(stretch.speed(), then_.speed(), 2)))
            failures_ = 0;
    }

private:
    double first_wait_ = usual_wait;
    double failed_at_ = 0;
    double cost_ = 0;
    int failures_ = 0;
    PeriodProfile then_;
};

}  // namespace lazywarp::detail
