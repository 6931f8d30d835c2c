#pragma once

#include <optional>
#include <string>

#include "core/engine/engine_options.hpp"
#include "core/format/trace_filter.hpp"
#include "core/log/log.hpp"

namespace lazywarp::detail {

/// In the order of the values of --placement.
enum class Placing : std::uint8_t { automatic, model, block, round_robin, random };
inline std::vector<std::string> placing_names() {
    return {"auto", "model", "block", "round-robin", "random"};
}
inline bool moves(Placing placing) { return placing == Placing::automatic || placing == Placing::random; }

/// What makes one run into an experiment of many.
struct Design {
    struct Sweep {
        std::string parameter;
        std::vector<std::string> words;
        /// The index of the word that --baseline names for this parameter, if it does.
        std::optional<std::size_t> baseline{};
    };
    struct Precision {
        std::string result;
        double share;
    };
    static constexpr std::uint64_t most_runs = 100'000;

    /// For each point of the sweeps; with `precisions`, the most. 0 if it is no experiment.
    std::uint64_t replications = 0;
    std::vector<Precision> precisions;
    std::vector<Sweep> sweeps;

    std::uint64_t runs() const {
        std::uint64_t count = replications;
        for (const Sweep& sweep : sweeps) count *= sweep.words.size();
        return count;
    }
    /// For each sweep, the index of its word at this point. The last sweep varies fastest.
    std::vector<std::size_t> indices_of(std::uint64_t point) const;
    /// The point with which this one is compared: the same, but for the values that --baseline names.
    std::optional<std::uint64_t> baseline_of(std::uint64_t point) const;
};

/// The options that every model has. What is unset here depends on the model or the host.
struct Options {
    std::optional<Time> end;
    std::uint64_t seed = 1;
    Time warm_up = 0;
    Design design;
    std::string csv;
    EngineOptions engine;
    /// Whether the number of ranks has chosen it.
    bool is_engine_free = false;
    Placing placing = Placing::automatic;
    /// Whether the run may leave ranks out, and on one use the sequential engine.
    bool may_fold = false;
    std::string load_placement;
    std::string save_placement;
    std::optional<std::size_t> memory;
    std::string trace;
    TraceFilter trace_filter;
    bool trace_compress = false;
    /// The points of each series, if the user has asked for them.
    std::size_t trace_series = 0;
    /// Even if the model leaves them out.
    bool trace_events = false;
    /// Whether an experiment's trace keeps the records of each run.
    bool trace_records = false;
    std::string checkpoint;
    double checkpoint_seconds = Key::never().time;
    std::string resume;
    double progress_seconds = 0;
    LogCategories log;
    bool json = false;
    bool check = false;

    /// Those that change what a run's statistics hold, though not its events.
    std::string statistics_words() const;
};

}  // namespace lazywarp::detail
