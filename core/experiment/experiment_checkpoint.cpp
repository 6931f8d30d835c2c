#include "core/experiment/experiment_checkpoint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>

#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// Whether the file is the checkpoint of an experiment with the same model and program as `own`.
bool is_from_same_program(const std::string& path, const CheckpointHeader& own) {
    CheckpointHeader stored{};
    const auto fault = attempt([&] { stored = CheckpointReader(path).header(); });
    return !fault && stored.is_experiment && stored.run.model == own.run.model &&
           stored.program.checksum == own.program.checksum;
}

}  // namespace

ExperimentCheckpoint::ExperimentCheckpoint(const Options& options, CheckpointHeader header, const Taker& take,
                                           std::ostream& notes)
    : options_(options) {
    header.is_experiment = true;
    if (!options.checkpoint.empty()) {
        claim_.emplace(options.checkpoint);
        writer_.emplace(*claim_);
        writer_->append(header.encode());
    }
    // The earlier file stays in place until the new one is published.
    const bool is_own = claim_ && is_from_same_program(options.checkpoint, header);
    const bool is_resumed = is_same_file(options.checkpoint, options.resume);
    if (!options.resume.empty()) read(options.resume, header, take, notes);
    if (!options.resume.empty() && runs_read_ > 0 && runs_taken_ == 0) {
        throw UsageError(
            fmt::format("cannot resume from {}: none of its runs has these parameters, seeds and options for "
                        "time and statistics",
                        options.resume));
    }
    if (is_own && !is_resumed) read(options.checkpoint, header, take, notes);
    if (options.resume.empty() && runs_taken_ > 0) {
        notes << fmt::format("note: {} has {} of the runs already\n", options.checkpoint, runs_taken_)
              << std::flush;
    }
    if (!claim_) return;
    const bool has_all_earlier_runs = (is_own || is_resumed) && !has_lost_runs_;
    if (!has_all_earlier_runs) claim_->keep_earlier(notes);
    writer_->publish();
}

void ExperimentCheckpoint::read(const std::string& path, const CheckpointHeader& own, const Taker& take,
                                std::ostream& notes) {
    CheckpointReader reader(path);
    const CheckpointHeader& header = reader.header();
    if (!header.is_experiment) {
        throw UsageError(
            fmt::format("cannot resume from {}: it is of a single run, not of an experiment", path));
    }
    if (header.run.model != own.run.model) {
        throw UsageError(fmt::format("cannot resume from {}: it is of the model {}, not {}", path,
                                     header.run.model, own.run.model));
    }
    if (header.program.checksum != own.program.checksum) {
        notes << fmt::format(
            "warning: the program differs from the one that wrote {}; its runs count all the same\n", path);
    }
    while (!reader.is_at_end()) {
        Bytes block;
        std::string identity;
        RunRecord run;
        const auto fault = attempt([&] {
            block = reader.next_block();
            ByteReader in(block);
            identity = in.get_text();
            run = RunRecord::decode(in.rest());
        });
        if (fault) {
            // A kill tears only the last block; after other damage, the rest may be of use to someone.
            const bool is_cut_short = fault->message.find("cut short") != std::string::npos;
            if (!is_cut_short) has_lost_runs_ = true;
            notes << fmt::format("warning: {} is cut short or damaged after {} runs; the others run again\n",
                                 path, runs_read_);
            return;
        }
        ++runs_read_;
        const bool is_taken = take(identity, std::move(run));
        if (is_taken) ++runs_taken_;
        if (writer_) writer_->append(block);
    }
}

void ExperimentCheckpoint::append(const std::string& identity, const RunRecord& run, double seconds) {
    if (!writer_) return;
    Bytes block;
    put_text(block, identity);
    block.append(run.encode());
    writer_->append(block);
    // A kill loses nothing that is written; only a crash of the host would. Syncing after each short run
    // would be slow, so such a crash may cost this many seconds of work.
    constexpr double longest_unsynced_seconds = 60;
    if (seconds - synced_at_ < std::min(options_.checkpoint_seconds, longest_unsynced_seconds)) return;
    writer_->sync();
    synced_at_ = seconds;
}

void ExperimentCheckpoint::close() {
    if (writer_) writer_->sync();
}

}  // namespace lazywarp::detail
