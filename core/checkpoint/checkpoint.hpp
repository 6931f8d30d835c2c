#pragma once

#include "core/engine/engine.hpp"
#include "core/format/checkpoint_file.hpp"

// Where all ranks see the file, each writes and reads its own part; else rank 0 does it for all. What it
// holds is named by ids alone, so any ranks and any engine can take it up. All of these are collective.
namespace lazywarp::detail {

/// The file that a run writes its checkpoints to.
class CheckpointOutput {
public:
    /// Throws a `UsageError` unless a checkpoint could be written there. `is_resumed` if the run has come
    /// from this very file. Any other that holds what this run will not is kept aside, which `notes` is told.
    CheckpointOutput(comm::Transport& transport, const std::string& path, bool is_resumed,
                     std::ostream& notes);

    /// Between two runs of the engine.
    void save(const Kernel& kernel, Engine& engine, const CheckpointHeader& header);

private:
    bool supersedes_earlier(const CheckpointHeader& header) const;

    comm::Transport& transport_;
    std::string path_;
    bool is_own_;
    std::ostream& notes_;
    std::optional<Claim> claim_;  // on rank 0
};

/// A checkpoint that has been opened, and found to belong to this simulation.
class Resumption {
public:
    Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end,
               Time warm_up);

    const CheckpointHeader& header() const { return header_; }
    /// In place of starting the objects.
    void restore(const Kernel& kernel, Engine& engine);

private:
    /// What `read` gives on rank 0.
    Bytes share(const std::function<Bytes()>& read);
    /// Their offsets.
    std::vector<std::uint64_t> own_blocks();

    comm::Transport& transport_;
    std::string path_;
    std::optional<CheckpointReader> reader_;
    CheckpointHeader header_{};
};

}  // namespace lazywarp::detail
