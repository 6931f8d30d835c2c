#pragma once

#include <lazywarp/histogram.hpp>
#include <lazywarp/scope.hpp>
#include <lazywarp/statistics.hpp>

namespace lazywarp {

namespace detail {
class Resource;
class Results;
}  // namespace detail

/// Where an object's `finish` puts its results. What all objects report under one name becomes one number,
/// whose bits do not depend on the order of the objects. A name belongs to one of these functions, and a NaN
/// makes its result NaN.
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
    /// Counts the level's time-weighted mean as one observation, unless the run has ended in its warm-up.
    void mean(std::string_view name, const Level& level);
    /// The sample standard deviation of all observations.
    void deviation(std::string_view name, const Tally& tally);
    /// The results `name_p50`, `name_p95` and `name_p99`, of all observations. A mean may have the same name.
    void quantiles(std::string_view name, const Histogram& histogram) { quantiles(name, histogram.buckets_); }

private:
    friend class detail::Executor;
    friend class detail::Resource;

    explicit Report(detail::Results& results, std::string_view prefix = "")
        : results_(results), prefix_(prefix) {}

    void quantiles(std::string_view name, const detail::Buckets& buckets);
    void mean_over_time(std::string_view name, double value);
    /// Lasts until the next call.
    std::string_view full(std::string_view name);

    detail::Results& results_;
    std::string_view prefix_;
    std::string full_name_;
};

}  // namespace lazywarp
