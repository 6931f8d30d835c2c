#pragma once

#include <optional>
#include <ostream>

#include "comm/transport.hpp"
#include "core/checkpoint/checkpoint.hpp"
#include "core/format/output_files.hpp"
#include "core/job/job.hpp"
#include "core/tracing/trace.hpp"

namespace lazywarp::detail {

/// The files that a run reads and writes. They are claimed before the objects are built, so that a mistake in
/// their names costs no time.
struct RunFiles {
    /// Collective. `notes` gets the warnings about files, such as that an earlier one was kept.
    RunFiles(comm::Transport& transport, const Job& job, std::ostream& notes);

    /// This rank's part of the trace, or null if there is none.
    Journal* journal() { return trace ? &trace->journal() : nullptr; }
    /// Collective: creates the model's own files, and finds out which of them all ranks see.
    void open_outputs(comm::Transport& transport, const Blueprint& blueprint);
    /// Collective: throws if the model's own files cannot be written.
    void flush_outputs(comm::Transport& transport);
    /// Collective: writes the file of --save-placement, if there is one.
    void save_placement(comm::Transport& transport, const Plan& plan);

    std::optional<CheckpointOutput> checkpoint;
    /// Describes this program, if a checkpoint is read or written.
    StoredProgram program;
    std::optional<Resumption> resumption;
    /// What a resumed run starts from.
    Totals before;
    std::optional<Trace> trace;
    /// The model's own files.
    OutputFiles outputs;
    /// The file of --save-placement. Only rank 0 has it.
    std::optional<Claim> placement;
    std::ostream& notes;
};

}  // namespace lazywarp::detail
