#pragma once

#include <algorithm>

#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

/// Measures how long a rank takes for the events of one lookahead, and how long a GVT round takes. If rounds
/// are much quicker, they can keep the safe bound ahead of the slowest rank, and nobody needs to speculate.
class LookaheadMeter {
public:
    explicit LookaheadMeter(Time lookahead) : lookahead_(lookahead) {}

    Time lookahead() const { return lookahead_; }
    double seconds_for_a_lookahead() const { return lookahead_seconds_; }
    bool can_rounds_keep_up() const {
        // Two rounds take about a quarter of this from the rank's work, as checkpoints of small objects
        // would.
        constexpr double least_seconds = 16e-6;
        return has_safe_bound_ && lookahead_seconds_ >= std::max(2 * round_seconds_, least_seconds);
    }

    void on_work(double seconds) { busy_seconds_ += seconds; }
    void on_cut(double now) { cut_at_ = now; }
    void on_round(const gvt::Status& round, double now) {
        // Most rounds also wait for busy ranks, so it is the quickest of late that shows what one can take.
        constexpr double fading = 1.05;
        round_seconds_ = std::min(now - cut_at_, round_seconds_ * fading);
        has_safe_bound_ = lookahead_ > 0 && !is_set(round, RoundFlag::needs_history);

        const Time advance = round.gvt().time - measured_from_;
        if (!has_safe_bound_ || !(advance >= lookahead_)) return;
        lookahead_seconds_ = busy_seconds_ * lookahead_ / advance;
        busy_seconds_ = 0;
        measured_from_ = round.gvt().time;
    }

private:
    Time lookahead_;
    bool has_safe_bound_ = false;
    double lookahead_seconds_ = 0;
    double round_seconds_ = 1;
    double cut_at_ = 0;
    /// The rank has worked for so long since the GVT was at this time.
    double busy_seconds_ = 0;
    Time measured_from_ = 0;
};

}  // namespace lazywarp::detail
