#pragma once

#include <cstdint>
#include <lazywarp/types.hpp>
#include <string>

#include "core/job/console.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// Shows how far a run or an experiment has come, and how long it may still take. On a terminal it rewrites
/// one line. Otherwise it writes lines at ever longer intervals.
class Progress {
public:
    /// The totals so far of the two counts that the model has named in `show_progress`.
    struct Counts {
        double items = 0;
        double work = 0;
    };

    /// `interval` is the least time between two lines, in seconds. If it is 0, nothing is ever shown.
    Progress(const Console& console, double interval, Time end, Blueprint::Goal goal = {});
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress();

    /// Here and below, `seconds` is the wall-clock time since the start.
    bool is_due(double seconds) const { return seconds >= next_line_at_; }
    /// Shows the line for a run, if one is due.
    void show(double seconds, Time gvt, std::uint64_t committed, const Counts& counts);
    /// Shows the line for an experiment, if one is due. Of the runs that are `done`, `fresh` were not resumed
    /// but took place in those `seconds`.
    void show_runs(double seconds, std::uint64_t done, std::uint64_t fresh, std::uint64_t most,
                   bool may_end_sooner);

private:
    bool has_goal() const { return goal_.total_work > 0; }
    double intervals_left(Time gvt, double work) const;
    void show_line(double seconds, const std::string& line);

    const Console& console_;
    double interval_;
    double next_line_at_;
    Time end_;
    Blueprint::Goal goal_;
    // How the run stood at the last line.
    double last_seconds_ = 0;
    Time last_gvt_ = 0;
    double last_work_ = 0;
    /// Whether the terminal shows a line that must be erased before anything else is written.
    bool line_is_open_ = false;
};

/// Such as "45 s", "3 min 05 s" or "2 h 10 min".
std::string format_duration(double seconds);

}  // namespace lazywarp::detail
