#include "core/experiment/estimates.hpp"

#include <boost/math/distributions/students_t.hpp>

namespace lazywarp::detail {

// Welford's update, which keeps the mean of equal values exact.
void Estimates::add(const std::map<std::string, double>& results) {
    for (const auto& [name, value] : results) moments_.try_emplace(name);
    count_ += 1;
    for (auto& [name, moments] : moments_) {
        const auto found = results.find(name);
        const double value = found != results.end() ? found->second : 0;
        const double gap = value - moments.mean;
        moments.mean = std::isfinite(gap) ? moments.mean + gap / count_ : moments.mean + value;
        moments.squares += gap * (value - moments.mean);
    }
}

std::map<std::string, double> Estimates::means() const {
    std::map<std::string, double> means;
    for (const auto& [name, moments] : moments_) means.emplace_hint(means.end(), name, moments.mean);
    return means;
}

double Estimates::student_t() const {
    using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    return quantile(boost::math::students_t_distribution<double, InDoubles>(count_ - 1), 0.975);
}

double Estimates::half_width(const Moments& moments, double t) const {
    return t * std::sqrt(moments.squares / (count_ - 1) / count_);
}

Intervals Estimates::intervals() const {
    Intervals intervals;
    if (count_ < 2) return intervals;
    const double t = student_t();
    for (const auto& [name, moments] : moments_)
        intervals[name] = {moments.mean - half_width(moments, t), moments.mean + half_width(moments, t)};
    return intervals;
}

bool Estimates::is_within(const std::string& result, double share) const {
    const auto found = moments_.find(result);
    return count_ >= 2 && found != moments_.end() && found->second.mean != 0 &&
           half_width(found->second, student_t()) <= share * std::abs(found->second.mean);
}

}  // namespace lazywarp::detail
