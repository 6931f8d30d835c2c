#pragma once

#include <vector>

namespace lazywarp::detail {

/// What sort of number a result is. That decides how an experiment combines it over replications.
/// Checkpoints store these values.
enum class ResultKind : char {
    /// A sum, a counter or a level by name. It is 0 in a run that lacks it, unlike the other kinds.
    total = 't',
    /// A mean or a deviation.
    average = 'a',
    /// A minimum or a maximum.
    extreme = 'x',
    /// A quantile, which its histogram has rounded.
    quantile = 'q',
    /// A result with too few observations. Its value of 0 stands for none.
    empty = 'e'
};

/// One for each result of a run, in the order of their names.
using ResultKinds = std::vector<ResultKind>;

}  // namespace lazywarp::detail
