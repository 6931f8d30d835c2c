#pragma once

#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// A wrong event can start a chain that never ends: each object that it comes back to has just been rolled
/// back, and so draws the same zero delay again. If cancellations are no faster than events, they never catch
/// it, and the GVT follows them without passing any event. So after a few such rounds, all ranks run nothing
/// until no cancellation is left.
class ChaseGuard {
public:
    void on_round(const gvt::Status& round) {
        const bool has_moved = std::exchange(gvt_, round.gvt()) < round.gvt();
        const bool has_committed = std::exchange(committed_, round.committed) != round.committed;
        barren_rounds_ = has_committed || !round.sent ? 0 : barren_rounds_ + (has_moved ? 1 : 0);
    }

    bool is_holding() const { return barren_rounds_ >= most_barren_rounds; }

private:
    static constexpr std::uint64_t most_barren_rounds = 4;

    Key gvt_ = Key::first();
    std::uint64_t committed_ = 0;
    std::uint64_t barren_rounds_ = 0;
};

}  // namespace lazywarp::detail
