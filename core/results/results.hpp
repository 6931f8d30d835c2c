#pragma once

#include <array>
#include <lazywarp/histogram.hpp>
#include <lazywarp/types.hpp>
#include <limits>
#include <map>
#include <string>

#include "core/numbers/exact_sum.hpp"
#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

/// By the name of a histogram, the shares that a model wants besides the usual three.
using MoreQuantiles = std::map<std::string, std::vector<double>>;

/// The results that a histogram of this name gives, each with its share of the observations.
std::map<std::string, double> quantiles_of(const std::string& name, const MoreQuantiles& more = {});

/// What objects report, in a form that ranks can merge in any order.
class Results {
public:
    enum class Method : std::uint8_t { sum, minimum, maximum, mean, deviation, level };

    struct Entry {
        unsigned methods = 0;  // one bit for each that was used; two are an error
        std::uint64_t count = 0;
        ExactSum sum;
        ExactSum squares;                                            // of a level: each change times its time
        ExactSum fine_squares;                                       // what rounding has left out of those
        double greatest = -std::numeric_limits<double>::infinity();  // a minimum is kept negated

        void offer(double value);
    };

    Entry& entry(std::string_view name, Method method);
    Buckets& histogram(std::string_view name) { return find(histograms_, name); }
    /// Takes what `Context::tally`, `count` or `level` was given at the time `now`.
    void measure(Method method, std::string_view name, double value, Time now);

    /// The total of `Context::count` so far.
    double counted(std::string_view name) const;

    /// Two totals so far, whose gains from one look to the next make a point of a series.
    struct Ratio {
        double above = 0;
        double below = 0;
    };
    void add_ratio(std::string_view name, double above, double below);
    /// What `Report` was given as levels, by `add_ratio`.
    void add_ratios_of(const Results& other);
    /// The tallies and levels that `measure` was given, without their histograms.
    void add_measures_of(const Results& other);
    /// All of these, at the time `now`.
    std::map<std::string, Ratio> ratios(Time now) const;
    /// Whether `Report` is to add levels as ratios.
    bool keeps_levels = false;

    const std::map<std::string, Buckets, std::less<>>& histograms() const { return histograms_; }

    Bytes save() const;
    void merge(ByteView saved);
    /// At the end time `now`. Throws if a name was reported in two ways.
    std::map<std::string, double> values(Time now, const MoreQuantiles& more = {}) const;
    /// Of those values.
    ResultKinds kinds(Time now, const MoreQuantiles& more = {}) const;

private:
    template <class Value>
    static Value& find(std::map<std::string, Value, std::less<>>& map, std::string_view name) {
        const auto found = map.lower_bound(name);
        return (found != map.end() && found->first == name ? found : map.emplace_hint(found, name, Value{}))
            ->second;
    }

    std::map<std::string, Entry, std::less<>> entries_;
    std::map<std::string, Buckets, std::less<>> histograms_;
    std::map<std::string, std::array<ExactSum, 2>, std::less<>> ratios_;
};

}  // namespace lazywarp::detail
