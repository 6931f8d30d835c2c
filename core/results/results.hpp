#pragma once

#include <cstdint>
#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/histogram.hpp>
#include <lazywarp/types.hpp>
#include <limits>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/numbers/exact_sum.hpp"
#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

/// What `Model::add_quantile` was given: by the name of a histogram, the shares that are wanted besides the
/// usual three.
using MoreQuantiles = std::map<std::string, std::vector<double>>;

/// The results that a histogram of this name gives, such as "wait_p95", each with its share, such as 0.95.
std::map<std::string, double> quantiles_of(const std::string& name, const MoreQuantiles& more = {});

/// Collects what a rank's objects give to `Report`, and to `Context::tally`, `count` and `level`.
///
/// All sums are exact, and are rounded only when they are read. So the `Results` of several ranks can be
/// merged in any order, and the values do not depend on where the objects were.
class Results {
public:
    /// How the numbers that are given under one name become a result. Checkpoints store these values.
    enum class Method : std::uint8_t { sum, minimum, maximum, mean, deviation, level };

    /// All that has been given under one name. Each method uses only some of the members.
    struct Entry {
        /// A bit for each method that has been used. More than one is an error of the model.
        unsigned methods = 0;
        std::uint64_t count = 0;
        /// The sum of the observations. For a level it is that of the changes, and so the present value.
        ExactSum sum;
        /// For a deviation, the sum of the squares of the observations. For a level, the sum of each change
        /// times its time.
        ExactSum squares;
        /// For a deviation, what rounding has left out of `squares`.
        ExactSum fine_squares;
        /// The maximum so far. A minimum is kept as the maximum of the negated values.
        double greatest = -std::numeric_limits<double>::infinity();

        /// Raises `greatest` to `value`, if that is greater.
        void offer(double value);
    };

    // Adding. The entry or histogram of a name is made at its first use.

    Entry& entry(std::string_view name, Method method);
    Buckets& histogram(std::string_view name);
    /// Takes what `Context::tally`, `count` or `level` was given at the time `now`.
    void measure(Method method, std::string_view name, double value, Time now);

    Bytes save() const;
    /// Adds all that another `Results` has saved.
    void merge(ByteView saved);

    // Reading.

    /// The results at the end time `now`, by name. Throws if a name was reported in two ways.
    std::map<std::string, double> values(Time now, const MoreQuantiles& more = {}) const;
    /// The kind of each of those values, in the same order.
    ResultKinds kinds(Time now, const MoreQuantiles& more = {}) const;
    /// The total of `Context::count` for this name so far, which is 0 for an unknown name.
    double counted(std::string_view name) const;
    const std::map<std::string, Buckets, std::less<>>& histograms() const { return histograms_; }

    // Series, for `TimedStatistics`. It fills a `Results` of its own at each pause.

    /// A mean so far as the two totals whose quotient it is, such as an area and a span of time. The mean
    /// between two pauses is the quotient of what they have gained.
    struct Ratio {
        double above = 0;
        double below = 0;
    };
    void add_ratio(std::string_view name, double above, double below);
    /// Adds the ratios that `other` was given by `add_ratio`.
    void add_ratios_of(const Results& other);
    /// Copies the entries of `other` whose names are new here. Histograms are left out.
    void add_measures_of(const Results& other);
    /// The ratios that were added, and one for each mean and level among the entries, at the time `now`.
    std::map<std::string, Ratio> ratios(Time now) const;
    /// Whether `Report::mean` is to add each `Level` as a ratio too.
    bool keeps_levels = false;

private:
    struct ExactRatio {
        ExactSum above;
        ExactSum below;
    };

    std::map<std::string, Entry, std::less<>> entries_;
    std::map<std::string, Buckets, std::less<>> histograms_;
    std::map<std::string, ExactRatio, std::less<>> ratios_;
};

}  // namespace lazywarp::detail
