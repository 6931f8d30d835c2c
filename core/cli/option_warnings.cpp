#include "core/cli/option_warnings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "core/format/trace_filter.hpp"

namespace lazywarp::detail {
namespace {

/// The options that only some engines have, each with those engines.
std::map<std::string, std::vector<EngineKind>> engines_by_option() {
    using enum SessionOptions::Engine;
    return {{"check", {sequential}},
            {"placement", {timewarp, syncsim, simglobal, null_message, deadlock_recovery}},
            {"calendar", {sequential, timewarp, null_message, deadlock_recovery}},
            {"queue", {sequential, timewarp, null_message, deadlock_recovery}},
            {"cancel-via", {timewarp, syncsim, simglobal}},
            {"batch", {syncsim, simglobal}},
            {"lps-per-rank", {timewarp}},
            {"state-saving", {timewarp}},
            {"cancellation", {timewarp}},
            {"gvt", {timewarp}},
            {"optimism", {timewarp}}};
}

void add_experiment_warnings(const CommandLine& command_line, const Options& options,
                             std::vector<std::string>& warnings) {
    const bool limits_rows = command_line.is_given("trace-from") || command_line.is_given("trace-to") ||
                             command_line.is_given("trace-objects");
    if (limits_rows && !options.trace_records) {
        warnings.emplace_back(
            "the trace of an experiment has no events, so --trace-from, --trace-to and --trace-objects do "
            "nothing");
    }
    if (options.trace_events) {
        warnings.emplace_back("the trace of an experiment has no events, so --trace-events does nothing");
    }
    for (const std::string& path : options.trace_filter.tables) {
        const std::string table = path.substr(1);
        const bool is_warned_of = options.trace_events && table == "events";
        if (is_experiment_table(table) || is_warned_of) continue;
        warnings.push_back(fmt::format("the trace of an experiment has no table {}, but only {} and records",
                                       table, fmt::join(experiment_tables, ", ")));
    }
    if (options.log.any()) {
        warnings.emplace_back("--log does not apply to an experiment; run one --seed alone to see its log");
    }
}

void add_engine_warnings(const CommandLine& command_line, const Options& options, int ranks,
                         std::vector<std::string>& warnings) {
    const EngineKind engine = options.engine.kind;
    if (options.engine.calendar == CalendarKind::list && command_line.is_given("queue")) {
        warnings.emplace_back("--queue does not apply to the list calendar");
    }
    for (const auto& [option, engines] : engines_by_option()) {
        if (command_line.is_given(option) && !option_applies(option, engine)) {
            warnings.push_back(
                fmt::format("--{} does not apply to the {} engine", option, engine_name(engine)));
        }
    }
    if (engine == EngineKind::sequential && !options.load_placement.empty()) {
        warnings.emplace_back("--load-placement does not apply to the sequential engine");
    }
    const bool asks_for_moves = command_line.is_given("placement") && moves(options.placing);
    if (asks_for_moves && option_applies("placement", engine) && engine != EngineKind::timewarp) {
        warnings.push_back(fmt::format("the {} engine moves no objects, so they stay where they start",
                                       engine_name(engine)));
    }
    if (engine == EngineKind::sequential && ranks > 1) {
        warnings.push_back(fmt::format("the sequential engine uses only one of the {} ranks", ranks));
    }
}

}  // namespace

bool option_applies(const std::string& option, EngineKind engine) {
    const std::vector<EngineKind> engines = engines_by_option().at(option);
    return std::ranges::find(engines, engine) != engines.end();
}

std::vector<std::string> option_warnings(const CommandLine& command_line, const Options& options, int ranks) {
    std::vector<std::string> warnings;
    const bool shapes_trace = options.trace_compress || options.trace_events || options.trace_records ||
                              !options.trace_filter.words.empty();
    if (shapes_trace && options.trace.empty()) {
        warnings.emplace_back("without --trace, the other --trace options do nothing");
    }
    if (options.design.replications > 0) add_experiment_warnings(command_line, options, warnings);
    add_engine_warnings(command_line, options, ranks, warnings);
    return warnings;
}

}  // namespace lazywarp::detail
