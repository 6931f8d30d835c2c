#include "core/cli/read_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>

#include "core/cli/option_warnings.hpp"
#include "core/cli/parse.hpp"
#include "core/cli/read_design.hpp"
#include "core/cli/read_trace_options.hpp"
#include "core/log/log.hpp"

namespace lazywarp::detail {
namespace {

/// Declares an option whose `values` are in the order of the enumerators of `Enum`.
template <class Enum>
Enum choose(CommandLine& command_line, const std::string& name, const std::vector<std::string>& values,
            const std::string& help) {
    return static_cast<Enum>(command_line.choice(name, values, help));
}

/// Whether an option of Time Warp has another value than its default. The run must then stay with that
/// engine.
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

/// Reads the options that tune one engine or another.
void read_tuning_options(CommandLine& command_line, Options& options) {
    // Both limits lie far beyond any useful value, and catch a slip before it takes all memory.
    constexpr std::uint64_t most_lps_per_rank = 1 << 16;
    constexpr std::uint64_t largest_batch = 1 << 24;
    EngineOptions& engine = options.engine;
    engine.lps_per_rank = static_cast<std::uint32_t>(command_line.number<std::uint64_t>(
        "lps-per-rank", 1, "Logical processes on each rank", 1, most_lps_per_rank));
    options.placing =
        choose<Placing>(command_line, "placement", placing_names(), "How objects are dealt to ranks");
    engine.calendar = choose<CalendarKind>(command_line, "calendar", {"lazy-hybrid", "hybrid", "list"},
                                           "How unprocessed events are kept");
    engine.queue = choose<QueueKind>(command_line, "queue", queue_names(), "The calendar's future part");
    engine.cancellation = choose<Cancellation>(command_line, "cancellation", {"aggressive", "lazy"},
                                               "When a rollback cancels what was sent");
    engine.state_saving = choose<StateSaving>(command_line, "state-saving", {"lazy", "eager", "periodic"},
                                              "When objects are saved");
    engine.cancel_via = choose<CancelVia>(command_line, "cancel-via", {"auto", "rma", "messages"},
                                          "How a cancellation reaches another rank");
    engine.gvt = choose<gvt::Policy>(command_line, "gvt", {"lazy", "eager"}, "When a GVT round starts");
    command_line.option("batch", "R", "self-tuning", "Events in each cycle of syncsim and simglobal",
                        [&](const std::string& word) {
                            engine.batch = parse_number<std::uint64_t>("batch", word, 1, largest_batch);
                        });
    command_line.option("optimism", "WORD|T", "adaptive",
                        "How far a rank may run ahead: adaptive, unlimited or a time",
                        [&](const std::string& word) { engine.optimism = parse_optimism(word); });
}

void read_engine_options(CommandLine& command_line, int ranks, Options& options) {
    EngineOptions& engine = options.engine;
    engine.kind = choose<EngineKind>(command_line, "engine", engine_names(), "How ranks synchronise");
    options.check = command_line.flag("check", "Look for state that a rollback would miss, on one rank");
    options.is_engine_free = engine.kind == EngineKind::automatic;
    if (options.is_engine_free) {
        const bool uses_one_rank = ranks == 1 || options.check;
        engine.kind = uses_one_rank ? EngineKind::sequential : EngineKind::timewarp;
    }
    read_tuning_options(command_line, options);
    options.may_fold = options.is_engine_free && engine.kind == EngineKind::timewarp &&
                       moves(options.placing) && !tunes_time_warp(engine);
    // An engine that cancels nothing needs no windows for it.
    if (!option_applies("cancel-via", engine.kind)) engine.cancel_via = CancelVia::messages;
}

void read_log_categories(CommandLine& command_line, Options& options) {
    const std::vector<std::string> names = log_category_names();
    const std::string help =
        fmt::format("Say why the engine does what it does, for any of {}", fmt::join(names, ", "));
    command_line.option("log", "LIST", "", help, [&](const std::string& word) {
        for (const std::string& item : split_list(word)) options.log.set(parse_choice("log", item, names));
    });
}

void read_checkpoint_options(CommandLine& command_line, Options& options) {
    options.checkpoint =
        command_line.path("checkpoint", "Write a checkpoint at the end and on a stop signal");
    command_line.option(
        "checkpoint-every", "SECONDS", "", "And also this often", [&](const std::string& word) {
            options.checkpoint_seconds = parse_number<double>("checkpoint-every", word, 0, INFINITY);
            if (options.checkpoint.empty()) throw UsageError("--checkpoint-every needs --checkpoint FILE");
        });
    options.resume = command_line.path("resume", "Go on from a checkpoint");
}

/// Declares a late option that names a file. Returns an empty path if the model has taken its name.
std::string late_path(CommandLine& command_line, const std::string& name, const std::string& help) {
    if (command_line.is_declared(name)) return "";
    return command_line.path(name, help);
}

void read_placement_files(CommandLine& command_line, Options& options) {
    options.save_placement =
        late_path(command_line, "save-placement", "Write where the objects are at the end");
    options.load_placement = late_path(command_line, "load-placement", "Start from such a placement");
    const bool places_by_rule = options.placing == Placing::block || options.placing == Placing::round_robin;
    if (!options.load_placement.empty() && places_by_rule) {
        throw UsageError("--load-placement goes with --placement auto or, to keep it as it is, model");
    }
    if (options.design.replications > 0 && !options.save_placement.empty()) {
        throw UsageError("--save-placement is for a single run, not for an experiment");
    }
}

}  // namespace

// The help lists the options in the order of their declarations.
Options read_options(CommandLine& command_line, int ranks, double default_progress_seconds) {
    Options options;
    const std::string config =
        command_line.path("config", "Take options from a TOML file; the command line wins");
    if (!config.empty()) command_line.use_config_file(config);
    command_line.option(
        "end", "T", "the model's own", "Events before this time run",
        [&](const std::string& word) { options.end = parse_number<double>("end", word, 0, INFINITY); });
    options.seed = command_line.number<std::uint64_t>("seed", 1, "Seed of all random streams", 0,
                                                      std::numeric_limits<std::uint64_t>::max());
    read_engine_options(command_line, ranks, options);
    command_line.option("memory", "SIZE", "its share of the host",
                        "Memory of each rank for events and history, such as 64M",
                        [&](const std::string& word) { options.memory = parse_size("memory", word); });
    read_trace_options(command_line, options);
    read_checkpoint_options(command_line, options);
    options.progress_seconds = command_line.number<double>(
        "progress", default_progress_seconds, "Seconds between progress lines; 0 for none", 0, INFINITY);
    options.json = command_line.flag("json", "Print the summary as one JSON object");
    return options;
}

void read_late_options(CommandLine& command_line, Options& options) {
    options.design = read_design(command_line);
    if (!command_line.is_declared("warm-up")) {
        options.warm_up =
            command_line.number<double>("warm-up", 0, "Statistics count from this time", 0, INFINITY);
    }
    if (!command_line.is_declared("log")) read_log_categories(command_line, options);
    options.csv = late_path(command_line, "csv", "Write the results as CSV");
    read_late_trace_options(command_line, options);
    read_placement_files(command_line, options);
}

}  // namespace lazywarp::detail
