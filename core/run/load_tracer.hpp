#pragma once

#include <algorithm>

#include "core/format/journal.hpp"
#include "core/results/counters.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Writes the rows of a trace that show one rank's load over time: for how long it has been busy so far, and
/// how many objects it has. All times are wall-clock seconds since the first event.
class LoadTracer {
public:
    /// If `journal` is null, nothing is written.
    LoadTracer(Journal* journal, int rank, const Counters& counters, const ObjectStore& objects)
        : journal_(journal), rank_(rank), counters_(counters), objects_(objects) {}

    bool is_due(double now) const { return now - last_row_at_ > std::max(least_gap, now / gaps_in_age); }

    /// `has_worked` says whether the rank has run its engine since the last row, or has paused or slept.
    void add_row(double now, bool has_worked) {
        if (journal_ == nullptr) return;
        const double passed = now - last_row_at_;
        const double idle = counters_.idle_seconds - idle_seconds_at_last_row_;
        if (has_worked) busy_seconds_ += std::max(passed - idle, 0.0);
        last_row_at_ = now;
        idle_seconds_at_last_row_ = counters_.idle_seconds;
        journal_->add_load({rank_, now, busy_seconds_, objects_.placement().local_count()});
    }

private:
    // The gap between rows grows with the age of the run, so that even a long one has only some thousands.
    static constexpr double least_gap = 0.01;
    static constexpr double gaps_in_age = 500;

    Journal* journal_;
    int rank_;
    const Counters& counters_;
    const ObjectStore& objects_;
    double last_row_at_ = 0;
    double idle_seconds_at_last_row_ = 0;
    double busy_seconds_ = 0;
};

}  // namespace lazywarp::detail
