#pragma once

#include <algorithm>

#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

/// Measures how long a Time Warp rank takes for the events of one lookahead, and how long a GVT round takes.
///
/// Each round moves the safe bound to a lookahead beyond the GVT. If rounds are much quicker than a
/// lookahead's events, they can keep that bound ahead of the slowest rank, and nobody needs to speculate.
/// `RoundRequests` then asks for rounds in good time, and the `Brakes` let a rank wait at the bound.
class LookaheadMeter {
public:
    explicit LookaheadMeter(Time lookahead) : lookahead_(lookahead) {}

    Time lookahead() const { return lookahead_; }
    /// For how long this rank works while the GVT advances by one lookahead.
    double seconds_for_a_lookahead() const { return lookahead_seconds_; }
    double seconds_for_a_round() const { return round_seconds_; }
    bool can_rounds_keep_up() const {
        // A round starts whenever half of the lookahead is used.
        constexpr double rounds_per_lookahead = 2;
        // Those rounds cost the rank about a quarter of this time, which is about the share of its time that
        // saving small objects would cost. With less work in a lookahead, speculation is cheaper.
        constexpr double least_seconds = 16e-6;
        return has_safe_bound_ &&
               lookahead_seconds_ >= std::max(rounds_per_lookahead * round_seconds_, least_seconds);
    }

    /// The rank has run events for this long.
    void on_work(double seconds) { busy_seconds_ += seconds; }
    /// A round begins at this rank. `now` is the wall-clock time in seconds, as for `on_round`.
    void on_round_start(double now) { round_began_ = now; }
    void on_round(const gvt::Status& round, double now) {
        // Most rounds also wait for busy ranks, so it is the quickest recent one that shows what a round can
        // take. The estimate rises by this factor in each round, so that an old record fades.
        constexpr double fading = 1.05;
        round_seconds_ = std::min(now - round_began_, round_seconds_ * fading);
        // No event is safe while some rank needs a history: for shared objects, for cancelback, or because
        // its scheduler speculates on every event.
        has_safe_bound_ = lookahead_ > 0 && !is_set(round, RoundFlag::needs_history);

        const Time advance = round.gvt().time - measured_from_;
        const bool has_covered_a_lookahead = advance >= lookahead_;
        if (!has_safe_bound_ || !has_covered_a_lookahead) return;
        lookahead_seconds_ = busy_seconds_ * lookahead_ / advance;
        busy_seconds_ = 0;
        measured_from_ = round.gvt().time;
    }

private:
    Time lookahead_;
    /// Whether the last round has put the safe bound a lookahead beyond the GVT.
    bool has_safe_bound_ = false;
    double lookahead_seconds_ = 0;
    /// It starts so high that the first round replaces it.
    double round_seconds_ = 1;
    double round_began_ = 0;
    // The rank has worked for so long since the GVT was at this time. An engine that starts at a later time
    // than 0 gets too low a first estimate, which the second replaces.
    double busy_seconds_ = 0;
    Time measured_from_ = 0;
};

}  // namespace lazywarp::detail
