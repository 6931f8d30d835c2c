#include "core/experiment/result_tables.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/experiment/summary_points.hpp"

namespace lazywarp::detail {
namespace {

/// A swept parameter's column gets this prefix if one of the table's own columns has its name.
constexpr const char* parameter_prefix = "parameter.";

/// A flag is written as the text "true" or "false".
ColumnType column_type_for(const SweepPoint::Value& value) {
    if (std::holds_alternative<std::int64_t>(value)) return ColumnType::int64;
    if (std::holds_alternative<std::uint64_t>(value)) return ColumnType::uint64;
    if (std::holds_alternative<double>(value)) return ColumnType::float64;
    return ColumnType::text;
}

/// Builds a table whose first columns are the swept parameters.
class PointTable {
public:
    /// All points have the same parameters, so any will do as the `example`.
    PointTable(std::string path, const SweepPoint& example, const std::vector<Column>& own_columns)
        : table{std::move(path), {}} {
        for (const auto& [name, value] : example.parameters) {
            const bool is_taken = std::ranges::find(own_columns, name, &Column::name) != own_columns.end();
            table.columns.push_back({is_taken ? parameter_prefix + name : name, column_type_for(value)});
        }
        table.columns.insert(table.columns.end(), own_columns.begin(), own_columns.end());
    }

    /// Adds a row with the point's parameters, and then one cell for each of the table's own columns.
    template <class... Cells>
    void add(const SweepPoint& point, const Cells&... cells) {
        Column* column = table.columns.data();
        const auto add_cell = [&](const auto& cell) {
            column->add(cell);
            ++column;
        };
        for (const auto& [name, value] : point.parameters) {
            if (column->type == ColumnType::text) {
                add_cell(text_of_value(value));
            } else {
                std::visit(add_cell, value);
            }
        }
        (add_cell(cells), ...);
        ++table.rows;
    }

    TableBlock table;
};

/// Adds a column to the table of results, with one `part` of each result's difference from the baseline.
void add_difference_column(TableBlock& table, const std::vector<SweepPoint>& points,
                           const std::string& heading, double Difference::*part) {
    for (Column& swept : table.columns) {
        if (swept.name == heading) swept.name = parameter_prefix + heading;
    }
    Column column{heading, ColumnType::float64};
    for (const SweepPoint& point : points) {
        for (const auto& [name, mean] : point.results) {
            const auto found = point.differences.find(name);
            column.add(found != point.differences.end() ? found->second.*part : double{NAN});
        }
    }
    table.columns.push_back(std::move(column));
}

}  // namespace

TableBlock results_table(const std::vector<SweepPoint>& points) {
    using enum ColumnType;
    PointTable rows("/results", points.front(),
                    {{"point", uint64},
                     {"result", text},
                     {"mean", float64},
                     {"low", float64},
                     {"high", float64},
                     {"replications", uint64},
                     {"runs_with", uint64}});
    for (std::uint64_t index = 0; index < points.size(); ++index) {
        const SweepPoint& point = points[index];
        for (const auto& [name, mean] : point.results) {
            const auto found = point.intervals.find(name);
            const auto [low, high] =
                found != point.intervals.end() ? found->second : std::array<double, 2>{NAN, NAN};
            rows.add(point, index, name, mean, low, high, std::uint64_t{point.replications.size()},
                     point.runs_with.at(name));
        }
    }
    if (has_baseline(points)) {
        add_difference_column(rows.table, points, "difference", &Difference::mean);
        add_difference_column(rows.table, points, "difference_low", &Difference::low);
        add_difference_column(rows.table, points, "difference_high", &Difference::high);
    }
    return std::move(rows.table);
}

void list_replications(const SweepPoint& point, std::uint64_t index, const RunValues& values,
                       const std::function<void(const TableBlock&)>& append) {
    // Larger blocks take fewer writes, and more memory.
    constexpr std::uint64_t block_rows = 16384;
    using enum ColumnType;
    PointTable all("/replications", point,
                   {{"point", uint64}, {"seed", uint64}, {"result", text}, {"value", float64}});
    PointTable empty("/empty", point, {{"point", uint64}, {"seed", uint64}, {"result", text}});
    for (std::size_t number = 0; number < point.replications.size(); ++number) {
        Replication run = point.replications[number];
        values.fill(number, run);
        for (const auto& [name, value] : run.results) all.add(point, index, run.seed, name, value);
        for (const std::string& name : run.empty) empty.add(point, index, run.seed, name);
        const bool is_last = number + 1 == point.replications.size();
        if (all.table.rows < block_rows && !is_last) continue;
        for (TableBlock* table : {&all.table, &empty.table}) {
            append(*table);
            table->clear_rows();
        }
    }
}

}  // namespace lazywarp::detail
