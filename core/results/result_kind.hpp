#pragma once

#include <vector>

namespace lazywarp::detail {

/// What one result of one run is, which decides how it counts over replications. Checkpoints store the
/// values.
enum class ResultKind : char {
    /// A sum, a counter or a level by name. It is 0 in a run that lacks it, unlike the other kinds.
    total = 't',
    /// A mean or a deviation.
    average = 'a',
    /// A minimum or a maximum.
    extreme = 'x',
    /// Its histogram has rounded it.
    quantile = 'q',
    /// It had too few observations, and its value of 0 stands for none.
    empty = 'e'
};

/// One for each result of a run, in the order of their names.
using ResultKinds = std::vector<ResultKind>;

}  // namespace lazywarp::detail
