#pragma once

#include <cstdint>
#include <lazywarp/summary.hpp>
#include <map>
#include <string>

#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

/// The mean of one result over the runs that count for it, and its 95% interval by Student's t.
struct Estimate {
    std::uint64_t count = 0;
    double mean = 0;
    /// The sum of the squares of the values' distances from the mean.
    double squares = 0;
    /// The most by which rounding in histograms can have moved the mean.
    double rounding = 0;

    void add(double value, double most_rounded_by);
    /// Half the width of the interval, which needs a count of at least 2. It allows for the rounding, which
    /// more runs do not average out.
    double half_width() const;
    /// Whether the interval lies within this share of the mean. It never does if the mean is 0, as a rare
    /// event may not have come yet.
    bool is_within(double share) const;
};

/// An `Estimate` of each result, over the replications so far. A total counts as 0 in a run that lacks it.
/// Any other result counts only in the runs that had an observation of it.
class Estimates {
public:
    /// Adds the results of one run.
    void add(const std::map<std::string, double>& results, const ResultKinds& kinds);

    /// Its count is 0 if no run had that result.
    Estimate of(const std::string& name) const;
    bool is_total(const std::string& name) const {
        return results_.contains(name) && results_.at(name).is_total;
    }
    std::map<std::string, double> means() const;
    /// The intervals of the results for which at least two runs count.
    Intervals intervals() const;
    /// For each result, the number of runs that had a value of their own for it.
    RunCounts runs_with() const;

private:
    struct Result {
        Estimate estimate;
        std::uint64_t runs_with = 0;
        /// The runs that named the result, but had too few observations for it. They never count.
        std::uint64_t empty_runs = 0;
        bool is_total = false;
    };

    std::uint64_t runs_ = 0;
    std::map<std::string, Result> results_;
};

}  // namespace lazywarp::detail
