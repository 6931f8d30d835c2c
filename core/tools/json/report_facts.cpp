#include "core/tools/json/report_facts.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <vector>

#include "core/tools/named_columns.hpp"
#include "core/tools/record_plots.hpp"

namespace lazywarp::detail {
namespace {

using nlohmann::ordered_json;

/// One rank's GVT rounds, thinned to a bounded number of points. Each point stands for equally many rounds,
/// and whenever the points become too many, each pair of them is merged.
class ThinnedRounds {
public:
    /// A point has the values of its last round, but the most memory of any, so that no peak is lost.
    struct Point {
        double wall_seconds = 0;
        double gvt = 0;
        double committed = 0;
        double rolled_back = 0;
        double memory_bytes = 0;

        void merge(const Point& later) {
            const double peak = std::max(memory_bytes, later.memory_bytes);
            *this = later;
            memory_bytes = peak;
        }
    };

    void add(const Point& round) {
        if (rounds_ % rounds_in_a_point_ == 0) points_.emplace_back();
        points_.back().merge(round);
        ++rounds_;
        if (rounds_ == most_points * rounds_in_a_point_) merge_pairs();
    }

    /// A list of points, each a list of its members.
    ordered_json json() const {
        ordered_json list = ordered_json::array();
        for (const Point& point : points_)
            list.push_back(std::array{point.wall_seconds, point.gvt, point.committed, point.rolled_back,
                                      point.memory_bytes});
        return list;
    }

private:
    /// A plot is some hundreds of pixels wide, so more would not show. It must be even.
    static constexpr std::size_t most_points = 400;

    void merge_pairs() {
        for (std::size_t index = 0; index < most_points / 2; ++index) {
            Point merged = points_[2 * index];
            merged.merge(points_[2 * index + 1]);
            points_[index] = merged;
        }
        points_.resize(most_points / 2);
        rounds_in_a_point_ *= 2;
    }

    std::vector<Point> points_;
    std::uint64_t rounds_ = 0;
    std::uint64_t rounds_in_a_point_ = 1;
};

/// A list of {rank, points}.
ordered_json rounds_by_rank(const TraceReader& trace) {
    std::map<std::int64_t, ThinnedRounds> by_rank;
    trace.scan("/gvt", [&](const TableBlock& block) {
        const Column& ranks = number_column(trace, block, "rank");
        const Column& wall_seconds = number_column(trace, block, "wall_seconds");
        const Column& gvts = number_column(trace, block, "gvt");
        const Column& committed = number_column(trace, block, "committed");
        const Column& rolled_back = number_column(trace, block, "rolled_back");
        const Column& memory_bytes = number_column(trace, block, "memory_bytes");
        for (std::size_t row = 0; row < block.rows; ++row) {
            by_rank[ranks.at<std::int64_t>(row)].add({wall_seconds.as_double(row), gvts.as_double(row),
                                                      committed.as_double(row), rolled_back.as_double(row),
                                                      memory_bytes.as_double(row)});
        }
    });
    ordered_json json = ordered_json::array();
    for (const auto& [rank, rounds] : by_rank) json.push_back({{"rank", rank}, {"points", rounds.json()}});
    return json;
}

/// A list of [from, to, events].
ordered_json traffic_rows(const TraceReader& trace) {
    ordered_json json = ordered_json::array();
    trace.scan("/traffic", [&](const TableBlock& block) {
        const Column& from = number_column(trace, block, "from");
        const Column& to = number_column(trace, block, "to");
        const Column& events = number_column(trace, block, "events");
        for (std::size_t row = 0; row < block.rows; ++row)
            json.push_back(
                {from.at<std::int64_t>(row), to.at<std::int64_t>(row), events.at<std::int64_t>(row)});
    });
    return json;
}

/// A list of {rank, points}, where each point is [wall seconds, busy seconds].
ordered_json loads_by_rank(const TraceReader& trace) {
    std::map<std::int64_t, ordered_json> by_rank;
    trace.scan("/load", [&](const TableBlock& block) {
        const Column& ranks = number_column(trace, block, "rank");
        const Column& wall_seconds = number_column(trace, block, "wall_seconds");
        const Column& busy_seconds = number_column(trace, block, "busy_seconds");
        for (std::size_t row = 0; row < block.rows; ++row) {
            ordered_json& points = by_rank[ranks.at<std::int64_t>(row)];
            points.push_back({wall_seconds.at<double>(row), busy_seconds.at<double>(row)});
        }
    });
    ordered_json json = ordered_json::array();
    for (const auto& [rank, points] : by_rank) json.push_back({{"rank", rank}, {"points", points}});
    return json;
}

ordered_json move_rows(const TraceReader& trace) {
    ordered_json json = ordered_json::array();
    trace.scan("/moves", [&](const TableBlock& block) {
        ByteReader reasons = text_column(trace, block, "reason");
        const Column& wall_seconds = number_column(trace, block, "wall_seconds");
        const Column& times = number_column(trace, block, "time");
        const Column& objects = number_column(trace, block, "objects");
        for (std::size_t row = 0; row < block.rows; ++row) {
            json.push_back({{"wall_seconds", wall_seconds.at<double>(row)},
                            {"time", times.at<double>(row)},
                            {"objects", objects.at<std::uint64_t>(row)},
                            {"reason", reasons.get_text()}});
        }
    });
    return json;
}

ordered_json plots_of_records(const TraceReader& trace) {
    ordered_json json = ordered_json::array();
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

/// The rows of /series or /histograms, as `json[name][point of the sweep]`, which is a list of rows with
/// these columns. A single run has only the point 0.
ordered_json rows_by_name(const TraceReader& trace, const std::string& table,
                          const std::vector<std::string>& columns) {
    // More would make the page too long, or a plot too crowded to read. The first ones are kept.
    constexpr std::size_t most_names = 18;
    constexpr std::uint64_t most_points = 8;
    ordered_json json = ordered_json::object();
    trace.scan(table, [&](const TableBlock& block) {
        ByteReader names = text_column(trace, block, "name");
        const bool has_points = block.find("point") != nullptr;
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string name(names.get_text());
            const std::uint64_t point =
                has_points ? number_column(trace, block, "point").at<std::uint64_t>(row) : 0;
            const bool has_room = json.size() < most_names || json.contains(name);
            if (point >= most_points || !has_room) continue;
            ordered_json cells = ordered_json::array();
            for (const std::string& column : columns)
                cells.push_back(number_column(trace, block, column).as_double(row));
            json[name][std::to_string(point)].push_back(std::move(cells));
        }
    });
    return json;
}

}  // namespace

void add_report_facts(const TraceReader& trace, nlohmann::ordered_json& facts) {
    facts["rounds"] = rounds_by_rank(trace);
    facts["traffic"] = traffic_rows(trace);
    facts["loads"] = loads_by_rank(trace);
    facts["moves"] = move_rows(trace);
    facts["plots"] = plots_of_records(trace);
    facts["series"] = rows_by_name(trace, "/series", {"from", "to", "mean"});
    facts["histograms"] = rows_by_name(trace, "/histograms", {"value", "count"});
}

}  // namespace lazywarp::detail
