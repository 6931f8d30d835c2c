#include "core/cli/launch.hpp"

#include "comm/collectives.hpp"
#include "core/cli/read_options.hpp"
#include "core/cli/summary_text.hpp"
#include "core/format/file.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/kernel/fault.hpp"
#include "core/run/simulation.hpp"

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

/// No file may be written twice, or be read and then written. Only a checkpoint or a placement may replace
/// the one that the run starts from.
void require_distinct_files(const Job& job, const std::vector<std::string>& inputs) {
    const Options& options = job.options;
    std::vector<std::string> outputs{options.trace};
    for (const Blueprint::Output& output : job.blueprint.outputs) outputs.push_back(output.path);
    for (const std::string& output : outputs) refuse_to_replace(output, options.load_placement);
    refuse_to_replace(options.checkpoint, options.load_placement);
    outputs.push_back(options.save_placement);
    for (const std::string& output : outputs) refuse_to_replace(output, options.resume);
    outputs.push_back(options.checkpoint);
    for (auto output = outputs.begin(); output != outputs.end(); ++output) {
        for (const std::string& input : inputs) refuse_to_replace(*output, input);
        const auto is_output = [&](const std::string& other) { return is_same_file(*output, other); };
        if (std::any_of(outputs.begin(), output, is_output))
            throw UsageError(*output + " cannot be two outputs, such as both a trace and a checkpoint");
    }
}

}  // namespace

std::optional<Summary> launch(comm::Transport& transport, const Invocation& invocation,
                              const Console& console) {
    constexpr double progress_seconds = 1;
    const NamedModel& model = invocation.model;
    const bool is_root = transport.rank() == 0;
    CommandLine line(invocation.command.value_or(model.name), model.description, invocation.words);
    Job job{.stop_signal = invocation.stop_signal, .witness = invocation.witness};
    on_all_ranks(transport, [&] {
        job.options = read_options(line, transport.size(), invocation.command ? progress_seconds : 0);
        if (job.options.engine.kind != EngineKind::sequential)
            job.blueprint.parts = static_cast<std::size_t>(transport.size());
        line.begin_parameters([&] { read_late_options(line, job.options); });
        Model builder(line, job.blueprint);
        job.blueprint.given_end = job.options.end;
        job.blueprint.seed = job.options.seed;
        try {
            model.setup(builder);
        } catch (const CommandLine::HelpIsComplete&) {
            return;
        }
        line.end_parameters();
        line.finish();
        require_distinct_files(job, line.files_read());
    });
    if (line.wants_help()) {
        if (is_root) console.out << line.help() << std::flush;
        return std::nullopt;
    }
    for (const std::string& warning : option_warnings(line, job.options, transport.size())) {
        if (is_root) console.err << "warning: " + warning + '\n' << std::flush;
    }
    job.run = {model.name, parameters_json(line.parameters()), job.options.seed, job.blueprint.object_count};
    require_same_model(transport, job);

    // With --json, standard output belongs to the summary alone.
    Summary summary = simulate(
        transport, job, {job.options.json ? console.err : console.out, console.err, console.err_is_terminal});

    if (is_root && (job.options.json || invocation.command)) {
        console.out << (job.options.json ? summary_json(summary) + '\n' : format_summary(summary))
                    << std::flush;
    }
    return summary;
}

}  // namespace lazywarp::detail
