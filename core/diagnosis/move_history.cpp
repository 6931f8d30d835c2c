#include "core/diagnosis/move_history.hpp"

#include <fmt/format.h>

#include <utility>

namespace lazywarp::detail {

PeriodProfile MoveHistory::close_placement(const Reading& reading, std::uint32_t ranks) {
    const PeriodProfile period = PeriodProfile::between(start_of_placement_, reading, ranks);
    start_of_placement_ = reading;
    if (period.seconds >= longest_.seconds) longest_ = period;
    if (ranks > 1 && period.seconds >= longest_parallel_.seconds) longest_parallel_ = period;
    return period;
}

void MoveHistory::add(Time time, const std::string& what) {
    add_line(fmt::format("at time {:.4g}: {}", time, what));
}

void MoveHistory::add_line(std::string line) {
    lines_.push_back(std::move(line));
    if (lines_.size() <= first_lines + last_lines) return;
    lines_.erase(lines_.begin() + first_lines);
    ++lines_left_out_;
}

std::vector<std::string> MoveHistory::lines() const {
    std::vector<std::string> lines = lines_;
    if (lines_left_out_ > 0)
        lines.insert(lines.begin() + first_lines, fmt::format("({} more)", lines_left_out_));
    return lines;
}

}  // namespace lazywarp::detail
