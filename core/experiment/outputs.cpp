#include "core/experiment/outputs.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/experiment/estimates.hpp"
#include "core/format/csv.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_reader.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// A table whose first columns are the swept parameters.
class PointTable {
public:
    PointTable(std::string path, const SweepPoint& any, const std::vector<Column>& own)
        : table{std::move(path), {}} {
        for (const auto& [name, value] : any.parameters) {
            const bool is_taken = std::any_of(
                own.begin(), own.end(), [&name = name](const Column& column) { return column.name == name; });
            constexpr std::array types{ColumnType::text, ColumnType::int64, ColumnType::uint64,
                                       ColumnType::float64, ColumnType::text};
            table.columns.push_back({is_taken ? "parameter." + name : name, types.at(value.index())});
        }
        table.columns.insert(table.columns.end(), own.begin(), own.end());
    }

    template <class... Cells>
    void add(const SweepPoint& point, const Cells&... cells) {
        Column* column = table.columns.data();
        for (const auto& [name, value] : point.parameters) {
            if (column->type == ColumnType::text) {
                column++->add(text_of_value(value));
            } else {
                std::visit([&](const auto& number) { column++->add(number); }, value);
            }
        }
        (column++->add(cells), ...);
        ++table.rows;
    }

    TableBlock table;
};

/// Adds three columns to the table of results, if there is a baseline.
void add_differences(TableBlock& table, const std::vector<SweepPoint>& points) {
    if (std::ranges::all_of(points, [](const SweepPoint& point) { return point.differences.empty(); }))
        return;
    const std::array<std::pair<std::string, double Difference::*>, 3> parts{
        {{"difference", &Difference::mean},
         {"difference_low", &Difference::low},
         {"difference_high", &Difference::high}}};
    for (const auto& [heading, part] : parts) {
        for (Column& swept : table.columns) {
            if (swept.name == heading) swept.name = "parameter." + heading;
        }
        Column column{heading, ColumnType::float64};
        for (const SweepPoint& point : points) {
            for (const auto& [name, mean] : point.results)
                column.add(point.differences.contains(name) ? point.differences.at(name).*part : double{NAN});
        }
        table.columns.push_back(std::move(column));
    }
}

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
    add_differences(rows.table, points);
    return std::move(rows.table);
}

/// Gives `append` the rows of /replications and /empty, in blocks that take little memory.
void list_replications(const SweepPoint& point, std::uint64_t index, const RunValues& values,
                       const std::function<void(const TableBlock&)>& append) {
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
        if (all.table.rows < block_rows && number + 1 < point.replications.size()) continue;
        for (TableBlock* table : {&all.table, &empty.table}) {
            append(*table);
            table->clear_rows();
        }
    }
}

bool has_text(const std::filesystem::path& path, const std::string& text) {
    Bytes old;
    return !attempt([&] {
        const File file(path, File::Mode::read);
        if (file.size() == text.size()) file.read_at(0, {old.extend(text.size()), text.size()});
    }) && text_of(old) == text;
}

/// A sweep over what changes only the statistics leaves the digest as it is.
bool has_results_of(const std::filesystem::path& a, const std::filesystem::path& b) {
    std::array<std::string, 2> texts;
    const auto read = [](const std::filesystem::path& path, std::string& text) {
        TraceReader(path).scan("/results", [&](const TableBlock& block) { text += csv_rows(block); });
    };
    return !attempt([&] { read(a, texts[0]), read(b, texts[1]); }) && texts[0] == texts[1];
}

bool has_tables_of(const std::filesystem::path& own, const std::filesystem::path& other) {
    const TraceReader trace(own);
    return std::ranges::all_of(TraceReader(other).tables(),
                               [&](const TableBlock& table) { return trace.find(table.path) != nullptr; });
}

/// A column of the model's own keeps its name.
void add_constant_column(TableBlock& table, const std::string& name, std::uint64_t value) {
    Column column{table.find(name) == nullptr ? name : "run." + name, ColumnType::uint64};
    for (std::uint64_t row = 0; row < table.rows; ++row) column.add(value);
    table.columns.push_back(std::move(column));
}

}  // namespace

