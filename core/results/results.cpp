#include "core/results/results.hpp"

#include <fmt/format.h>

#include <bit>
#include <lazywarp/error.hpp>
#include <lazywarp/report.hpp>

#include "core/results/stored_buckets.hpp"

namespace lazywarp {

using Method = detail::Results::Method;

std::string_view Report::full(std::string_view name) {
    return prefix_.empty() ? name : full_name_.assign(prefix_).append(name);
}

void Report::quantiles(std::string_view name, const detail::Buckets& buckets) {
    results_.histogram(full(name)).add(buckets);
}

void Report::sum(std::string_view name, double value) {
    results_.entry(full(name), Method::sum).sum.add(value);
}

void Report::minimum(std::string_view name, double value) {
    results_.entry(full(name), Method::minimum).offer(-value);
}

void Report::maximum(std::string_view name, double value) {
    results_.entry(full(name), Method::maximum).offer(value);
}

void Report::mean(std::string_view name, const Tally& tally) { mean(name, tally.sum(), tally.count()); }

void Report::mean(std::string_view name, const Level& level) {
    mean_over_time(name, level.mean(now()));
    if (results_.keeps_levels) results_.add_ratio(full(name), level.area(now()), level.span(now()));
}

void Report::mean_over_time(std::string_view name, double value) {
    if (now() < warm_up()) return mean(name, Tally{});
    mean(name, value);
}

void Report::mean(std::string_view name, double sum, std::uint64_t count) {
    auto& entry = results_.entry(full(name), Method::mean);
    entry.count += count;
    entry.sum.add(sum);
}

void Report::deviation(std::string_view name, const Tally& tally) {
    auto& entry = results_.entry(full(name), Method::deviation);
    if (tally.count() == 0) return;
    entry.count += tally.count();
    entry.sum.add(tally.sum());
    entry.squares.add(tally.variance() * static_cast<double>(tally.count() - 1));
    // The mean's share is subtracted again in the end, so it is kept to more than double precision.
    const detail::Extended share = detail::Extended(tally.sum()) * tally.sum() / tally.count();
    entry.squares.add(static_cast<double>(share));
    entry.squares.add(static_cast<double>(share - static_cast<double>(share)));
    entry.fine_squares.add_quad(detail::Quad{tally.sum()} * tally.sum() / tally.count() - share.quad());
}

namespace detail {
namespace {

// The mean's share cancels most of the squares. Where that leaves few of 64 bits, it takes more.
double deviation_of(const Results::Entry& entry) {
    const Extended sum = entry.sum.value();
    const auto count = static_cast<Extended>(entry.count);
    Extended squares = entry.squares.value() - sum * sum / count;
    if (squares < entry.squares.value() * 0x1p-24) {
        const Quad fine_sum = entry.sum.quad_value();
        squares = static_cast<Extended>(entry.squares.quad_value() + entry.fine_squares.quad_value() -
                                        fine_sum * fine_sum / entry.count);
    }
    return std::sqrt(std::max(static_cast<double>(squares / (count - 1)), 0.0));
}

Extended area_of(const Results::Entry& level, Time now) {
    return level.sum.value() * now - level.squares.value();
}

Method method_of(const Results::Entry& entry) { return static_cast<Method>(std::countr_zero(entry.methods)); }

ResultKind kind_of_entry(const Results::Entry& entry, Time now) {
    switch (method_of(entry)) {
    case Method::minimum:
    case Method::maximum:
        return ResultKind::extreme;
    case Method::mean:
        return entry.count == 0 ? ResultKind::empty : ResultKind::average;
    case Method::deviation:
        return entry.count < 2 ? ResultKind::empty : ResultKind::average;
    case Method::level:
        return now < warm_up.end ? ResultKind::empty : ResultKind::total;
    default:
        return ResultKind::total;
    }
}

double value_of(const Results::Entry& entry, Time now) {
    if (kind_of_entry(entry, now) == ResultKind::empty) return 0;
    const Extended sum = entry.sum.value();
    const auto count = static_cast<Extended>(entry.count);
    switch (method_of(entry)) {
    case Method::minimum:
        return 0 - entry.greatest;
    case Method::maximum:
        return entry.greatest;
    case Method::mean:
        return static_cast<double>(sum / count);
    case Method::deviation:
        return deviation_of(entry);
    case Method::level:
        return static_cast<double>(now > warm_up.end ? area_of(entry, now) / (now - warm_up.end) : sum);
    default:
        return static_cast<double>(sum);
    }
}

}  // namespace

std::map<std::string, double> quantiles_of(const std::string& name, const MoreQuantiles& more) {
    std::map<std::string, double> quantiles{
        {name + "_p50", 0.5}, {name + "_p95", 0.95}, {name + "_p99", 0.99}};
    if (const auto own = more.find(name); own != more.end()) {
        for (const double share : own->second)
            quantiles.emplace(fmt::format("{}_p{:.10g}", name, 100 * share), share);
    }
    return quantiles;
}

// The order of the offers must not matter. So any NaN gives the same NaN, and adding 0 turns -0 into +0.
void Results::Entry::offer(double value) {
    const bool is_unordered = std::isunordered(greatest, value);
    greatest = is_unordered ? std::numeric_limits<double>::quiet_NaN() : std::max(greatest, value + 0.0);
}

Results::Entry& Results::entry(std::string_view name, Method method) {
    Entry& found = find(entries_, name);
    found.methods |= 1U << static_cast<unsigned>(method);
    return found;
}

void Results::measure(Method method, std::string_view name, double value, Time now) {
    Entry& found = entry(name, method);
    Buckets* const buckets = method == Method::mean ? &histogram(name) : nullptr;
    if (method == Method::level) {
        found.squares.add(value * std::max(now, warm_up.end));
    } else if (now < warm_up.end) {
        return;
    }
    ++found.count;
    found.sum.add(value);
    if (buckets != nullptr) buckets->add(Buckets::of(value));
}

double Results::counted(std::string_view name) const {
    const auto found = entries_.find(name);
    return found != entries_.end() ? static_cast<double>(found->second.sum.value()) : 0;
}

void Results::add_ratio(std::string_view name, double above, double below) {
    auto& sums = find(ratios_, name);
    sums[0].add(above);
    sums[1].add(below);
}

void Results::add_ratios_of(const Results& other) {
    for (const auto& [name, sums] : other.ratios_) {
        auto& own = find(ratios_, name);
        own[0].add(sums[0]);
        own[1].add(sums[1]);
    }
}

void Results::add_measures_of(const Results& other) {
    entries_.insert(other.entries_.begin(), other.entries_.end());
}

std::map<std::string, Results::Ratio> Results::ratios(Time now) const {
    std::map<std::string, Ratio> all;
    for (const auto& [name, sums] : ratios_)
        all[name] = {static_cast<double>(sums[0].value()), static_cast<double>(sums[1].value())};
    for (const auto& [name, entry] : entries_) {
        if (entry.methods == 1U << static_cast<unsigned>(Method::mean))
            all[name] = {static_cast<double>(entry.sum.value()), static_cast<double>(entry.count)};
        if (entry.methods == 1U << static_cast<unsigned>(Method::level))
            all[name] = {static_cast<double>(area_of(entry, now)), now - warm_up.end};
    }
    return all;
}

Bytes Results::save() const {
    Bytes out(bytes_of(std::uint64_t{histograms_.size()}));
    for (const auto& [name, buckets] : histograms_) {
        put_text(out, name);
        put_buckets(out, buckets);
    }
    put(out, std::uint64_t{ratios_.size()});
    for (const auto& [name, sums] : ratios_) {
        put_text(out, name);
        for (const ExactSum& sum : sums) sum.save(out);
    }
    for (const auto& [name, entry] : entries_) {
        put_text(out, name);
        put(out, entry.methods);
        put(out, entry.count);
        put(out, entry.greatest);
        entry.sum.save(out);
        entry.squares.save(out);
        entry.fine_squares.save(out);
    }
    return out;
}

void Results::merge(ByteView saved) {
    ByteReader in(saved);
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        Buckets& buckets = histogram(in.get_text());
        buckets.add(get_buckets(in));
    }
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        for (ExactSum& sum : find(ratios_, in.get_text())) sum.add(ExactSum::load(in));
    }
    while (!in.empty()) {
        Entry& entry = find(entries_, in.get_text());
        entry.methods |= in.get<unsigned>();
        entry.count += in.get<std::uint64_t>();
        entry.offer(in.get<double>());
        entry.sum.add(ExactSum::load(in));
        entry.squares.add(ExactSum::load(in));
        entry.fine_squares.add(ExactSum::load(in));
    }
}

