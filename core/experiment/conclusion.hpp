#pragma once

#include "core/experiment/scoreboard.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// A point of the sweeps, once the model's set-up has accepted it.
struct PointName {
    /// Those that are swept.
    Parameters values;
    /// Of all parameters, and the rest of what decides the answer but the seed.
    std::string identity;
    Time end;

    /// Such as "--servers 2 --seed 5".
    std::string words(std::optional<std::uint64_t> seed = std::nullopt) const;
};

/// What the runs add up to: all but the model, the ranks, the time taken and the results of each run.
Summary conclude(const Design& design, const std::vector<PointName>& names, const Scoreboard& board);

}  // namespace lazywarp::detail
