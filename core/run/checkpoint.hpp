#pragma once

#include "core/engine/engine.hpp"
#include "core/format/checkpoint_file.hpp"

// Only rank 0 touches the file. What it holds is named by ids alone, so any ranks and any engine can take it
// up. All of these are collective.
namespace lazywarp::detail {

/// Throws a `UsageError` unless a checkpoint could be written there.
void check_checkpoint_path(comm::Transport& transport, const std::string& path);

/// Between two runs of the engine.
void save_checkpoint(comm::Transport& transport, const Kernel& kernel, Engine& engine,
                     const std::string& path, const CheckpointHeader& header);

/// A checkpoint that has been opened, and found to belong to this simulation.
class Resumption {
public:
    Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end);

    const CheckpointHeader& header() const { return header_; }
    /// In place of the objects' `start`.
    void restore(const Kernel& kernel, Engine& engine);

private:
    Bytes next_block();

    comm::Transport& transport_;
    std::string path_;
    std::optional<CheckpointReader> reader_;
    CheckpointHeader header_{};
};

}  // namespace lazywarp::detail
