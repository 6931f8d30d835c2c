#pragma once

#include <algorithm>

#include "core/engine/parallel/lookahead.hpp"
#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

/// Works out Time Warp's *safe bound* from each GVT round. That is a key before which nothing can arrive any
/// more, so the events before it can commit as they run. All that is still to be sent comes from events at
/// the GVT or later, and so lies a lookahead beyond it. All that has been sent is known to the round. All
/// ranks find the same bound.
///
/// Ranks then commit at their own pace, so some have committed events beyond others' unprocessed ones. To
/// halt at one cut after an interruption, the bound *closes*: it goes no further than the latest event that
/// any rank has committed, until the GVT has caught up.
class SafeBound {
public:
    /// `is_alone` says that one rank has all objects, so that nothing can ever arrive.
    SafeBound(Time lookahead, bool is_alone) : lookahead_(lookahead), is_alone_(is_alone) {}

    void start_run() { is_closing_ = false; }
    /// Whether the run is interrupted, and no rank has committed anything beyond the GVT.
    bool has_closed() const { return has_closed_; }

    /// Returns the safe bound after this round.
    Key on_round(const gvt::Status& round) {
        update_closing(round);
        const Key gvt = round.gvt();
        if (is_set(round, RoundFlag::needs_history)) return gvt;
        if (is_closing_) return std::max(gvt, std::min(furthest_bound_, round.latest));

        const Key earliest_unsent =
            is_alone_ ? Key::never() : first_key_at(earliest_effect(Clock::of(gvt), lookahead_));
        const Key bound = std::max(gvt, std::min({earliest_unsent, round.in_flight, round.failure}));
        furthest_bound_ = std::max(furthest_bound_, bound);
        return bound;
    }

private:
    void update_closing(const gvt::Status& round) {
        // In the round that first shows an interruption, ranks go on committing after they have reported. So
        // `round.latest` can be trusted only from the next round on.
        const bool is_latest_final = is_closing_;
        if (is_set(round, RoundFlag::interrupted)) is_closing_ = true;
        const bool has_passed_all_bounds = !(round.gvt() < furthest_bound_);
        const bool has_passed_all_commits = is_latest_final && !(round.gvt() < round.latest);
        has_closed_ = is_closing_ && (has_passed_all_bounds || has_passed_all_commits);
    }

    Time lookahead_;
    bool is_alone_;
    bool is_closing_ = false;
    bool has_closed_ = false;
    /// The latest bound so far. No rank can have committed an event beyond both it and the GVT.
    Key furthest_bound_ = Key::first();
};

}  // namespace lazywarp::detail
