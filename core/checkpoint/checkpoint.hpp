#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/kernel/fault.hpp"

// Saving the state of a run, and taking it up again. A checkpoint names objects and events by their ids
// alone, so any number of ranks and any engine can resume from it.
//
// Where all ranks see the file, each writes and reads its own part. Otherwise rank 0 does that for all. The
// constructors, `save` and `restore` are collective, and if they fail on any rank they throw on all.
namespace lazywarp::detail {

class RecordReader;

/// The file that a run writes its checkpoints to. Each replaces the one before.
class CheckpointOutput {
public:
    /// Throws a `UsageError` unless a checkpoint could be written there. `is_resumed` says that the run has
    /// come from this very file. Any other file that holds what this run will not is kept aside, which
    /// `notes` is told.
    CheckpointOutput(comm::Transport& transport, const std::string& path, bool is_resumed,
                     std::ostream& notes);

    /// The engine must have paused at the header's cut.
    void save(const Kernel& kernel, Engine& engine, const CheckpointHeader& header);

private:
    /// Collective: runs `work`, and throws on all ranks if it throws on any.
    void write_on_all_ranks(const std::function<void()>& work);
    void agree_on_written(const std::optional<Fault>& fault);
    /// On rank 0: ends the file, and moves it to the path.
    void commit(CheckpointWriter& file, const CheckpointHeader& header);
    /// Whether the path has a checkpoint of this simulation and program that is no further on than `header`.
    bool supersedes_earlier(const CheckpointHeader& header) const;

    comm::Transport& transport_;
    std::string path_;
    /// Whether what is at the path is this run's own, as it has resumed from that or has written it.
    bool owns_earlier_file_;
    std::ostream& notes_;
    /// Only rank 0 has it.
    std::optional<Claim> claim_;
};

/// A checkpoint that has been opened, and found to belong to this simulation. Whatever is wrong with it is a
/// `UsageError`.
class Resumption {
public:
    /// `run`, `end` and `warm_up` are those of the run that is to resume.
    Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end,
               Time warm_up);

    const CheckpointHeader& header() const { return header_; }
    /// Loads the objects and gives the engine its pending events, in place of starting the objects.
    void restore(const Kernel& kernel, Engine& engine);

private:
    /// Collective: returns on all ranks what `read` gives on rank 0.
    Bytes read_on_root(const std::function<Bytes()>& read);
    void agree_on_read(const std::optional<Fault>& fault);
    /// Collective: the offsets of the blocks that this rank is to read.
    std::vector<std::uint64_t> own_blocks();
    /// Collective: restores all records, unless this rank already has a `fault`. Returns its first one.
    std::optional<Fault> restore_records(RecordReader& records, std::optional<Fault> fault);

    comm::Transport& transport_;
    std::string path_;
    /// Ranks other than 0 open the file only in `restore`, and may fail to.
    std::optional<CheckpointReader> reader_;
    CheckpointHeader header_{};
};

}  // namespace lazywarp::detail
