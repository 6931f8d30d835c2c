#pragma once

#include "core/checkpoint/checkpoint.hpp"
#include "core/format/output_files.hpp"
#include "core/job/job.hpp"
#include "core/tracing/trace.hpp"

namespace lazywarp::detail {

/// The files of a run. They are claimed first, so that a mistake in their names costs no time.
struct RunFiles {
    /// Collective.
    RunFiles(comm::Transport& transport, const Job& job, std::ostream& notes);

    Journal* journal() { return trace ? &trace->journal() : nullptr; }
    /// Collective: creates the model's own files, and finds out which of them all ranks see.
    void open_outputs(comm::Transport& transport, const Blueprint& blueprint);
    /// Collective: throws if the model's own files cannot be written.
    void flush_outputs(comm::Transport& transport);
    /// Collective, for --save-placement.
    void save_placement(comm::Transport& transport, const Plan& plan);

    std::optional<CheckpointOutput> checkpoint;
    /// This program, if a checkpoint is read or written.
    StoredProgram program;
    std::optional<Resumption> resumption;
    /// What a resumed run starts from.
    Totals before;
    std::optional<Trace> trace;
    OutputFiles outputs;
    std::optional<Claim> placement;  // on rank 0
    std::ostream& notes;
};

}  // namespace lazywarp::detail
