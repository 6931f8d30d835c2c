#include <lazywarp/report.hpp>

#include "core/numbers/extended.hpp"
#include "core/results/results.hpp"

namespace lazywarp {

using detail::Results;

std::string_view Report::with_prefix(std::string_view name) {
    if (prefix_.empty()) return name;
    full_name_.assign(prefix_);
    full_name_.append(name);
    return full_name_;
}

void Report::sum(std::string_view name, double value) {
    results_.entry(with_prefix(name), Results::Method::sum).sum.add(value);
}

void Report::minimum(std::string_view name, double value) {
    results_.entry(with_prefix(name), Results::Method::minimum).offer(-value);
}

void Report::maximum(std::string_view name, double value) {
    results_.entry(with_prefix(name), Results::Method::maximum).offer(value);
}

void Report::mean(std::string_view name, const Tally& tally) { mean(name, tally.sum(), tally.count()); }

void Report::mean(std::string_view name, double sum, std::uint64_t count) {
    Results::Entry& entry = results_.entry(with_prefix(name), Results::Method::mean);
    entry.count += count;
    entry.sum.add(sum);
}

void Report::mean(std::string_view name, const Level& level) {
    mean_over_time(name, level.mean(now()));
    if (results_.keeps_levels) results_.add_ratio(with_prefix(name), level.area(now()), level.span(now()));
}

void Report::mean_over_time(std::string_view name, double value) {
    if (now() < warm_up()) {
        // The result exists, but has no observation.
        mean(name, Tally{});
    } else {
        mean(name, value);
    }
}

// A tally has the squares of the distances from its own mean, which cannot be added to another's. The plain
// squares can. They exceed those by the mean's share, which is the square of the sum over the count.
void Report::deviation(std::string_view name, const Tally& tally) {
    Results::Entry& entry = results_.entry(with_prefix(name), Results::Method::deviation);
    if (tally.count() == 0) return;
    entry.count += tally.count();
    entry.sum.add(tally.sum());
    entry.squares.add(tally.variance() * static_cast<double>(tally.count() - 1));

    // The mean's share is subtracted again in the end, so it is kept to more than double precision: its first
    // 64 bits as two doubles, and the rest in `fine_squares`.
    const detail::Extended share = detail::Extended(tally.sum()) * tally.sum() / tally.count();
    const auto leading_part = static_cast<double>(share);
    entry.squares.add(leading_part);
    entry.squares.add(static_cast<double>(share - leading_part));
    const detail::Quad fine_share = detail::Quad{tally.sum()} * tally.sum() / tally.count();
    entry.fine_squares.add_quad(fine_share - share.quad());
}

void Report::quantiles(std::string_view name, const detail::Buckets& buckets) {
    results_.histogram(with_prefix(name)).add(buckets);
}

}  // namespace lazywarp
