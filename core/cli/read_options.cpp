#include "core/cli/read_options.hpp"

#include <fmt/core.h>

#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>

#include "core/cli/parse.hpp"

namespace lazywarp::detail {
namespace {

std::vector<std::string> engine_names() { return {"auto", "sequential", "timewarp"}; }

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
    options.lps_per_rank = static_cast<std::uint32_t>(
        line.number<std::uint64_t>("lps-per-rank", 1, "Logical processes on each rank", 1, 65536));
    if (const auto word = line.option("placement", "WORD", "the model's own, else block",
                                      "How objects are dealt to ranks: block, round-robin")) {
        options.placement =
            static_cast<Placement::Rule>(parse_choice("placement", *word, {"block", "round-robin"}));
    }
    options.cancel_via = static_cast<CancelVia>(
        line.choice("cancel-via", {"auto", "rma", "messages"}, "How a cancellation reaches another rank"));
    options.gvt = static_cast<gvt::Policy>(line.choice("gvt", {"lazy", "eager"}, "When a GVT round starts"));
    options.optimism =
        parse_optimism(line.option("optimism", "WORD|T", "adaptive",
                                   "How far a rank may run ahead: adaptive, unlimited or a time")
                           .value_or("adaptive"));
}

}  // namespace

std::string engine_name(EngineKind engine) { return engine_names()[static_cast<std::size_t>(engine)]; }

Options read_options(CommandLine& line, int ranks, double default_progress_seconds) {
    Options options;
    if (const auto word = line.option("end", "T", "the model's own", "Events before this time run")) {
        options.end = parse_number<double>("end", *word, 0, INFINITY);
    }
    options.seed = line.number<std::uint64_t>("seed", 1, "Seed of all random streams", 0,
                                              std::numeric_limits<std::uint64_t>::max());
    options.engine = static_cast<EngineKind>(line.choice("engine", engine_names(), "How ranks synchronise"));
    if (options.engine == EngineKind::automatic) {
        options.engine = ranks == 1 ? EngineKind::sequential : EngineKind::timewarp;
    }
    read_engine_options(line, options);
    if (const auto word = line.option("memory", "SIZE", "its share of the host",
                                      "Memory of each rank for events and history, such as 64M")) {
        options.memory = parse_size("memory", *word);
    }
    if (const auto word = line.option("trace", "FILE", "", "Write an HDF5 trace")) {
        if (word->empty()) throw UsageError("--trace needs a file name");
        options.trace = *word;
    }
    options.progress_seconds = line.number<double>("progress", default_progress_seconds,
                                                   "Seconds between progress lines; 0 for none", 0, INFINITY);
    options.json = line.flag("json", "Print the summary as one JSON object");
    return options;
}

std::vector<std::string> option_warnings(const CommandLine& line, const Options& options, int ranks) {
    std::vector<std::string> warnings;
    if (options.engine != EngineKind::sequential) return warnings;
    for (const char* name : {"lps-per-rank", "placement", "cancel-via", "gvt", "optimism"}) {
        if (line.is_given(name))
            warnings.push_back(fmt::format("--{} does not apply to the sequential engine", name));
    }
    if (ranks > 1)
        warnings.push_back(fmt::format("the sequential engine uses only one of the {} ranks", ranks));
    return warnings;
}

}  // namespace lazywarp::detail
