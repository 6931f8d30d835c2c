#include "core/experiment/result_files.hpp"

#include <algorithm>
#include <filesystem>
#include <string>

#include "core/experiment/estimates.hpp"
#include "core/experiment/result_tables.hpp"
#include "core/experiment/summary_points.hpp"
#include "core/format/csv.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_reader.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// Whether the file can be read, and holds exactly this text.
bool file_has_text(const std::filesystem::path& path, const std::string& text) {
    Bytes content;
    const auto fault = attempt([&] {
        const File file(path, File::Mode::read);
        if (file.size() == text.size()) file.read_at(0, {content.extend(text.size()), text.size()});
    });
    return !fault && text_of(content) == text;
}

std::string results_as_csv(const std::filesystem::path& trace) {
    std::string text;
    TraceReader(trace).scan("/results", [&](const TableBlock& block) { text += csv_rows(block); });
    return text;
}

bool have_same_results(const std::filesystem::path& a, const std::filesystem::path& b) {
    bool are_same = false;
    attempt([&] { are_same = results_as_csv(a) == results_as_csv(b); });
    return are_same;
}

/// Whether the trace `own` has every table that `other` has.
bool has_tables_of(const std::filesystem::path& own, const std::filesystem::path& other) {
    const TraceReader trace(own);
    return std::ranges::all_of(TraceReader(other).tables(),
                               [&](const TableBlock& table) { return trace.find(table.path) != nullptr; });
}

/// Whether the `earlier` trace says nothing that the `draft` with this `header` does not, and so can go.
bool is_superseded(const std::filesystem::path& earlier, const std::filesystem::path& draft,
                   const TraceHeader& header) {
    TraceHeader old;
    const auto fault = attempt([&] { old = TraceReader(earlier).header(); });
    if (fault) return false;
    const bool has_same_header = old.run == header.run && old.digest == header.digest &&
                                 old.filter == header.filter && old.statistics == header.statistics;
    // A sweep over what changes only the statistics leaves the digest as it is, so the results are compared
    // too.
    return has_same_header && have_same_results(earlier, draft) && has_tables_of(draft, earlier);
}

/// Adds a column with one value in all rows. If the model has a column of that name, it keeps the name.
void add_run_column(TableBlock& table, const std::string& name, std::uint64_t value) {
    const bool is_name_taken = table.find(name) != nullptr;
    table.add_constant_column(is_name_taken ? "run." + name : name, value);
}

}  // namespace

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
        add_run_column(table, "point", point);
        add_run_column(table, "seed", seed);
        trace_file().append(table);
    }
}

void ResultFiles::write(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
                        const std::vector<const Observations*>& observations) {
    if (trace_) write_trace(summary, run, values, observations);
    if (csv_) write_csv(points_of(summary));
}

void ResultFiles::write(const Summary& summary, const ResultKinds& kinds) const {
    if (!csv_) return;
    // The run is written as an experiment with one point and one replication.
    Estimates estimates;
    estimates.add(summary.results, kinds);
    write_csv({SweepPoint{{}, summary.results, {}, {Replication{}}, estimates.runs_with()}});
}

void ResultFiles::write_csv(const std::vector<SweepPoint>& points) const {
    const TableBlock table = results_table(points);
    const std::string text = csv_heading(table) + csv_rows(table);
    const Draft draft(*csv_);
    File(draft.path(), File::Mode::create).write(std::as_bytes(std::span(text)));
    if (!file_has_text(csv_->path(), text)) csv_->keep_earlier(notes_);
    draft.publish();
}

void ResultFiles::write_trace(const Summary& summary, const RunIdentity& run,
                              const std::vector<RunValues>& values,
                              const std::vector<const Observations*>& observations) {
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
    for (std::uint64_t index = 0; index < std::min(points.size(), observations.size()); ++index) {
        list_replications(points[index], index, values[index], append);
        for (const TableBlock& table : observations[index]->tables(index)) append(table);
    }
    // The tables that no experiment has were warned of at the start.
    TraceFilter possible = options_.trace_filter;
    std::erase_if(possible.tables,
                  [](const std::string& path) { return !is_experiment_table(path.substr(1)); });
    possible.warn_of_missing(file.paths(), notes_);
    file.close(header);
    if (!is_superseded(trace_->path(), draft.path(), header)) trace_->keep_earlier(notes_);
    draft.publish();
}

}  // namespace lazywarp::detail
