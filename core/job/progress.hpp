#pragma once

#include <cstdint>
#include <lazywarp/types.hpp>
#include <string>

#include "core/job/console.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// The progress line. A terminal sees one line rewritten; a log gets lines at ever longer intervals.
class Progress {
public:
    /// The totals that a model's goal names.
    struct Counts {
        double items = 0;
        double work = 0;
    };

    /// With an `interval` of 0, nothing is ever due.
    Progress(const Console& console, double interval, Time end, Blueprint::Goal goal = {});
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress();

    /// `seconds` count from the start of the run.
    bool is_due(double seconds) const { return seconds >= due_; }
    void show(double seconds, Time gvt, std::uint64_t committed, const Counts& counts);
    /// For an experiment, of which this program has done `fresh` runs itself.
    void show_runs(double seconds, std::uint64_t done, std::uint64_t fresh, std::uint64_t most,
                   bool may_end_sooner);

private:
    void show_line(double seconds, const std::string& line);

    const Console& console_;
    double interval_;
    double due_;
    Time end_;
    Blueprint::Goal goal_;
    double last_seconds_ = 0;
    Time last_gvt_ = 0;
    double last_work_ = 0;
    bool line_is_open_ = false;
};

/// Such as "45 s", "3 min 05 s" or "2 h 10 min".
std::string format_duration(double seconds);

}  // namespace lazywarp::detail
