#pragma once

#include <cstddef>
#include <cstdint>

namespace lazywarp::detail {

/// Self-tuning optimism: how many events a rank may process beyond the slowest other rank.
///
/// A count, unlike a span of virtual time, needs no scale from the model and still bites among ties. It grows
/// while waiting costs this rank more than rollbacks do, and shrinks when it is the other way round.
class Throttle {
public:
    std::size_t window() const { return static_cast<std::size_t>(window_); }

    void on_run(std::size_t events, double seconds, std::uint64_t rolled_back_so_far);
    /// The rank was held back for `seconds`, after it had already waited for `waited`.
    void on_hold(double seconds, double waited);

private:
    double window_ = 64;

    // Since the last adjustment.
    std::size_t events_ = 0;
    double run_seconds_ = 0;
    double held_seconds_ = 0;
    std::uint64_t rolled_back_before_ = 0;
};

}  // namespace lazywarp::detail
