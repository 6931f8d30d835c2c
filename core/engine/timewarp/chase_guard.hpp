#pragma once

#include <cstdint>
#include <lazywarp/detail/key.hpp>

#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// One of Time Warp's `Brakes`. It stops the ranks while cancellations chase a wrong chain of events.
///
/// A wrong event can start a chain that never ends: each object that it comes back to has just been rolled
/// back, and so draws the same zero delay again. If cancellations are no faster than events, they never catch
/// it, and the GVT follows them without passing any event. A round in which the GVT moves but nothing commits
/// is called *barren*. After a few of those, no rank speculates until no cancellation is left. All ranks see
/// the same rounds, so they all decide alike.
class ChaseGuard {
public:
    void on_round(const gvt::Status& round) {
        const bool has_moved = last_gvt_ < round.gvt();
        const bool has_committed = last_committed_ != round.committed;
        last_gvt_ = round.gvt();
        last_committed_ = round.committed;
        if (has_committed || !round.sent) {
            barren_rounds_ = 0;
        } else if (has_moved) {
            ++barren_rounds_;
        }
    }

    bool is_holding() const { return barren_rounds_ >= barren_rounds_of_a_chase; }

private:
    /// Ordinary cancellations can make a round or two barren, and to stop all ranks for those would be dear.
    static constexpr std::uint64_t barren_rounds_of_a_chase = 4;

    // What the last round found.
    Key last_gvt_ = Key::first();
    std::uint64_t last_committed_ = 0;
    /// The barren rounds since the last in which something committed, or nothing was sent.
    std::uint64_t barren_rounds_ = 0;
};

}  // namespace lazywarp::detail
