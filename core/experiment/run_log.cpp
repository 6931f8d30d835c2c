#include "core/experiment/run_log.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

RunLog::RunLog(const Options& options, CheckpointHeader header, const Taker& take, std::ostream& notes)
    : options_(options) {
    header.is_experiment = true;
    if (!options.checkpoint.empty())
        writer_.emplace(claim_.emplace(options.checkpoint)).append(header.encode());
    CheckpointHeader old{};
    const bool is_own = claim_ && !attempt([&] { old = CheckpointReader(options.checkpoint).header(); }) &&
                        old.is_experiment && old.run.model == header.run.model &&
                        old.program.checksum == header.program.checksum;
    const bool is_resumed = is_same_file(options.checkpoint, options.resume);
    if (!options.resume.empty()) read(options.resume, header, take, notes);
    if (!options.resume.empty() && stored_ > 0 && taken_ == 0) {
        throw UsageError(
            fmt::format("cannot resume from {}: none of its runs has these parameters, seeds and options for "
                        "time and statistics",
                        options.resume));
    }
    if (is_own && !is_resumed) read(options.checkpoint, header, take, notes);
    if (options.resume.empty() && taken_ > 0)
        notes << fmt::format("note: {} has {} of the runs already\n", options.checkpoint, taken_)
              << std::flush;
    if (!claim_) return;
    if ((!is_own && !is_resumed) || has_lost_some_) claim_->keep_earlier(notes);
    writer_->publish();
}

void RunLog::read(const std::string& path, const CheckpointHeader& own, const Taker& take,
                  std::ostream& notes) {
    CheckpointReader reader(path);
    const CheckpointHeader& header = reader.header();
    if (!header.is_experiment)
        throw UsageError(
            fmt::format("cannot resume from {}: it is of a single run, not of an experiment", path));
    if (header.run.model != own.run.model)
        throw UsageError(fmt::format("cannot resume from {}: it is of the model {}, not {}", path,
                                     header.run.model, own.run.model));
    if (header.program.checksum != own.program.checksum)
        notes << fmt::format(
            "warning: the program differs from the one that wrote {}; its runs count all the same\n", path);
    while (!reader.is_at_end()) {
        Bytes block;
        std::string point;
        RunRecord run;
        const auto fault = attempt([&] {
            ByteReader in(block = reader.next_block());
            point = in.get_text();
            run = RunRecord::decode(in.rest());
        });
        if (fault) {
            // A kill tears only the last block; after other damage, the rest may be of use to someone.
            has_lost_some_ = has_lost_some_ || fault->message.find("cut short") == std::string::npos;
            notes << fmt::format("warning: {} is cut short or damaged after {} runs; the others run again\n",
                                 path, stored_);
            return;
        }
        ++stored_;
        taken_ += take(point, std::move(run)) ? 1U : 0U;
        if (writer_) writer_->append(block);
    }
}

void RunLog::append(const std::string& point, const RunRecord& run, double seconds) {
    if (!writer_) return;
    Bytes block;
    put_text(block, point);
    block.append(run.encode());
    writer_->append(block);
    // A kill loses nothing that is written; only a crash of the host would.
    if (seconds - synced_at_ < std::min(options_.checkpoint_seconds, 60.0)) return;
    writer_->sync();
    synced_at_ = seconds;
}

void RunLog::close() {
    if (writer_) writer_->sync();
}

}  // namespace lazywarp::detail
