#pragma once

#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

/// Finds, from each GVT round, a key before which nothing can arrive any more: what is still to be sent comes
/// from events at the GVT or later, and so lies a lookahead beyond it, or at least one depth. All ranks find
/// the same.
///
/// Ranks then commit at their own pace. So to stop at one cut, they commit only up to the foremost, until the
/// GVT has reached that.
class SafeBound {
public:
    /// `is_alone` if one rank has all objects.
    SafeBound(Time lookahead, bool is_alone) : lookahead_(lookahead), is_alone_(is_alone) {}

    void start_run() { is_closing_ = false; }
    /// Whether the ranks have a cut at the GVT to stop at, after an interruption.
    bool has_closed() const { return has_closed_; }

    Key on_round(const gvt::Status& round) {
        const Key gvt = round.gvt();
        const bool was_closing = is_closing_;
        is_closing_ = is_closing_ || is_set(round, RoundFlag::interrupted);
        has_closed_ = is_closing_ && (!(gvt < furthest_) || (was_closing && !(gvt < round.latest)));
        if (is_set(round, RoundFlag::needs_history)) return gvt;
        if (is_closing_) return std::max(gvt, std::min(furthest_, round.latest));
        const Clock reach = reach_of(Clock::of(gvt), lookahead_);
        const Key bound = is_alone_ ? Key::never() : Key{reach.time, reach.depth, 0, 0};
        const Key safe = std::max(gvt, std::min({bound, round.in_flight, round.failure}));
        furthest_ = std::max(furthest_, safe);
        return safe;
    }

private:
    Time lookahead_;
    bool is_alone_;
    bool is_closing_ = false;
    bool has_closed_ = false;
    Key furthest_ = Key::first();
};

}  // namespace lazywarp::detail
