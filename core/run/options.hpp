#pragma once

#include <optional>
#include <string>

#include "core/engine/engine_options.hpp"
#include "core/format/trace_filter.hpp"

namespace lazywarp::detail {

/// In the order of the values of --placement.
enum class Placing : std::uint8_t { automatic, model, block, round_robin, random };
inline bool moves(Placing placing) { return placing == Placing::automatic || placing == Placing::random; }

/// The options that every model has. What is unset here depends on the model or the host.
struct Options {
    std::optional<Time> end;
    std::uint64_t seed = 1;
    EngineOptions engine;
    Placing placing = Placing::automatic;
    /// Whether the run may leave ranks out, and on one use the sequential engine.
    bool may_fold = false;
    std::string load_placement;
    std::string save_placement;
    std::optional<std::size_t> memory;
    std::string trace;
    TraceFilter trace_filter;
    bool trace_compress = false;
    std::string checkpoint;
    double checkpoint_seconds = Key::never().time;
    std::string resume;
    double progress_seconds = 0;
    bool json = false;
    bool check = false;
};

}  // namespace lazywarp::detail
