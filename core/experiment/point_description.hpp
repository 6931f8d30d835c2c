#pragma once

#include <lazywarp/types.hpp>
#include <optional>
#include <string>

#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// What is known of a point of the sweeps, once the model's set-up has accepted it.
struct PointDescription {
    /// The swept parameters, with their values at this point.
    Parameters values;
    /// A text of all that decides a run's answer, but for its seed. A checkpoint stores it with each run.
    std::string identity;
    Time end;

    /// The options that select this point, and perhaps one of its runs, such as "--servers 2 --seed 5".
    std::string words(std::optional<std::uint64_t> seed = std::nullopt) const;
};

}  // namespace lazywarp::detail
