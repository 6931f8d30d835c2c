#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace lazywarp::detail {

/// Tunes the limit of --optimism adaptive, which is how many events a Time Warp rank may have processed
/// beyond the clock of the slowest other rank. The `Brakes` enforce that limit, and report what follows from
/// it.
///
/// A count, unlike a span of virtual time, needs no scale from the model, and still works where many events
/// have one time. The limit grows while being held back costs this rank more than rollbacks do, and shrinks
/// when it is the other way round.
class Throttle {
public:
    /// What the limit was last adjusted for. It covers the *period* since the adjustment before.
    struct Adjustment {
        std::size_t old_limit;
        /// The events that were undone, as a share of those that ran.
        double waste;
        // The two costs that are weighed against each other.
        double held_seconds;
        double rollback_seconds;
    };

    /// `network_levels` is 0 on one host, and otherwise the height of the tree of ranks. Across hosts, news
    /// of the others is old by the network's delay and often by a whole round, so the limit starts higher and
    /// may grow further.
    Throttle(bool shares_its_core, int network_levels);

    std::size_t limit() const { return static_cast<std::size_t>(limit_); }

    /// Reports a batch of speculative events, which took `seconds`. If that ends a period, it adjusts the
    /// limit and says why.
    ///
    /// `is_cut_short` says that the batch was smaller than the rank would have liked. The last two arguments
    /// are running totals. Repairs are the restores of large objects, which cost far more than the events
    /// that were undone.
    std::optional<Adjustment> on_run(std::size_t events, double seconds, bool is_cut_short,
                                     std::uint64_t rolled_back_so_far, double repair_seconds_so_far);
    /// Reports that the limit has held the rank back for `seconds`, after it had already waited for `waited`.
    void on_hold(double seconds, double waited);

private:
    Adjustment adjust(std::uint64_t rolled_back, double repair_seconds);

    /// What an undone event costs, in units of its own time.
    double rollback_cost_;
    /// Only so much of one wait counts as a cost. A longer one means that the other rank is slow or has no
    /// core, which more optimism would not mend.
    double longest_costly_wait_;
    double highest_limit_;
    /// It is not rounded, so that small steps add up.
    double limit_;

    // What has happened in the present period.
    std::size_t events_ = 0;
    double run_seconds_ = 0;
    double held_seconds_ = 0;
    // The running totals at its start.
    std::uint64_t rolled_back_before_ = 0;
    double repair_seconds_before_ = 0;
};

}  // namespace lazywarp::detail
