#pragma once

#include <optional>
#include <string>

#include "core/engine/engine_options.hpp"
#include "core/format/trace_filter.hpp"
#include "core/model/placement.hpp"

namespace lazywarp::detail {

/// The options that every model has. What is unset here depends on the model or the host.
struct Options {
    std::optional<Time> end;
    std::uint64_t seed = 1;
    EngineOptions engine;
    std::optional<Placement::Rule> placement;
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
