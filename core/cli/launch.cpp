#include "core/cli/launch.hpp"

#include "comm/collectives.hpp"
#include "core/cli/job_maker.hpp"
#include "core/cli/read_options.hpp"
#include "core/cli/summary_text.hpp"
#include "core/experiment/outputs.hpp"
#include "core/format/json/summary_json.hpp"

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

/// A model may refuse its own defaults where a sweep is to replace them.
std::optional<Job> first_job(JobMaker& maker, const Invocation& invocation) {
    try {
        return maker.make();
    } catch (const UsageError&) {
        attempt([&] { maker.line().end_parameters(); });
        if (maker.options().design.sweeps.empty() || maker.line().wants_help()) throw;
        const Options& options = maker.options();
        return Job{{invocation.model.name, "{}", options.seed},
                   options,
                   {},
                   invocation.stop_signal,
                   invocation.witness};
    }
}

Findings run_once(comm::Transport& transport, Job& job, const Console& console) {
    ResultKinds kinds;
    if (!job.options.csv.empty()) job.result_kinds = &kinds;
    std::optional<ResultFiles> files;
    on_all_ranks(transport, [&] {
        if (transport.rank() == 0) files.emplace(job.options, console.err);
    });
    Findings findings{simulate(transport, job, console), std::nullopt};
    job.result_kinds = nullptr;
    findings.failure = attempt([&] {
        on_all_ranks(transport, [&] {
            if (files) files->write(findings.summary, kinds);
        });
    });
    return findings;
}

/// Each rank has read the files of other points of a sweep. `told` are those of the first job.
void tell_later_warnings(comm::Transport& transport, const Warnings& own, Warnings told, std::ostream& err) {
    Bytes texts;
    for (const std::string& warning : own) put_text(texts, warning);
    const Bytes all = comm::concatenate(transport, std::move(texts));
    for (ByteReader in(all); transport.rank() == 0 && !in.empty();) {
        const auto [warning, is_new] = told.emplace(in.get_text());
        if (is_new) err << "warning: " + *warning + '\n' << std::flush;
    }
}

void print_summary(const Findings& findings, bool as_json, std::ostream& out) {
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

std::optional<Summary> launch(comm::Transport& transport, const Invocation& invocation,
                              const Console& console) {
    const bool is_root = transport.rank() == 0;
    JobMaker maker(invocation, transport.size());
    std::optional<Job> job;
    const auto fault = attempt([&] { job = first_job(maker, invocation); });
    // What was doubtful in a file may be why it was refused.
    const Warnings file_warnings = maker.line().file_warnings();
    for (const std::string& warning : file_warnings) {
        if (is_root) console.err << "warning: " + warning + '\n' << std::flush;
    }
    agree_on(transport, fault);
    if (!job) {
        if (is_root) console.out << maker.line().help() << std::flush;
        return std::nullopt;
    }
    const Options& options = job->options;
    const bool is_experiment = options.design.replications > 0;
    // With a run for each rank, the options are those of one rank.
    const bool runs_alone = options.design.runs() >= static_cast<std::uint64_t>(transport.size());
    Options in_effect = options;
    if (runs_alone && options.is_engine_free) in_effect.engine.kind = EngineKind::sequential;
    for (const std::string& warning :
         option_warnings(maker.line(), in_effect, is_experiment ? 1 : transport.size())) {
        if (is_root) console.err << "warning: " + warning + '\n' << std::flush;
    }
    require_same_model(transport, *job);

    // With --json, standard output belongs to the summary alone.
    const Console aside{options.json ? console.err : console.out, console.err, console.err_is_terminal};
    SweepSource source(invocation, maker);
    if (is_experiment) job->blueprint = {};
    Findings findings =
        is_experiment ? run_experiment(transport, *job, source, aside) : run_once(transport, *job, aside);

    if (!options.design.sweeps.empty())
        tell_later_warnings(transport, maker.line().file_warnings(), file_warnings, console.err);
    const bool has_no_run = findings.failure && findings.summary.engine.empty();
    if (is_root && (options.json || invocation.command) && !has_no_run)
        print_summary(findings, options.json, console.out);
    if (findings.failure) agree_on(transport, findings.failure);
    if (is_experiment && !invocation.command) return whole_summary(transport, std::move(findings));
    return std::move(findings.summary);
}

}  // namespace lazywarp::detail
