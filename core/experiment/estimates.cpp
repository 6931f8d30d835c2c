#include "core/experiment/estimates.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <lazywarp/histogram.hpp>

namespace lazywarp::detail {
namespace {

/// The most by which a histogram can have rounded a quantile: half the way to the next larger value that it
/// has.
double most_rounding_of(double quantile) {
    const double size = std::abs(quantile);
    if (size == 0 || !std::isfinite(size)) return 0;
    return (Buckets::value_of(Buckets::of(size) + 1) - size) / 2;
}

/// How many standard errors the 95% interval of a mean of `count` values reaches to each side.
double student_t(std::uint64_t count) {
    constexpr double share_below_upper_end = 0.975;
    using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    const boost::math::students_t_distribution<double, InDoubles> distribution(
        static_cast<double>(count - 1));
    return quantile(distribution, share_below_upper_end);
}

}  // namespace

// This is Welford's update, which keeps the mean of equal values exact.
void Estimate::add(double value, double most_rounded_by) {
    ++count;
    const auto runs = static_cast<double>(count);
    const double gap = value - mean;
    if (std::isfinite(gap)) {
        mean += gap / runs;
    } else {
        // The value or the mean is not finite, or the gap has overflowed.
        mean = mean / runs * (runs - 1) + value / runs;
    }
    squares += gap * (value - mean);
    rounding += (most_rounded_by - rounding) / runs;
}

double Estimate::half_width() const {
    const auto runs = static_cast<double>(count);
    return student_t(count) * std::sqrt(squares / (runs - 1) / runs) + rounding;
}

bool Estimate::is_within(double share) const {
    return count >= 2 && mean != 0 && half_width() <= share * std::abs(mean);
}

void Estimates::add(const std::map<std::string, double>& results, const ResultKinds& kinds) {
    auto next_kind = kinds.begin();
    for (const auto& [name, value] : results) {
        const ResultKind kind = *next_kind;
        ++next_kind;
        Result& result = results_[name];
        if (kind == ResultKind::empty) {
            ++result.empty_runs;
            continue;
        }
        if (result.runs_with == 0 && kind == ResultKind::total) {
            result.is_total = true;
            // The earlier runs lacked it, so each of them counts as 0.
            result.estimate.count = runs_ - result.empty_runs;
        }
        ++result.runs_with;
        result.estimate.add(value, kind == ResultKind::quantile ? most_rounding_of(value) : 0);
    }
    ++runs_;
    for (auto& [name, result] : results_) {
        const bool was_lacking = result.estimate.count + result.empty_runs < runs_;
        if (result.is_total && was_lacking) result.estimate.add(0, 0);
    }
}

Estimate Estimates::of(const std::string& name) const {
    const auto found = results_.find(name);
    return found != results_.end() ? found->second.estimate : Estimate{};
}

std::map<std::string, double> Estimates::means() const {
    std::map<std::string, double> means;
    for (const auto& [name, result] : results_) means.emplace_hint(means.end(), name, result.estimate.mean);
    return means;
}

Intervals Estimates::intervals() const {
    Intervals intervals;
    for (const auto& [name, result] : results_) {
        const Estimate& estimate = result.estimate;
        if (estimate.count < 2) continue;
        const double half_width = estimate.half_width();
        intervals[name] = {estimate.mean - half_width, estimate.mean + half_width};
    }
    return intervals;
}

RunCounts Estimates::runs_with() const {
    RunCounts counts;
    for (const auto& [name, result] : results_) counts.emplace_hint(counts.end(), name, result.runs_with);
    return counts;
}

}  // namespace lazywarp::detail