std::vector<SweepPoint> points_of(const Summary& summary) {
    if (!summary.sweep.empty()) return summary.sweep;
    return {SweepPoint{{}, summary.results, summary.intervals, summary.replications, summary.runs_with}};
}

std::string text_of_value(const SweepPoint::Value& value) {
    return std::visit([](const auto& held) { return fmt::format("{}", held); }, value);
}

ResultFiles::ResultFiles(const Options& options, std::ostream& notes) : options_(options), notes_(notes) {
    if (!options.csv.empty()) csv_.emplace(options.csv);
    if (!options.trace.empty() && options.design.replications > 0) trace_.emplace(options.trace);
}

TraceFile& ResultFiles::trace_file() {
    if (!trace_draft_) trace_draft_.emplace(*trace_);
    if (!trace_file_) trace_file_.emplace(trace_draft_->path(), options_.trace_compress);
    return *trace_file_;
}

void ResultFiles::add_records(std::uint64_t point, std::uint64_t seed, ByteView records) {
    for (ByteReader in(records); !in.empty();) {
        TableBlock table = TableBlock::decode(in.get_sized());
        add_constant_column(table, "point", point);
        add_constant_column(table, "seed", seed);
        trace_file().append(table);
    }
}

void ResultFiles::write(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
                        const std::vector<const Observations*>& seen) {
    if (trace_) write_trace(summary, run, values, seen);
    if (csv_) write_csv(points_of(summary));
}

void ResultFiles::write(const Summary& summary, const ResultKinds& kinds) const {
    if (!csv_) return;
    Estimates estimates;
    estimates.add(summary.results, kinds);
    write_csv({SweepPoint{{}, summary.results, {}, {Replication{}}, estimates.runs_with()}});
}

void ResultFiles::write_csv(const std::vector<SweepPoint>& points) const {
    const TableBlock table = results_table(points);
    const std::string text = csv_heading(table) + csv_rows(table);
    const Draft draft(*csv_);
    File(draft.path(), File::Mode::create).write(std::as_bytes(std::span(text)));
    if (!has_text(csv_->path(), text)) csv_->keep_earlier(notes_);
    draft.publish();
}

void ResultFiles::write_trace(const Summary& summary, const RunIdentity& run,
                              const std::vector<RunValues>& values,
                              const std::vector<const Observations*>& seen) {
    const TraceHeader header{.run = run,
                             .filter = options_.trace_filter.words,
                             .digest = std::stoull(summary.digest, nullptr, 16),
                             .stop_reason = summary.stop_reason,
                             .reached = summary.end,
                             .summary = summary_json(summary),
                             .complete = true,
                             .statistics = options_.statistics_words()};
    TraceFile& file = trace_file();
    const Draft& draft = *trace_draft_;
    const auto append = [&](const TableBlock& table) {
        if (table.rows > 0 && options_.trace_filter.keeps_table(table.path)) file.append(table);
    };
    const std::vector<SweepPoint> points = points_of(summary);
    append(results_table(points));
    for (std::uint64_t index = 0; index < std::min(points.size(), seen.size()); ++index) {
        list_replications(points[index], index, values[index], append);
        for (const TableBlock& table : seen[index]->tables(index)) append(table);
    }
    // The tables that no experiment has were warned of at the start.
    TraceFilter possible = options_.trace_filter;
    std::erase_if(possible.tables,
                  [](const std::string& path) { return !is_experiment_table(path.substr(1)); });
    possible.warn_of_missing(file.paths(), notes_);
    file.close(header);
    TraceHeader old;
    const bool is_same = !attempt([&] { old = TraceReader(trace_->path()).header(); }) && old.run == run &&
                         old.digest == header.digest && old.filter == header.filter &&
                         has_results_of(trace_->path(), draft.path()) &&
                         old.statistics == header.statistics && has_tables_of(draft.path(), trace_->path());
    if (!is_same) trace_->keep_earlier(notes_);
    draft.publish();
}

}  // namespace lazywarp::detail
