#pragma once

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
    /// Empty unless it has failed.
    std::string error{};
    bool is_usage_error = false;
    Replication replication{};
    std::string engine{};
    std::string stop_reason{};
    Notes notes{};
    Counters counters{};
    bool has_printed = false;
    Observations observations{};
    /// Of its results. The first checkpoints of experiments lack them.
    std::optional<ResultKinds> kinds{};
    /// As `RecordTables` encodes them.
    Bytes records{};

    Bytes encode() const;
    static RunRecord decode(ByteView bytes);
};

}  // namespace lazywarp::detail
