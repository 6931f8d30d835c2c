#include "core/job/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace lazywarp::detail {
namespace {

/// Takes a terminal's cursor to the start of its line, and clears the line.
constexpr const char* erase_line = "\r\033[K";

/// How many more steps like the last would reach the end. It is infinite if the last made no progress.
double steps_left(double before, double now, double end) {
    return now > before ? std::max(end - now, 0.0) / (now - before) : INFINITY;
}

}  // namespace

std::string format_duration(double seconds) {
    // An estimate may be absurdly large, and must still fit an integer.
    constexpr double most_seconds = 1e12;

    const auto whole = static_cast<std::int64_t>(std::ceil(std::min(seconds, most_seconds)));
    if (whole < 60) return fmt::format("{} s", whole);
    if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
    return fmt::format("{} h {:02} min", whole / 3600, whole % 3600 / 60);
}

Progress::Progress(const Console& console, double interval, Time end, Blueprint::Goal goal)
    : console_(console),
      interval_(interval),
      next_line_at_(interval > 0 ? interval : INFINITY),
      end_(end),
      goal_(std::move(goal)) {
    std::ranges::replace(goal_.items, '_', ' ');
}

Progress::~Progress() {
    if (line_is_open_) console_.err << erase_line << std::flush;
}

void Progress::show(double seconds, Time gvt, std::uint64_t committed, const Counts& counts) {
    if (!is_due(seconds) || gvt >= end_) return;
    std::string line = fmt::format("time {:.6g}", gvt);
    if (std::isfinite(end_) && !has_goal()) {
        line += fmt::format(" of {:.6g} ({:.0f}%)", end_, std::floor(100 * gvt / end_));
    }
    line += fmt::format(", {} events", committed);
    if (has_goal()) {
        // A run that is still going should not claim to be done.
        constexpr double most_percent = 99;
        const double percent = std::min(std::floor(100 * counts.work / goal_.total_work), most_percent);
        line += fmt::format(", {:.0f} {} ({:.0f}% of the work)", counts.items, goal_.items, percent);
    }
    const double intervals = intervals_left(gvt, counts.work);
    if (std::isfinite(intervals)) {
        line += fmt::format(", about {} left", format_duration(intervals * (seconds - last_seconds_)));
    }
    last_seconds_ = seconds;
    last_gvt_ = gvt;
    last_work_ = counts.work;
    show_line(seconds, line);
}

/// How many more intervals like the one since the last line would reach the end time, or finish the work.
double Progress::intervals_left(Time gvt, double work) const {
    const double by_time = steps_left(last_gvt_, gvt, end_);
    if (!has_goal()) return by_time;
    const double by_work = steps_left(last_work_, work, goal_.total_work);
    // The first interval may have leapt over a silence before the work, so its virtual time says nothing.
    const bool is_first = last_seconds_ == 0;
    return is_first ? by_work : std::min(by_time, by_work);
}

void Progress::show_runs(double seconds, std::uint64_t done, std::uint64_t fresh, std::uint64_t most,
                         bool may_end_sooner) {
    if (!is_due(seconds)) return;
    std::string line = fmt::format("{} of {}{} runs", done, may_end_sooner ? "at most " : "", most);
    if (fresh > 0 && most > done) {
        const double seconds_left = seconds / static_cast<double>(fresh) * static_cast<double>(most - done);
        line +=
            fmt::format(", {} {} left", may_end_sooner ? "at most" : "about", format_duration(seconds_left));
    }
    show_line(seconds, line);
}

void Progress::show_line(double seconds, const std::string& line) {
    // Lines that stay, as in a job's output file, come at a share of the time so far, so that they remain
    // few.
    constexpr double gaps_in_age = 10;
    constexpr double longest_gap_in_intervals = 60;

    if (console_.err_is_terminal) {
        console_.err << erase_line + line << std::flush;
        line_is_open_ = true;
        next_line_at_ = seconds + interval_;
    } else {
        console_.err << line + '\n' << std::flush;
        next_line_at_ =
            seconds + std::clamp(seconds / gaps_in_age, interval_, longest_gap_in_intervals * interval_);
    }
}

}  // namespace lazywarp::detail
