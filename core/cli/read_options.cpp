#include "core/cli/read_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>

#include "core/cli/parse.hpp"
#include "core/cli/read_design.hpp"

namespace lazywarp::detail {
namespace {

/// The options that only some engines have.
std::map<std::string, std::vector<EngineKind>> engine_options() {
    using enum EngineKind;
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

bool applies(const std::string& option, EngineKind engine) {
    const std::vector<EngineKind> engines = engine_options().at(option);
    return std::find(engines.begin(), engines.end(), engine) != engines.end();
}

/// Then the run must stay with that engine. An option that is given its default value changes nothing.
bool tunes_time_warp(const EngineOptions& given) {
    const EngineOptions usual;
    return given.lps_per_rank != usual.lps_per_rank || given.state_saving != usual.state_saving ||
           given.cancellation != usual.cancellation || given.cancel_via != usual.cancel_via ||
           given.gvt != usual.gvt || given.optimism.mode != usual.optimism.mode;
}

Optimism parse_optimism(const std::string& word) {
    if (word == "adaptive") return {};
    if (word == "unlimited") return {Optimism::Mode::unlimited};
    try {
        return {Optimism::Mode::window, parse_number<double>("optimism", word, 0, INFINITY)};
    } catch (const UsageError&) {
        throw UsageError(
            fmt::format("--optimism must be adaptive, unlimited or a time of at least 0, not '{}'", word));
    }
}

void read_engine_options(CommandLine& line, Options& options) {
    options.engine.lps_per_rank = static_cast<std::uint32_t>(
        line.number<std::uint64_t>("lps-per-rank", 1, "Logical processes on each rank", 1, 65536));
    options.placing =
        static_cast<Placing>(line.choice("placement", placing_names(), "How objects are dealt to ranks"));
    options.engine.calendar = static_cast<CalendarKind>(
        line.choice("calendar", {"lazy-hybrid", "hybrid", "list"}, "How unprocessed events are kept"));
    options.engine.queue =
        static_cast<QueueKind>(line.choice("queue", queue_names(), "The calendar's future part"));
    options.engine.cancellation = static_cast<Cancellation>(
        line.choice("cancellation", {"aggressive", "lazy"}, "When a rollback cancels what was sent"));
    options.engine.state_saving = static_cast<StateSaving>(
        line.choice("state-saving", {"lazy", "eager", "periodic"}, "When objects are saved"));
    options.engine.cancel_via = static_cast<CancelVia>(
        line.choice("cancel-via", {"auto", "rma", "messages"}, "How a cancellation reaches another rank"));
    options.engine.gvt =
        static_cast<gvt::Policy>(line.choice("gvt", {"lazy", "eager"}, "When a GVT round starts"));
    line.option("batch", "R", "self-tuning", "Events in each cycle of syncsim and simglobal",
                [&](const std::string& word) {
                    options.engine.batch = parse_number<std::uint64_t>("batch", word, 1, 1 << 24);
                });
    line.option("optimism", "WORD|T", "adaptive",
                "How far a rank may run ahead: adaptive, unlimited or a time",
                [&](const std::string& word) { options.engine.optimism = parse_optimism(word); });
}

std::pair<ObjectId, ObjectId> parse_objects(const std::string& item) {
    const auto id = [](const std::string& word, ObjectId least) {
        return static_cast<ObjectId>(parse_number<std::uint64_t>("trace-objects", word, least, ~ObjectId{0}));
    };
    const std::size_t dash = item.find('-', 1);
    const ObjectId first = id(item.substr(0, dash), 0);
    return {first, dash == std::string::npos ? first : id(item.substr(dash + 1), first)};
}

void read_log_categories(CommandLine& line, Options& options) {
    const std::vector<std::string> names = log_category_names();
    const std::string help =
        fmt::format("Say why the engine does what it does, for any of {}", fmt::join(names, ", "));
    line.option("log", "LIST", "", help, [&](const std::string& word) {
        for (const std::string& item : split_list(word)) options.log.set(parse_choice("log", item, names));
    });
}

void read_trace_options(CommandLine& line, Options& options) {
    options.trace = line.path("trace", "Write an HDF5 trace");
    options.trace_compress = line.flag("trace-compress", "Compress the trace");
    TraceFilter& filter = options.trace_filter;
    const auto limit = [&](const std::string& name, const char* hint, const char* help,
                           const CommandLine::Reader& read) {
        line.option(name, hint, "", help, [&](const std::string& word) {
            read(word);
            filter.words += fmt::format("{}--{} {}", filter.words.empty() ? "" : " ", name, word);
        });
    };
    limit("trace-from", "T", "Trace nothing before this time", [&](const std::string& word) {
        filter.from = parse_number<double>("trace-from", word, 0, INFINITY);
    });
    limit("trace-to", "T", "Trace nothing from this time on", [&](const std::string& word) {
        filter.to = parse_number<double>("trace-to", word, filter.from, INFINITY);
    });
    limit("trace-objects", "LIST", "Trace only these objects, such as 0-9,42", [&](const std::string& word) {
        for (const std::string& item : split_list(word)) filter.objects.push_back(parse_objects(item));
    });
    std::vector<std::string> tables = own_tables;
    tables.insert(tables.end(), {"records", "records/NAME"});
    const std::string help = fmt::format("Trace only these of {}", fmt::join(tables, ", "));
    limit("trace-tables", "LIST", help.c_str(), [&](const std::string& word) {
        for (std::string item : split_list(word)) {
            if (item.starts_with('/')) item.erase(0, 1);
            if (!item.starts_with("records/")) parse_choice("trace-tables", item, tables);
            filter.tables.push_back('/' + item);
        }
    });
}

void read_checkpoint_options(CommandLine& line, Options& options) {
    options.checkpoint = line.path("checkpoint", "Write a checkpoint at the end and on a stop signal");
    line.option("checkpoint-every", "SECONDS", "", "And also this often", [&](const std::string& word) {
        options.checkpoint_seconds = parse_number<double>("checkpoint-every", word, 0, INFINITY);
        if (options.checkpoint.empty()) throw UsageError("--checkpoint-every needs --checkpoint FILE");
    });
    options.resume = line.path("resume", "Go on from a checkpoint");
}

}  // namespace

Options read_options(CommandLine& line, int ranks, double default_progress_seconds) {
    Options options;
    const std::string config = line.path("config", "Take options from a TOML file; the command line wins");
    if (!config.empty()) line.use_config_file(config);
    line.option("end", "T", "the model's own", "Events before this time run", [&](const std::string& word) {
        options.end = parse_number<double>("end", word, 0, INFINITY);
    });
    options.seed = line.number<std::uint64_t>("seed", 1, "Seed of all random streams", 0,
                                              std::numeric_limits<std::uint64_t>::max());
    options.engine.kind =
        static_cast<EngineKind>(line.choice("engine", engine_names(), "How ranks synchronise"));
    options.check = line.flag("check", "Look for state that a rollback would miss, on one rank");
    const bool is_engine_free = options.is_engine_free = options.engine.kind == EngineKind::automatic;
    if (is_engine_free) {
        options.engine.kind = ranks == 1 || options.check ? EngineKind::sequential : EngineKind::timewarp;
    }
    read_engine_options(line, options);
    options.may_fold = is_engine_free && options.engine.kind == EngineKind::timewarp &&
                       moves(options.placing) && !tunes_time_warp(options.engine);
    if (!applies("cancel-via", options.engine.kind)) options.engine.cancel_via = CancelVia::messages;
    line.option("memory", "SIZE", "its share of the host",
                "Memory of each rank for events and history, such as 64M",
                [&](const std::string& word) { options.memory = parse_size("memory", word); });
    read_trace_options(line, options);
    read_checkpoint_options(line, options);
    options.progress_seconds = line.number<double>("progress", default_progress_seconds,
                                                   "Seconds between progress lines; 0 for none", 0, INFINITY);
    options.json = line.flag("json", "Print the summary as one JSON object");
    return options;
}

void read_late_options(CommandLine& line, Options& options) {
    const auto path = [&](const std::string& name, const char* help) {
        return line.is_declared(name) ? "" : line.path(name, help);
    };
    read_design(line, options);
    if (!line.is_declared("warm-up"))
        options.warm_up = line.number<double>("warm-up", 0, "Statistics count from this time", 0, INFINITY);
    if (!line.is_declared("log")) read_log_categories(line, options);
    options.csv = path("csv", "Write the results as CSV");
    if (!line.is_declared("trace-series"))
        line.option("trace-series", "N", "", "Trace lines and levels over this many stretches of time",
                    [&](const std::string& word) {
                        options.trace_series = parse_number<std::uint64_t>("trace-series", word, 1, 100'000);
                    });
    if (!line.is_declared("trace-events"))
        options.trace_events = line.flag("trace-events", "Trace events, even if the model leaves them out");
    if (options.trace_events && !options.trace_filter.tables.empty())
        options.trace_filter.tables.emplace_back("/events");
    if (!line.is_declared("trace-records"))
        options.trace_records = line.flag("trace-records", "In an experiment, keep the records of each run");
    std::vector<std::string>& tables = options.trace_filter.tables;
    const bool names_records = std::ranges::any_of(
        tables, [](const std::string& table) { return TraceFilter::covers("/records", table); });
    if (options.trace_records && !tables.empty() && !names_records) tables.emplace_back("/records");
    options.trace_records = options.trace_records || names_records;
    options.save_placement = path("save-placement", "Write where the objects are at the end");
    options.load_placement = path("load-placement", "Start from such a placement");
    if (!options.load_placement.empty() &&
        (options.placing == Placing::block || options.placing == Placing::round_robin))
        throw UsageError("--load-placement goes with --placement auto or, to keep it as it is, model");
    if (options.design.replications > 0 && !options.save_placement.empty())
        throw UsageError("--save-placement is for a single run, not for an experiment");
}

std::vector<std::string> option_warnings(const CommandLine& line, const Options& options, int ranks) {
    std::vector<std::string> warnings;
    if (options.trace.empty() && (options.trace_compress || options.trace_events || options.trace_records ||
                                  !options.trace_filter.words.empty())) {
        warnings.emplace_back("without --trace, the other --trace options do nothing");
    }
    if (options.design.replications > 0 && !options.trace_records &&
        (line.is_given("trace-from") || line.is_given("trace-to") || line.is_given("trace-objects")))
        warnings.emplace_back(
            "the trace of an experiment has no events, so --trace-from, --trace-to and --trace-objects do "
            "nothing");
    if (options.design.replications > 0 && options.trace_events)
        warnings.emplace_back("the trace of an experiment has no events, so --trace-events does nothing");
    for (const std::string& path : options.trace_filter.tables) {
        const std::string table = path.substr(1);
        const bool is_warned_of = options.trace_events && table == "events";
        if (options.design.replications == 0 || is_experiment_table(table) || is_warned_of) continue;
        warnings.push_back(fmt::format("the trace of an experiment has no table {}, but only {} and records",
                                       table, fmt::join(experiment_tables, ", ")));
    }
    if (options.engine.calendar == CalendarKind::list && line.is_given("queue")) {
        warnings.emplace_back("--queue does not apply to the list calendar");
    }
    const std::string engine = engine_name(options.engine.kind);
    for (const auto& [name, engines] : engine_options()) {
        if (!line.is_given(name) || applies(name, options.engine.kind)) continue;
        warnings.push_back(fmt::format("--{} does not apply to the {} engine", name, engine));
    }
    if (options.engine.kind == EngineKind::sequential && !options.load_placement.empty())
        warnings.emplace_back("--load-placement does not apply to the sequential engine");
    if (line.is_given("placement") && moves(options.placing) && applies("placement", options.engine.kind) &&
        options.engine.kind != EngineKind::timewarp)
        warnings.push_back(
            fmt::format("the {} engine moves no objects, so they stay where they start", engine));
    if (options.engine.kind == EngineKind::sequential && ranks > 1)
        warnings.push_back(fmt::format("the sequential engine uses only one of the {} ranks", ranks));
    return warnings;
}

}  // namespace lazywarp::detail
