#pragma once

#include "core/balance/back_off.hpp"
#include "core/balance/gauge.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A move that has yet to prove itself.
struct Trial {
    enum class Verdict : std::uint8_t { open, keep, take_back };

    /// The speed since the move, over that before it. An engine speeds up as it learns.
    double ratio(const Gauge& gauge) const {
        return std::max(gauge.since_move().speed(), gauge.recent().speed()) / before.speed();
    }

    /// Speeds are measured only roughly, and in doubt fewer ranks are better.
    double needed_ratio(std::uint32_t ranks) const {
        if (ranks > before.ranks) return 1.08;
        return ranks < before.ranks ? 0.92 : 0.85;
    }

    Verdict verdict(const Gauge& gauge) const {
        const PeriodProfile recent = gauge.recent();
        const double margin = ratio(gauge) / needed_ratio(recent.ranks) - 1;
        if (gauge.stretches() < 6 && std::abs(margin) < 0.5 / gauge.stretches()) return Verdict::open;
        // The speed also changes with the model's phases and with the machine, but these losses hardly do.
        const bool is_smoother =
            recent.ranks == before.ranks && recent.loss_to_placement() < before.loss_to_placement();
        if (margin >= (is_smoother ? -0.4 : 0)) return Verdict::keep;
        return recent.ranks > 1 && gauge.may_be_warming_up() ? Verdict::open : Verdict::take_back;
    }

    BackOff* back_off;
    Plan earlier_plan;
    PeriodProfile before;
    double begun;
};

}  // namespace lazywarp::detail
