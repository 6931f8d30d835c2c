#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// The options that make one run into an experiment of many. A *point* is one combination of the swept
/// parameters' values. Points are numbered from 0, with the last sweep varying fastest.
struct Design {
    /// One --sweep.
    struct Sweep {
        std::string parameter;
        /// Its values, as they would stand on the command line.
        std::vector<std::string> words;
        /// The index of the word that --baseline names for this parameter, if it does.
        std::optional<std::size_t> baseline{};
    };
    /// One --precision. A point is replicated until the interval of this result is within this share of its
    /// mean.
    struct Precision {
        std::string result;
        double share;
    };
    static constexpr std::uint64_t most_runs = 100'000;

    /// The runs for each point or, with `precisions`, the most that it may get. It is 0 for a single run.
    std::uint64_t replications = 0;
    std::vector<Precision> precisions;
    std::vector<Sweep> sweeps;

    /// The most runs that all points together may get.
    std::uint64_t runs() const {
        std::uint64_t count = replications;
        for (const Sweep& sweep : sweeps) count *= sweep.words.size();
        return count;
    }
    /// For each sweep, the index of its word at this point.
    std::vector<std::size_t> indices_of(std::uint64_t point) const;
    /// The point with which this one is compared: the same, but for the values that --baseline names.
    std::optional<std::uint64_t> baseline_of(std::uint64_t point) const;
};

}  // namespace lazywarp::detail
