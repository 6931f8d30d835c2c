#include "core/results/results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/error.hpp>

#include "core/results/stored_buckets.hpp"

namespace lazywarp::detail {
namespace {

using Method = Results::Method;

/// Like `map[name]`, but makes no string of a name that is there already.
template <class Value>
Value& find_or_add(std::map<std::string, Value, std::less<>>& map, std::string_view name) {
    const auto found = map.lower_bound(name);
    if (found != map.end() && found->first == name) return found->second;
    const auto added = map.emplace_hint(found, name, Value{});
    return added->second;
}

unsigned bit_of(Method method) { return 1U << static_cast<unsigned>(method); }

Method method_of(const Results::Entry& entry) { return static_cast<Method>(std::countr_zero(entry.methods)); }

/// The sum of the squares, less the mean's share, is the sum of the squared distances from the mean.
double deviation_of(const Results::Entry& entry) {
    // If less than this share of the squares is left, so are fewer than 40 of their 64 bits. The subtraction
    // is then done again in quadruple precision.
    constexpr double least_share_left = 0x1p-24;

    const Extended sum = entry.sum.value();
    const auto count = static_cast<Extended>(entry.count);
    Extended distances = entry.squares.value() - sum * sum / count;
    if (distances < entry.squares.value() * least_share_left) {
        const Quad fine_sum = entry.sum.quad_value();
        const Quad fine_squares = entry.squares.quad_value() + entry.fine_squares.quad_value();
        distances = static_cast<Extended>(fine_squares - fine_sum * fine_sum / entry.count);
    }
    const auto variance = static_cast<double>(distances / (count - 1));
    return std::sqrt(std::max(variance, 0.0));
}

/// The integral of a level up to `now`. A change of c at the time t adds c * (now - t), so the changes may
/// come in any order.
Extended area_of(const Results::Entry& level, Time now) {
    return level.sum.value() * now - level.squares.value();
}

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

[[noreturn]] void reject_ambiguous_result(const std::string& name) {
    throw Error(fmt::format(
        "the result '{}' is reported in two ways, such as a mean and a deviation; give each its own name",
        name));
}

double value_of(const Results::Entry& entry, Time now) {
    if (kind_of_entry(entry, now) == ResultKind::empty) return 0;
    const Extended sum = entry.sum.value();
    const auto count = static_cast<Extended>(entry.count);
    switch (method_of(entry)) {
    case Method::minimum:
        // Unlike a negation, this gives +0 for 0.
        return 0 - entry.greatest;
    case Method::maximum:
        return entry.greatest;
    case Method::mean:
        return static_cast<double>(sum / count);
    case Method::deviation:
        return deviation_of(entry);
    case Method::level:
        // Over no time, the mean of a level is its value.
        if (!(now > warm_up.end)) return static_cast<double>(sum);
        return static_cast<double>(area_of(entry, now) / (now - warm_up.end));
    default:
        return static_cast<double>(sum);
    }
}

}  // namespace

std::map<std::string, double> quantiles_of(const std::string& name, const MoreQuantiles& more) {
    std::map<std::string, double> quantiles{
        {name + "_p50", 0.5}, {name + "_p95", 0.95}, {name + "_p99", 0.99}};
    if (const auto own = more.find(name); own != more.end()) {
        for (const double share : own->second) {
            quantiles.emplace(fmt::format("{}_p{:.10g}", name, 100 * share), share);
        }
    }
    return quantiles;
}

// The order of the offers must not matter. So any NaN gives the same NaN, and adding 0 turns -0 into +0.
void Results::Entry::offer(double value) {
    const bool is_unordered = std::isunordered(greatest, value);
    greatest = is_unordered ? std::numeric_limits<double>::quiet_NaN() : std::max(greatest, value + 0.0);
}

Results::Entry& Results::entry(std::string_view name, Method method) {
    Entry& found = find_or_add(entries_, name);
    found.methods |= bit_of(method);
    return found;
}

Buckets& Results::histogram(std::string_view name) { return find_or_add(histograms_, name); }

void Results::measure(Method method, std::string_view name, double value, Time now) {
    // A name gives its results even if it is used only during the warm-up, so these come first.
    Entry& found = entry(name, method);
    Buckets* buckets = nullptr;
    if (method == Method::mean) buckets = &histogram(name);

    if (method == Method::level) {
        // A change during the warm-up counts as made at its end.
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
    ExactRatio& ratio = find_or_add(ratios_, name);
    ratio.above.add(above);
    ratio.below.add(below);
}

void Results::add_ratios_of(const Results& other) {
    for (const auto& [name, ratio] : other.ratios_) {
        ExactRatio& own = find_or_add(ratios_, name);
        own.above.add(ratio.above);
        own.below.add(ratio.below);
    }
}

void Results::add_measures_of(const Results& other) {
    entries_.insert(other.entries_.begin(), other.entries_.end());
}

std::map<std::string, Results::Ratio> Results::ratios(Time now) const {
    std::map<std::string, Ratio> all;
    for (const auto& [name, ratio] : ratios_) {
        all[name] = {static_cast<double>(ratio.above.value()), static_cast<double>(ratio.below.value())};
    }
    for (const auto& [name, entry] : entries_) {
        if (entry.methods == bit_of(Method::mean)) {
            all[name] = {static_cast<double>(entry.sum.value()), static_cast<double>(entry.count)};
        } else if (entry.methods == bit_of(Method::level)) {
            all[name] = {static_cast<double>(area_of(entry, now)), now - warm_up.end};
        }
    }
    return all;
}

// Checkpoints hold these bytes: the number of histograms and each of them, the same for the ratios, and then
// the entries up to the end.
Bytes Results::save() const {
    Bytes out(bytes_of(std::uint64_t{histograms_.size()}));
    for (const auto& [name, buckets] : histograms_) {
        put_text(out, name);
        put_buckets(out, buckets);
    }
    put(out, std::uint64_t{ratios_.size()});
    for (const auto& [name, ratio] : ratios_) {
        put_text(out, name);
        ratio.above.save(out);
        ratio.below.save(out);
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
        ExactRatio& ratio = find_or_add(ratios_, in.get_text());
        ratio.above.add(ExactSum::load(in));
        ratio.below.add(ExactSum::load(in));
    }
    while (!in.empty()) {
        Entry& entry = find_or_add(entries_, in.get_text());
        entry.methods |= in.get<unsigned>();
        entry.count += in.get<std::uint64_t>();
        entry.offer(in.get<double>());
        entry.sum.add(ExactSum::load(in));
        entry.squares.add(ExactSum::load(in));
        entry.fine_squares.add(ExactSum::load(in));
    }
}

std::map<std::string, double> Results::values(Time now, const MoreQuantiles& more) const {
    std::map<std::string, double> values;
    for (const auto& [name, entry] : entries_) {
        if (!std::has_single_bit(entry.methods)) reject_ambiguous_result(name);
        values.emplace_hint(values.end(), name, value_of(entry, now));
    }
    for (const auto& [name, buckets] : histograms_) {
        for (const auto& [quantile_name, share] : quantiles_of(name, more)) {
            if (values.contains(quantile_name)) reject_ambiguous_result(quantile_name);
            values.emplace(quantile_name, buckets.quantile(share));
        }
    }
    return values;
}

ResultKinds Results::kinds(Time now, const MoreQuantiles& more) const {
    std::map<std::string, ResultKind> by_name;
    for (const auto& [name, entry] : entries_) {
        by_name.emplace_hint(by_name.end(), name, kind_of_entry(entry, now));
    }
    for (const auto& [name, buckets] : histograms_) {
        const ResultKind kind = buckets.empty() ? ResultKind::empty : ResultKind::quantile;
        for (const auto& [quantile_name, share] : quantiles_of(name, more)) {
            by_name.emplace(quantile_name, kind);
        }
    }
    ResultKinds kinds;
    kinds.reserve(by_name.size());
    for (const auto& [name, kind] : by_name) kinds.push_back(kind);
    return kinds;
}

}  // namespace lazywarp::detail
