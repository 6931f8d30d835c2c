#include "core/run/run_files.hpp"

#include <filesystem>

#include "comm/collectives.hpp"
#include "core/balance/plan_file.hpp"
#include "core/checkpoint/describe_program.hpp"
#include "core/parallel_io/shared_file.hpp"

namespace lazywarp::detail {

RunFiles::RunFiles(comm::Transport& transport, const Job& job, std::ostream& notes) : notes(notes) {
    const Options& options = job.options;
    if (!options.checkpoint.empty() || !options.resume.empty()) program = describe_program(job.blueprint);
    if (!options.checkpoint.empty()) {
        const bool replaces_resumed_file = is_same_file(options.checkpoint, options.resume);
        checkpoint.emplace(transport, options.checkpoint, replaces_resumed_file, notes);
    }
    if (!options.resume.empty()) {
        resumption.emplace(transport, options.resume, job.run, job.blueprint.end(), options.warm_up);
        const CheckpointHeader& header = resumption->header();
        before = header.totals;
        program.has_format_1_streams = header.program.has_format_1_streams;
    }
    if (!options.trace.empty()) {
        trace.emplace(transport, options, job.blueprint, TraceHeader{.run = job.run, .before = before},
                      notes);
    }
    on_all_ranks(transport, [&] {
        if (transport.rank() != 0) return;
        for (const Blueprint::Output& output : job.blueprint.outputs) outputs.claim(output, notes);
        if (!options.save_placement.empty()) placement.emplace(options.save_placement);
    });
}

void RunFiles::open_outputs(comm::Transport& transport, const Blueprint& blueprint) {
    on_all_ranks(transport, [&] { outputs.open(notes); });
    if (transport.size() == 1) return;
    for (std::size_t index = 0; index < blueprint.outputs.size(); ++index) {
        // Only a regular file can be written by several ranks at once.
        const bool is_regular = comm::any(transport, outputs.is_regular(index));
        if (!is_regular) continue;
        const std::string& path = blueprint.outputs[index].path;
        const bool is_seen_by_all = do_all_ranks_see(transport, path, 0);
        const std::uint64_t alignment = part_alignment(transport);
        on_all_ranks(transport, [&] {
            // This removes the mark that `do_all_ranks_see` has written.
            if (transport.rank() == 0) std::filesystem::resize_file(path, 0);
            if (is_seen_by_all) outputs.share(index, path, alignment);
        });
    }
}

void RunFiles::save_placement(comm::Transport& transport, const Plan& plan) {
    on_all_ranks(transport, [&] {
        if (placement) write_plan(*placement, plan, notes);
    });
}

void RunFiles::flush_outputs(comm::Transport& transport) {
    outputs.flush();
    std::optional<Fault> fault;
    if (outputs.fault()) fault = Fault{*outputs.fault()};
    agree_on(transport, fault);
}

}  // namespace lazywarp::detail
