#include "core/engine/timewarp/throttle.hpp"

#include <algorithm>
#include <utility>

namespace lazywarp::detail {
namespace {

constexpr double least_window = 4;
/// Each batch looks at the others' messages and clocks, which lie in other cores' caches.
constexpr double batch_seconds = 0.4e-6;

}  // namespace

// On a shared core, a wait costs only the switch, while wasted work is taken from a rank that had use for the
// time.
Throttle::Throttle(bool shares_its_core, int network_levels)
    : rollback_cost_(shares_its_core ? 8 : 3),
      longest_costly_wait_(shares_its_core      ? 8e-6
                           : network_levels > 0 ? 5e-3
                                                : 30e-6),
      most_window_(network_levels > 0 ? 262144 : 16384),
      window_(64 << network_levels) {}

void Throttle::on_run(std::size_t events, double seconds, bool is_cut_short, std::uint64_t rolled_back_so_far,
                      double repair_seconds_so_far) {
    events_ += events;
    run_seconds_ += seconds;
    if (is_cut_short) held_seconds_ += batch_seconds;
    if (events_ < std::max<std::size_t>(2 * window(), 256)) return;

    const auto rolled_back =
        static_cast<double>(rolled_back_so_far - std::exchange(rolled_back_before_, rolled_back_so_far));
    const double waste = rolled_back / static_cast<double>(events_);
    const double repairs =
        repair_seconds_so_far - std::exchange(repair_seconds_before_, repair_seconds_so_far);
    // Rollbacks come in lumps. Steps in proportion to the imbalance settle where the two costs are equal on
    // average.
    const double imbalance = (held_seconds_ - rollback_cost_ * (waste * run_seconds_ + repairs)) /
                             (run_seconds_ + held_seconds_ + 1e-12);
    window_ =
        std::clamp(window_ * (waste > 0.5 ? 0.6 : std::max(1 + imbalance, 0.5)), least_window, most_window_);
    events_ = 0;
    run_seconds_ = held_seconds_ = 0;
}

void Throttle::on_hold(double seconds, double waited) {
    held_seconds_ += std::clamp(longest_costly_wait_ - waited, 0.0, seconds);
}

}  // namespace lazywarp::detail
