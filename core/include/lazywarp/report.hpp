#pragma once

#include <lazywarp/scope.hpp>
#include <lazywarp/statistics.hpp>

namespace lazywarp {

namespace detail {
class Results;
}

/// Where an object's `finish` puts its results. What all objects report under one name becomes one number,
/// whose bits do not depend on the order of the objects. A name belongs to one of these functions.
///
/// `now()` is the end time, or the time of the last event where the run has no end time.
class Report : public Scope {
public:
    /// For counters, and any other total.
    void sum(std::string_view name, double value);
    void minimum(std::string_view name, double value);
    void maximum(std::string_view name, double value);

    /// The mean of all observations; 0 if there are none.
    void mean(std::string_view name, const Tally& tally);
    /// Counts `count` observations that add up to `sum`.
    void mean(std::string_view name, double sum, std::uint64_t count = 1);
    /// Counts the level's time-weighted mean as one observation.
    void mean(std::string_view name, const Level& level) { mean(name, level.mean(now())); }
    /// The sample standard deviation of all observations.
    void deviation(std::string_view name, const Tally& tally);

private:
    friend class detail::Executor;

    explicit Report(detail::Results& results) : results_(results) {}

    detail::Results& results_;
};

}  // namespace lazywarp
