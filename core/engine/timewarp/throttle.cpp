#include "core/engine/timewarp/throttle.hpp"

#include <algorithm>
#include <utility>

namespace lazywarp::detail {
namespace {

constexpr double least_window = 4;
constexpr double most_window = 16384;

/// An event that is rolled back is run, undone and cancelled, and its cancellations burden other ranks too.
constexpr double rollback_cost = 3;
/// A longer wait means that the other rank is slow or has no core, which more optimism would not mend.
constexpr double longest_costly_wait = 30e-6;

}  // namespace

void Throttle::on_run(std::size_t events, double seconds, std::uint64_t rolled_back_so_far) {
    events_ += events;
    run_seconds_ += seconds;
    if (events_ < std::max<std::size_t>(2 * window(), 256)) return;

    const auto rolled_back =
        static_cast<double>(rolled_back_so_far - std::exchange(rolled_back_before_, rolled_back_so_far));
    const double waste = rolled_back / static_cast<double>(events_);
    const double wasted_seconds = rollback_cost * waste * run_seconds_;
    if (waste > 0.5 || (wasted_seconds > held_seconds_ && waste > 0.01)) {
        window_ *= 0.8;
    } else if (held_seconds_ > 0) {
        window_ *= rolled_back == 0 ? 1.5 : 1.1;
    }
    window_ = std::clamp(window_, least_window, most_window);
    events_ = 0;
    run_seconds_ = held_seconds_ = 0;
}

void Throttle::on_hold(double seconds, double waited) {
    held_seconds_ += std::clamp(longest_costly_wait - waited, 0.0, seconds);
}

}  // namespace lazywarp::detail
