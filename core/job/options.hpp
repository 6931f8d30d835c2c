#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/session_options.hpp>
#include <optional>
#include <string>
#include <vector>

#include "core/engine/engine_options.hpp"
#include "core/format/trace_filter.hpp"
#include "core/job/design.hpp"
#include "core/log/log.hpp"

namespace lazywarp::detail {

/// The values of --placement, in the order of `placing_names`.
using Placing = SessionOptions::Placement;
inline std::vector<std::string> placing_names() {
    return {"auto", "model", "block", "round-robin", "random"};
}
/// Whether objects may move between ranks during the run.
inline bool moves(Placing placing) { return placing == Placing::automatic || placing == Placing::random; }

/// The options that every model has, as the command line gives them. Most members are named after their
/// option. An empty path means that there is no such file, and an empty optional leaves the choice to the
/// model or the host.
struct Options {
    std::optional<Time> end;
    std::uint64_t seed = 1;
    Time warm_up = 0;
    Design design;
    std::string csv;

    EngineOptions engine;
    /// Whether --engine is `auto`, so that the engine was chosen for the user.
    bool is_engine_free = false;
    Placing placing = Placing::automatic;
    /// Whether the run may leave ranks out, and on one use the sequential engine.
    bool may_fold = false;
    std::string load_placement;
    std::string save_placement;
    /// The bytes that each rank may use for events and history.
    std::optional<std::size_t> memory;

    std::string trace;
    TraceFilter trace_filter;
    bool trace_compress = false;
    /// The number of points in each series, or 0 if the user has not asked for series.
    std::size_t trace_series = 0;
    /// Whether the trace has the events even if the model would leave them out.
    bool trace_events = false;
    /// Whether an experiment's trace keeps the records of each run.
    bool trace_records = false;

    std::string checkpoint;
    /// The wall-clock time between two checkpoints. If it is infinite, only the end of the run writes one.
    double checkpoint_seconds = Key::never().time;
    std::string resume;

    /// The wall-clock time between two progress lines, or 0 for none.
    double progress_seconds = 0;
    LogCategories log;
    bool json = false;
    bool check = false;

    /// The options that change what a run's statistics hold, though not its events, as on a command line.
    std::string statistics_words() const;
};

}  // namespace lazywarp::detail
