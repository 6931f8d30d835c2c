#include "core/format/observations.hpp"

#include "core/results/stored_buckets.hpp"

namespace lazywarp::detail {

void Observations::add(const Observations& other) {
    if (other.times.size() > times.size()) times = other.times;
    for (const auto& [name, points] : other.series) {
        std::vector<Point>& own = series[name];
        own.resize(std::max(own.size(), points.size()));
        for (std::size_t index = 0; index < points.size(); ++index)
            own[index] = {own[index].sum + points[index].sum, own[index].runs + points[index].runs};
    }
    for (const auto& [name, buckets] : other.histograms) histograms[name].add(buckets);
}

void Observations::encode(Bytes& out) const {
    put_sized(out, std::as_bytes(std::span(times)));
    put(out, std::uint64_t{series.size()});
    for (const auto& [name, points] : series)
        put_text(out, name), put_sized(out, std::as_bytes(std::span(points)));
    put(out, std::uint64_t{histograms.size()});
    for (const auto& [name, buckets] : histograms) put_text(out, name), put_buckets(out, buckets);
}

Observations Observations::decode(ByteReader& in) {
    Observations seen;
    for (ByteReader times(in.get_sized()); !times.empty();) seen.times.push_back(times.get<Time>());
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        std::vector<Point>& points = seen.series[std::string(in.get_text())];
        for (ByteReader stored(in.get_sized()); !stored.empty();) points.push_back(stored.get<Point>());
        if (points.size() >= seen.times.size()) throw std::runtime_error("a stored series is too long");
    }
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        Buckets& buckets = seen.histograms[std::string(in.get_text())];
        buckets = get_buckets(in);
    }
    return seen;
}

std::array<TableBlock, 2> Observations::tables(std::optional<std::uint64_t> point) const {
    using enum ColumnType;
    std::array<TableBlock, 2> tables{
        TableBlock{"/series", {{"name", text}, {"from", float64}, {"to", float64}, {"mean", float64}}},
        TableBlock{"/histograms", {{"name", text}, {"value", float64}, {"count", int64}}}};
    for (const auto& [name, points] : series) {
        for (std::size_t index = 0; index < points.size(); ++index) {
            if (points[index].runs > 0)
                tables[0].add_row(name, times[index], times[index + 1], points[index].mean());
        }
    }
    for (const auto& entry : histograms) {
        entry.second.for_each([&](std::int32_t bucket, std::int64_t count) {
            tables[1].add_row(entry.first, Buckets::value_of(bucket), count);
        });
    }
    for (TableBlock& table : tables) {
        if (!point) break;
        Column& column = table.columns.emplace_back(Column{"point", uint64});
        for (std::uint64_t row = 0; row < table.rows; ++row) put(column.data, *point);
    }
    return tables;
}

}  // namespace lazywarp::detail
