#pragma once

#include <lazywarp/summary.hpp>

namespace lazywarp::detail {

/// The mean of each result over the replications so far, and its 95% interval by Student's t. A result that a
/// replication lacks counts as 0 there.
class Estimates {
public:
    void add(const std::map<std::string, double>& results);

    std::map<std::string, double> means() const;
    /// Empty with fewer than two replications.
    Intervals intervals() const;
    /// Whether the interval lies within this share of the mean. Never if that is 0, as a rare event may not
    /// have come yet.
    bool is_within(const std::string& result, double share) const;

private:
    struct Moments {
        double mean = 0;
        double squares = 0;  // of the distances from it
    };

    double half_width(const Moments& moments, double t) const;
    double student_t() const;

    double count_ = 0;
    std::map<std::string, Moments> moments_;
};

}  // namespace lazywarp::detail
