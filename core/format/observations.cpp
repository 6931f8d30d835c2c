#include "core/format/observations.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/results/stored_buckets.hpp"

namespace lazywarp::detail {
namespace {

/// Reads sized bytes that hold plain values end to end, and appends those to `values`.
template <class T>
void append_stored_values(std::vector<T>& values, ByteReader& in) {
    ByteReader stored(in.get_sized());
    while (!stored.empty()) values.push_back(stored.get<T>());
}

TableBlock series_table(const Observations& seen) {
    using enum ColumnType;
    TableBlock table{"/series", {{"name", text}, {"from", float64}, {"to", float64}, {"mean", float64}}};
    for (const auto& [name, points] : seen.series) {
        for (std::size_t index = 0; index < points.size(); ++index) {
            if (points[index].runs == 0) continue;
            table.add_row(name, seen.times[index], seen.times[index + 1], points[index].mean());
        }
    }
    return table;
}

TableBlock histograms_table(const Observations& seen) {
    using enum ColumnType;
    TableBlock table{"/histograms", {{"name", text}, {"value", float64}, {"count", int64}}};
    for (const auto& histogram : seen.histograms) {
        const std::string& name = histogram.first;
        histogram.second.for_each([&](std::int32_t bucket, std::int64_t count) {
            table.add_row(name, Buckets::value_of(bucket), count);
        });
    }
    return table;
}

}  // namespace

void Observations::add(const Observations& other) {
    if (other.times.size() > times.size()) times = other.times;
    for (const auto& [name, points] : other.series) {
        std::vector<Point>& own = series[name];
        own.resize(std::max(own.size(), points.size()));
        for (std::size_t index = 0; index < points.size(); ++index) {
            own[index].sum += points[index].sum;
            own[index].runs += points[index].runs;
        }
    }
    for (const auto& [name, buckets] : other.histograms) histograms[name].add(buckets);
}

void Observations::encode(Bytes& out) const {
    put_sized(out, std::as_bytes(std::span(times)));
    put(out, std::uint64_t{series.size()});
    for (const auto& [name, points] : series) {
        put_text(out, name);
        put_sized(out, std::as_bytes(std::span(points)));
    }
    put(out, std::uint64_t{histograms.size()});
    for (const auto& [name, buckets] : histograms) {
        put_text(out, name);
        put_buckets(out, buckets);
    }
}

Observations Observations::decode(ByteReader& in) {
    Observations seen;
    append_stored_values(seen.times, in);
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        std::vector<Point>& points = seen.series[std::string(in.get_text())];
        append_stored_values(points, in);
        if (points.size() >= seen.times.size()) throw std::runtime_error("a stored series is too long");
    }
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        Buckets& buckets = seen.histograms[std::string(in.get_text())];
        buckets = get_buckets(in);
    }
    return seen;
}

std::array<TableBlock, 2> Observations::tables(std::optional<std::uint64_t> point) const {
    std::array tables{series_table(*this), histograms_table(*this)};
    if (point) {
        for (TableBlock& table : tables) table.add_constant_column("point", *point);
    }
    return tables;
}

}  // namespace lazywarp::detail