std::map<std::string, double> Results::values(Time now, const MoreQuantiles& more) const {
    const auto reject = [](const std::string& name) {
        throw Error(fmt::format(
            "the result '{}' is reported in two ways, such as a mean and a deviation; give each its own name",
            name));
    };
    std::map<std::string, double> values;
    for (const auto& [name, entry] : entries_) {
        if (!std::has_single_bit(entry.methods)) reject(name);
        values.emplace_hint(values.end(), name, value_of(entry, now));
    }
    for (const auto& [name, buckets] : histograms_) {
        for (const auto& [full, share] : quantiles_of(name, more)) {
            if (!values.emplace(full, buckets.quantile(share)).second) reject(full);
        }
    }
    return values;
}

ResultKinds Results::kinds(Time now, const MoreQuantiles& more) const {
    std::map<std::string, ResultKind> by_name;
    for (const auto& [name, entry] : entries_)
        by_name.emplace_hint(by_name.end(), name, kind_of_entry(entry, now));
    for (const auto& [name, buckets] : histograms_) {
        for (const auto& [full, share] : quantiles_of(name, more))
            by_name.emplace(full, buckets.empty() ? ResultKind::empty : ResultKind::quantile);
    }
    ResultKinds kinds;
    kinds.reserve(by_name.size());
    for (const auto& [name, kind] : by_name) kinds.push_back(kind);
    return kinds;
}

}  // namespace detail
}  // namespace lazywarp
