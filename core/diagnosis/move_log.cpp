#include "core/diagnosis/move_log.hpp"

#include <fmt/format.h>

#include <utility>

namespace lazywarp::detail {
namespace {

constexpr std::size_t first_moves = 4;
constexpr std::size_t last_moves = 2;

}  // namespace

PeriodProfile MoveLog::close_placement(const Reading& reading, std::uint32_t ranks) {
    const PeriodProfile stretch = PeriodProfile::between(std::exchange(last_, reading), reading, ranks);
    if (stretch.seconds >= longest_.seconds) longest_ = stretch;
    if (ranks > 1 && stretch.seconds >= longest_parallel_.seconds) longest_parallel_ = stretch;
    return stretch;
}

void MoveLog::add(Time time, const std::string& reason) {
    note(fmt::format("at time {:.4g}: {}", time, reason));
}

void MoveLog::note(std::string line) {
    lines_.push_back(std::move(line));
    if (lines_.size() <= first_moves + last_moves) return;
    lines_.erase(lines_.begin() + first_moves);
    ++left_out_;
}

std::vector<std::string> MoveLog::lines() const {
    std::vector<std::string> lines = lines_;
    if (left_out_ > 0) lines.insert(lines.begin() + first_moves, fmt::format("({} more)", left_out_));
    return lines;
}

}  // namespace lazywarp::detail
