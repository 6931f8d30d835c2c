#include "core/tools/json/model_tables.hpp"

#include <fmt/format.h>

#include "core/tools/record_plots.hpp"

namespace lazywarp::detail {

const Column& column_named(const TraceReader& trace, const TableBlock& block, std::string_view name,
                           bool is_text) {
    const Column* column = block.find(name);
    if (column != nullptr && (column->type == ColumnType::text) == is_text) return *column;
    trace.reject(fmt::format("is corrupt: {} has no column {}", block.path, name));
}

nlohmann::ordered_json plots_of_records(const TraceReader& trace) {
    auto json = nlohmann::ordered_json::array();
    for (const auto& [plot, points, labels] : record_plots(trace)) {
        json.push_back({{"title", plot.title},
                        {"x", plot.x},
                        {"y", plot.y},
                        {"style", static_cast<int>(plot.style)},
                        {"log_x", plot.log_x},
                        {"log_y", plot.log_y},
                        {"points", points},
                        {"labels", labels}});
    }
    return json;
}

nlohmann::ordered_json rows_by_name(const TraceReader& trace, const std::string& table,
                                    const std::vector<std::string>& columns) {
    constexpr std::size_t most_names = 18;
    constexpr std::uint64_t most_points = 8;
    auto json = nlohmann::ordered_json::object();
    trace.scan(table, [&](const TableBlock& block) {
        const bool has_points = block.find("point") != nullptr;
        ByteReader names(column_named(trace, block, "name", true).data);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string name(names.get_text());
            const std::uint64_t point =
                has_points ? column_named(trace, block, "point").at<std::uint64_t>(row) : 0;
            if (point >= most_points || (json.size() == most_names && !json.contains(name))) continue;
            auto& cells = json[name][std::to_string(point)].emplace_back(nlohmann::ordered_json::array());
            for (const std::string& wanted : columns) {
                const Column& column = column_named(trace, block, wanted);
                cells.push_back(column.type == ColumnType::float64
                                    ? column.at<double>(row)
                                    : static_cast<double>(column.at<std::int64_t>(row)));
            }
        }
    });
    return json;
}

}  // namespace lazywarp::detail
