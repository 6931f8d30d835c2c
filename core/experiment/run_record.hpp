#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/format/observations.hpp"
#include "core/results/counters.hpp"
#include "core/results/notes.hpp"
#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

/// Which run of an experiment: at which point of its sweeps, and which replication there.
struct RunNumber {
    std::uint64_t point = 0;
    std::uint64_t replication = 0;
};

/// What an experiment keeps of a run. Its checkpoints store this.
struct RunRecord {
    /// Empty unless the run has failed.
    std::string error{};
    bool is_usage_error = false;
    Replication replication{};
    std::string engine{};
    std::string stop_reason{};
    Notes notes{};
    Counters counters{};
    /// Whether the model has printed anything, which an experiment drops.
    bool has_printed = false;
    Observations observations{};
    /// The kinds of its results. Checkpoints of an older format lack them (see `LegacyRuns`).
    std::optional<ResultKinds> kinds{};
    /// The model's records, as `RecordTables` encodes them, if the trace is to keep them.
    Bytes records{};

    Bytes encode() const;
    static RunRecord decode(ByteView bytes);
};

}  // namespace lazywarp::detail
