#pragma once

#include <cstdint>
#include <lazywarp/histogram.hpp>
#include <lazywarp/scope.hpp>
#include <lazywarp/statistics.hpp>
#include <string>
#include <string_view>

namespace lazywarp {

namespace detail {
class Resource;
class Results;
}  // namespace detail

/// Where an object's `finish` puts its results. What all objects report under one name becomes one number,
/// whose bits do not depend on the order of the objects. It is an error to give one name to two of these
/// functions, such as `sum` and `mean`. A NaN makes its result NaN.
///
/// `now()` is the end time, or the time of the last event where the run has no end time.
class Report : public Scope {
public:
    /// The result is the total of all values. Use it for counters too.
    void sum(std::string_view name, double value);
    /// The result is the least of all values.
    void minimum(std::string_view name, double value);
    /// The result is the greatest of all values.
    void maximum(std::string_view name, double value);

    /// The result is the mean of all observations, or 0 if there are none. This adds those of `tally`.
    void mean(std::string_view name, const Tally& tally);
    /// Adds `count` observations whose total is `sum`.
    void mean(std::string_view name, double sum, std::uint64_t count = 1);
    /// Adds the level's time-weighted mean as one observation, unless the run has ended in its warm-up.
    void mean(std::string_view name, const Level& level);
    /// The result is the sample standard deviation of all observations, or 0 if there are fewer than two.
    void deviation(std::string_view name, const Tally& tally);
    /// The results are `name_p50`, `name_p95` and `name_p99`, and any quantiles that `Model::add_quantile`
    /// has asked for, of all observations. A mean may have the same name.
    void quantiles(std::string_view name, const Histogram& histogram) { quantiles(name, histogram.buckets_); }

private:
    friend class detail::Executor;
    friend class detail::Resource;

    explicit Report(detail::Results& results, std::string_view prefix = "")
        : results_(results), prefix_(prefix) {}

    void quantiles(std::string_view name, const detail::Buckets& buckets);
    /// Adds a time-weighted mean as one observation, unless the run has ended in its warm-up.
    void mean_over_time(std::string_view name, double value);
    /// The full name of a result. It is valid until the next call.
    std::string_view with_prefix(std::string_view name);

    detail::Results& results_;
    /// The object's name and a dot, if it was added by name.
    std::string_view prefix_;
    std::string full_name_;
};

}  // namespace lazywarp
