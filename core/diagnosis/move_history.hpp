#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// What the summary needs to know of a run's moves: lines of text that list them, and a profile of the
/// placements that lasted longest between them.
class MoveHistory {
public:
    /// A placement on so many ranks has ended, with a move or with the run. Returns how it went.
    PeriodProfile close_placement(const Reading& reading, std::uint32_t ranks);
    /// Adds a line that says what happened at this virtual time.
    void add(Time time, const std::string& what);
    void add_line(std::string line);

    /// The first few lines and the last few, with a count of those between them.
    std::vector<std::string> lines() const;
    const PeriodProfile& longest() const { return longest_; }
    /// The longest of the placements on several ranks. If there was none, this has one rank.
    const PeriodProfile& longest_parallel() const { return longest_parallel_; }

private:
    // A summary should fit on a screen. Its first moves show how the run settled, and its last how it ended.
    static constexpr std::size_t first_lines = 4;
    static constexpr std::size_t last_lines = 2;

    std::vector<std::string> lines_;
    std::size_t lines_left_out_ = 0;
    Reading start_of_placement_;
    PeriodProfile longest_;
    PeriodProfile longest_parallel_;
};

}  // namespace lazywarp::detail
