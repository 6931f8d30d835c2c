#include "core/job/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {
namespace {

constexpr const char* erase_line = "\r\033[K";

/// How many more steps like the last would reach the end. Infinity if there is no telling.
double steps_left(double before, double now, double end) {
    return now > before ? std::max(end - now, 0.0) / (now - before) : INFINITY;
}

}  // namespace

std::string format_duration(double seconds) {
    const auto whole = static_cast<std::int64_t>(std::ceil(std::min(seconds, 1e12)));
    if (whole < 60) return fmt::format("{} s", whole);
    if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
    return fmt::format("{} h {:02} min", whole / 3600, whole % 3600 / 60);
}

Progress::Progress(const Console& console, double interval, Time end, Blueprint::Goal goal)
    : console_(console),
      interval_(interval),
      due_(interval > 0 ? interval : INFINITY),
      end_(end),
      goal_(std::move(goal)) {
    std::ranges::replace(goal_.items, '_', ' ');
}

Progress::~Progress() {
    if (line_is_open_) console_.err << erase_line << std::flush;
}

void Progress::show(double seconds, Time gvt, std::uint64_t committed, const Counts& counts) {
    if (!is_due(seconds) || gvt >= end_) return;
    const bool has_goal = goal_.total_work > 0;
    std::string line = fmt::format("time {:.6g}", gvt);
    if (std::isfinite(end_) && !has_goal)
        line += fmt::format(" of {:.6g} ({:.0f}%)", end_, std::floor(100 * gvt / end_));
    line += fmt::format(", {} events", committed);
    double steps = steps_left(last_gvt_, gvt, end_);
    if (has_goal) {
        line += fmt::format(", {:.0f} {} ({:.0f}% of the work)", counts.items, goal_.items,
                            std::min(std::floor(100 * counts.work / goal_.total_work), 99.0));
        // The first step may have leapt over a silence before the work, so its time says nothing.
        if (last_seconds_ == 0) steps = INFINITY;
        steps = std::min(steps, steps_left(last_work_, counts.work, goal_.total_work));
    }
    if (std::isfinite(steps))
        line += fmt::format(", about {} left", format_duration(steps * (seconds - last_seconds_)));
    last_seconds_ = seconds;
    last_gvt_ = gvt;
    last_work_ = counts.work;
    show_line(seconds, line);
}

void Progress::show_runs(double seconds, std::uint64_t done, std::uint64_t fresh, std::uint64_t most,
                         bool may_end_sooner) {
    if (!is_due(seconds)) return;
    std::string line = fmt::format("{} of {}{} runs", done, may_end_sooner ? "at most " : "", most);
    if (fresh > 0 && most > done) {
        line += fmt::format(
            ", {} {} left", may_end_sooner ? "at most" : "about",
            format_duration(seconds / static_cast<double>(fresh) * static_cast<double>(most - done)));
    }
    show_line(seconds, line);
}

void Progress::show_line(double seconds, const std::string& line) {
    line_is_open_ = console_.err_is_terminal;
    console_.err << (line_is_open_ ? erase_line + line : line + '\n') << std::flush;
    due_ = seconds + (line_is_open_ ? interval_ : std::clamp(seconds / 10, interval_, 60 * interval_));
}

}  // namespace lazywarp::detail
