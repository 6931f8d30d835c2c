#pragma once

#include <cstddef>
#include <cstdint>

namespace lazywarp::detail {

/// Self-tuning optimism: how many events a rank may process beyond the slowest other rank.
///
/// A count, unlike a span of virtual time, needs no scale from the model and still bites among ties. It grows
/// while holding back costs this rank more than rollbacks do, and shrinks when it is the other way round.
class Throttle {
public:
    /// `network_levels` is 0 on one host, and else the height of the tree of ranks. Across hosts, news of the
    /// others is old by the network's delay and often by a whole round, so the window starts and may grow
    /// wider.
    Throttle(bool shares_its_core, int network_levels);

    std::size_t window() const { return static_cast<std::size_t>(window_); }

    /// `is_cut_short` if the batch was smaller than it could be without a window. Repairs are the restores of
    /// large objects, which cost far more than the events that were undone.
    void on_run(std::size_t events, double seconds, bool is_cut_short, std::uint64_t rolled_back_so_far,
                double repair_seconds_so_far);
    /// The rank was held back for `seconds`, after it had already waited for `waited`.
    void on_hold(double seconds, double waited);

private:
    /// In units of an event's own time: it is run, undone and cancelled, and that burdens other ranks too.
    double rollback_cost_;
    /// A longer wait means that the other rank is slow or has no core, which more optimism would not mend.
    double longest_costly_wait_;
    double most_window_;
    double window_;

    // Since the last adjustment.
    std::size_t events_ = 0;
    double run_seconds_ = 0;
    double held_seconds_ = 0;
    std::uint64_t rolled_back_before_ = 0;
    double repair_seconds_before_ = 0;
};

}  // namespace lazywarp::detail
