#include "core/cli/launch.hpp"

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <iostream>
#include <lazywarp/error.hpp>
#include <thread>

#include "comm/collectives.hpp"
#include "core/cli/option_warnings.hpp"
#include "core/cli/summary_text.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

namespace {

/// Hosts that do not share their files may have read different ones.
void require_same_model(comm::Transport& transport, const Job& job) {
    Bytes own;
    job.run.encode(own);
    put(own, job.blueprint.end());
    const Bytes first = comm::broadcast(transport, own);
    on_all_ranks(transport, [&] {
        if (text_of(first) == text_of(own)) return;
        throw UsageError("rank " + std::to_string(transport.rank()) +
                         " has other parameters or input files than rank 0");
    });
}

/// Sets the model up without the swept values. The model may refuse its own defaults where a sweep is to
/// replace them; the job then has only the options, which is all that an experiment needs of it.
std::optional<Job> first_job(JobMaker& maker, const Invocation& invocation) {
    try {
        return maker.make();
    } catch (const UsageError&) {
        // The set-up was cut short, so --sweep may not have been read yet.
        attempt([&] { maker.command_line().end_parameters(); });
        if (maker.options().design.sweeps.empty() || maker.command_line().wants_help()) throw;
        const Options& options = maker.options();
        return Job{.run = {invocation.model.name, "{}", options.seed},
                   .options = options,
                   .stop_signal = invocation.stop_signal,
                   .status = invocation.status};
    }
}

/// The mpirun of Open MPI 5 holds back the start of a line until the rest comes. If standard error comes in
/// between, it sends that start there, and a long line of JSON loses its head.
void let_launcher_read_standard_error() {
    struct stat status {};
    const bool is_pipe = fstat(STDERR_FILENO, &status) == 0 && S_ISFIFO(status.st_mode);
    if (!is_pipe || std::getenv("PMIX_RANK") == nullptr) return;
    // A launcher that does not read must not hold the summary back for long.
    constexpr int most_milliseconds = 1000;
    for (int waited = 0; waited < most_milliseconds; ++waited) {
        int unread_bytes = 0;
        if (ioctl(STDERR_FILENO, FIONREAD, &unread_bytes) != 0 || unread_bytes == 0) return;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
}

void print_summary(const Findings& findings, bool as_json, std::ostream& out) {
    let_launcher_read_standard_error();
    if (as_json) {
        write_summary_json(out, findings.summary,
                           [&](std::size_t point, std::size_t index, Replication& run) {
                               findings.values.at(point).fill(index, run);
                           });
        out << '\n';
    } else {
        out << format_summary(findings.summary);
    }
    out.flush();
}

}  // namespace

Console standard_console() { return {std::cout, std::cerr, isatty(STDERR_FILENO) != 0}; }

Launch::Launch(comm::Transport& transport, Invocation invocation, const Console& console)
    : transport_(transport),
      invocation_(std::move(invocation)),
      console_(console),
      maker_(invocation_, transport.size()) {
    const auto fault = attempt([&] { job_ = first_job(maker_, invocation_); });
    // What was doubtful in a file may be why it was refused.
    printed_file_warnings_ = maker_.command_line().file_warnings();
    for (const std::string& warning : printed_file_warnings_) warn(warning);
    agree_on(transport, fault);
    if (!job_) {
        if (is_root()) console.out << maker_.command_line().help() << std::flush;
        return;
    }
    warn_of_options();
    require_same_model(transport, *job_);
    std::ostream* models_output = &console.out;
    if (job_->options.json) models_output = &console.err;
    models_console_.emplace(Console{*models_output, console.err, console.err_is_terminal});
    if (job_->options.design.replications == 0) start_single_run();
}

void Launch::warn(const std::string& text) const {
    if (is_root()) console_.err << "warning: " + text + '\n' << std::flush;
}

void Launch::warn_of_options() {
    Options in_effect = job_->options;
    const bool is_experiment = in_effect.design.replications > 0;
    // With a run for each rank, every run has one rank, and then the default engine is the sequential one.
    const bool has_run_for_each_rank =
        in_effect.design.runs() >= static_cast<std::uint64_t>(transport_.size());
    if (has_run_for_each_rank && in_effect.is_engine_free) in_effect.engine.kind = EngineKind::sequential;
    // An experiment has a use for all ranks under any engine.
    const int ranks = is_experiment ? 1 : transport_.size();
    for (const std::string& warning : option_warnings(maker_.command_line(), in_effect, ranks)) warn(warning);
}

// Each rank has set up other points of the sweep, and so may have read other files.
void Launch::warn_of_swept_files() {
    Bytes own;
    for (const std::string& warning : maker_.command_line().file_warnings()) put_text(own, warning);
    const Bytes all = comm::concatenate(transport_, std::move(own));
    if (!is_root()) return;
    for (ByteReader in(all); !in.empty();) {
        const auto [warning, is_new] = printed_file_warnings_.emplace(in.get_text());
        if (is_new) warn(*warning);
    }
}

void Launch::start_single_run() {
    if (!job_->options.csv.empty()) job_->result_kinds = &kinds_;
    on_all_ranks(transport_, [&] {
        if (is_root()) files_.emplace(job_->options, console_.err);
    });
    simulation_.emplace(transport_, *job_, *models_console_);
}

Findings Launch::finish_single_run() {
    Findings findings{simulation_->finish(), std::nullopt};
    simulation_.reset();
    findings.failure = attempt([&] {
        on_all_ranks(transport_, [&] {
            if (files_) files_->write(findings.summary, kinds_);
        });
    });
    return findings;
}

Findings Launch::run_whole_experiment() {
    SweepSource source(invocation_, maker_);
    // Each run builds its own, so this one would only take memory.
    job_->blueprint = {};
    Findings findings = run_experiment(transport_, *job_, source, *models_console_);
    if (!job_->options.design.sweeps.empty()) warn_of_swept_files();
    return findings;
}

std::optional<Summary> Launch::finish() {
    if (!job_) return std::nullopt;
    const Options& options = job_->options;
    const bool is_experiment = options.design.replications > 0;
    Findings findings = is_experiment ? run_whole_experiment() : finish_single_run();
    const bool has_no_run = findings.failure && findings.summary.engine.empty();
    const bool wants_summary = options.json || invocation_.command;
    if (is_root() && wants_summary && !has_no_run) print_summary(findings, options.json, console_.out);
    if (findings.failure) agree_on(transport_, findings.failure);
    if (is_experiment && !invocation_.command) return whole_summary(transport_, std::move(findings));
    return std::move(findings.summary);
}

}  // namespace lazywarp::detail
