#include "core/engine/timewarp/throttle.hpp"

#include <algorithm>

namespace lazywarp::detail {
namespace {

// The range of the limit. The lowest keeps a rank from stopping after every event. The highest bounds the
// work that one straggler can undo, and is higher where the limit must cover the delay of a network.
constexpr double lowest_throttle_limit = 4;
constexpr double highest_limit_on_one_host = 16384;
constexpr double highest_limit_across_hosts = 262144;
/// The limit starts here on one host, and twice as high for each level of the tree across hosts.
constexpr int first_throttle_limit = 64;

/// An undone event is run, undone and cancelled, and that burdens other ranks too. On a shared core it weighs
/// more, as its time is taken from a rank that had use for it.
double cost_of_an_undone_event(bool shares_its_core) {
    constexpr double on_own_core = 3;
    constexpr double on_shared_core = 8;
    return shares_its_core ? on_shared_core : on_own_core;
}

double longest_costly_wait_for(bool shares_its_core, int network_levels) {
    // A rank that waits on a shared core loses only the switch to another rank.
    constexpr double on_shared_core = 8e-6;
    // These two allow for the time that news of the slowest rank takes to get here.
    constexpr double across_hosts = 5e-3;
    constexpr double on_one_host = 30e-6;
    if (shares_its_core) return on_shared_core;
    return network_levels > 0 ? across_hosts : on_one_host;
}

}  // namespace

Throttle::Throttle(bool shares_its_core, int network_levels)
    : rollback_cost_(cost_of_an_undone_event(shares_its_core)),
      longest_costly_wait_(longest_costly_wait_for(shares_its_core, network_levels)),
      highest_limit_(network_levels > 0 ? highest_limit_across_hosts : highest_limit_on_one_host),
      limit_(first_throttle_limit << network_levels) {}

std::optional<Throttle::Adjustment> Throttle::on_run(std::size_t events, double seconds, bool is_cut_short,
                                                     std::uint64_t rolled_back_so_far,
                                                     double repair_seconds_so_far) {
    // A batch that is cut short means an extra look at the others' messages and clocks, which lie in other
    // cores' caches. That is a cost of being held back too.
    constexpr double seconds_of_extra_look = 0.4e-6;
    // A period covers twice the limit, so that the rollbacks that follow from the limit can show. It is never
    // shorter than this, as a few events say little.
    constexpr std::size_t least_events_in_period = 256;

    events_ += events;
    run_seconds_ += seconds;
    if (is_cut_short) held_seconds_ += seconds_of_extra_look;
    if (events_ < std::max(2 * limit(), least_events_in_period)) return std::nullopt;

    const Adjustment adjustment =
        adjust(rolled_back_so_far - rolled_back_before_, repair_seconds_so_far - repair_seconds_before_);
    events_ = 0;
    run_seconds_ = 0;
    held_seconds_ = 0;
    rolled_back_before_ = rolled_back_so_far;
    repair_seconds_before_ = repair_seconds_so_far;
    return adjustment;
}

Throttle::Adjustment Throttle::adjust(std::uint64_t rolled_back, double repair_seconds) {
    // If most work is undone, the limit shrinks however long the rank has waited. Much of that waiting then
    // comes from the rollbacks themselves.
    constexpr double runaway_waste = 0.5;
    constexpr double factor_after_runaway = 0.6;
    // One bad period can at most halve the limit.
    constexpr double least_factor = 0.5;
    // This avoids a division by zero where the clock has not moved.
    constexpr double tiny_seconds = 1e-12;

    const double waste = static_cast<double>(rolled_back) / static_cast<double>(events_);
    const double rollback_seconds = rollback_cost_ * (waste * run_seconds_ + repair_seconds);
    const Adjustment adjustment{limit(), waste, held_seconds_, rollback_seconds};
    // Rollbacks come in lumps. Steps in proportion to the imbalance settle where the two costs are equal on
    // average.
    const double imbalance =
        (held_seconds_ - rollback_seconds) / (run_seconds_ + held_seconds_ + tiny_seconds);
    const double factor =
        waste > runaway_waste ? factor_after_runaway : std::max(1 + imbalance, least_factor);
    limit_ = std::clamp(limit_ * factor, lowest_throttle_limit, highest_limit_);
    return adjustment;
}

void Throttle::on_hold(double seconds, double waited) {
    held_seconds_ += std::clamp(longest_costly_wait_ - waited, 0.0, seconds);
}

}  // namespace lazywarp::detail
