#include "core/cli/job_maker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <lazywarp/model.hpp>

#include "core/cli/read_options.hpp"
#include "core/format/file.hpp"
#include "core/format/json/summary_json.hpp"

namespace lazywarp::detail {
namespace {

/// No file may be written twice, or be read and then written. Only a checkpoint or a placement may replace
/// the one that the run starts from.
void require_distinct_files(const Job& job, const std::vector<std::string>& inputs) {
    const Options& options = job.options;
    std::vector<std::string> outputs{options.trace, options.csv};
    for (const Blueprint::Output& output : job.blueprint.outputs) outputs.push_back(output.path);
    for (const std::string& output : outputs) refuse_to_replace(output, options.load_placement);
    refuse_to_replace(options.checkpoint, options.load_placement);
    outputs.push_back(options.save_placement);
    for (const std::string& output : outputs) refuse_to_replace(output, options.resume);
    outputs.push_back(options.checkpoint);
    for (auto output = outputs.begin(); output != outputs.end(); ++output) {
        for (const std::string& input : inputs) refuse_to_replace(*output, input);
        const auto is_output = [&](const std::string& other) { return is_same_file(*output, other); };
        if (std::any_of(outputs.begin(), output, is_output)) {
            throw UsageError(*output + " cannot be two outputs, such as both a trace and a checkpoint");
        }
    }
}

/// The runs of an experiment cannot all write one file, so they leave out the files that the model would
/// write without being asked.
void drop_fallback_outputs(Blueprint& blueprint, CommandLine& command_line) {
    for (Blueprint::Output& output : blueprint.outputs) {
        if (!output.is_fallback) continue;
        command_line.warn(
            fmt::format("an experiment does not write {}; run one --seed alone for that", output.path));
        output.path.clear();
    }
}

/// For a model that wants no events in its traces. A list of tables from the user wins.
void leave_events_out(TraceFilter& filter) {
    if (!filter.tables.empty()) return;
    filter.leaves_events_out = true;
    filter.words += filter.words.empty() ? "the model, which keeps no events" : ", and no events";
}

void require_statistics_to_fit_end(const Job& job) {
    const Time end = job.blueprint.end();
    if (job.options.warm_up > 0 && job.options.warm_up >= end) {
        throw UsageError("--warm-up must be less than --end");
    }
    if (job.options.trace_series > 0 && end == Key::never().time) {
        throw UsageError("--trace-series needs an --end");
    }
}

}  // namespace

JobMaker::JobMaker(const Invocation& invocation, int ranks)
    : invocation_(invocation),
      ranks_(ranks),
      command_line_(invocation.command.value_or(invocation.model.name), invocation.model.description,
                    invocation.words) {}

std::optional<Job> JobMaker::make(std::optional<std::uint64_t> seed) {
    // Someone at a shell wants signs of life, and a program that embeds the library does not.
    constexpr double shell_progress_seconds = 1;
    if (is_first_job_) {
        options_ = read_options(command_line_, ranks_, invocation_.command ? shell_progress_seconds : 0);
        command_line_.begin_parameters([&] { read_late_options(command_line_, options_); });
    }
    Job job{.stop_signal = invocation_.stop_signal, .status = invocation_.status};
    if (options_.engine.kind != EngineKind::sequential) {
        job.blueprint.parts = static_cast<std::size_t>(ranks_);
    }
    job.blueprint.given_end = options_.end;
    job.blueprint.seed = seed.value_or(options_.seed);
    // Only an experiment needs the answers remembered. A single run should not keep a second copy of a large
    // file, so it asks the command line directly.
    ParameterSource* parameters = &command_line_;
    if (seed) parameters = this;
    Model builder(*parameters, job.blueprint);
    try {
        invocation_.model.setup(builder);
    } catch (const CommandLine::HelpIsComplete&) {
        return std::nullopt;
    }
    command_line_.end_parameters();
    job.options = options_;
    job.options.seed = job.blueprint.seed;
    if (options_.design.replications > 0) {
        drop_fallback_outputs(job.blueprint, command_line_);
    } else if (!job.blueprint.traces_events && !options_.trace_events && !options_.trace.empty()) {
        leave_events_out(job.options.trace_filter);
    }
    if (is_first_job_) {
        is_first_job_ = false;
        command_line_.finish();
        require_distinct_files(job, command_line_.files_read());
        parameters_json_ = parameters_json(command_line_.parameters());
    }
    require_statistics_to_fit_end(job);
    job.blueprint.links.complete(job.blueprint.object_count);
    job.run = {invocation_.model.name, parameters_json_, job.blueprint.seed, job.blueprint.object_count};
    if (command_line_.wants_help()) return std::nullopt;
    return job;
}

template <class Ask>
auto JobMaker::recall(const std::string& name, Ask ask) {
    using Answer = decltype(ask());
    if (is_first_job_) answers_[name] = ask();
    const auto found = answers_.find(name);
    const Answer* value = found != answers_.end() ? std::any_cast<Answer>(&found->second) : nullptr;
    if (value == nullptr) {
        throw Error(fmt::format("the model declares '{}' for some seeds, and not for others", name));
    }
    return *value;
}

double JobMaker::number(const std::string& name, double fallback, const std::string& help, double min,
                        double max) {
    return recall_number(name, fallback, help, min, max);
}

std::int64_t JobMaker::number(const std::string& name, std::int64_t fallback, const std::string& help,
                              std::int64_t min, std::int64_t max) {
    return recall_number(name, fallback, help, min, max);
}

std::uint64_t JobMaker::number(const std::string& name, std::uint64_t fallback, const std::string& help,
                               std::uint64_t min, std::uint64_t max) {
    return recall_number(name, fallback, help, min, max);
}

// A default may depend on the seed, so only a value that the user has given is repeated.
template <class T>
T JobMaker::recall_number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    const T value = recall(name, [&] { return command_line_.number(name, fallback, help, min, max); });
    return command_line_.is_given(name) ? value : fallback;
}

std::string JobMaker::text(const std::string& name, const std::string& fallback, const std::string& help) {
    const std::string value = recall(name, [&] { return command_line_.text(name, fallback, help); });
    return command_line_.is_given(name) ? value : fallback;
}

std::size_t JobMaker::choice(const std::string& name, const std::vector<std::string>& values,
                             const std::string& help) {
    return recall(name, [&] { return command_line_.choice(name, values, help); });
}

bool JobMaker::flag(const std::string& name, const std::string& help) {
    return recall(name, [&] { return command_line_.flag(name, help); });
}

std::optional<InputFile> JobMaker::input_file(const std::string& name, const std::string& help, FileWord word,
                                              std::size_t most_bytes) {
    return recall(name, [&] { return command_line_.input_file(name, help, word, most_bytes); });
}

InputFile JobMaker::read_file(const std::string& name, const std::string& path, std::size_t most_bytes) {
    return recall(name, [&] { return command_line_.read_file(name, path, most_bytes); });
}

std::string JobMaker::output_path(const std::string& name, const std::string& help) {
    return recall(name, [&] { return command_line_.output_path(name, help); });
}

// The answer is remembered under the empty name, which no parameter has.
std::vector<std::string> JobMaker::undeclared() {
    return recall("", [&] { return command_line_.undeclared(); });
}

Job SweepSource::job(const std::vector<std::string>& words, std::uint64_t seed, int ranks) {
    const Purpose purpose{words, ranks};
    if (made_for_ != purpose) {
        maker_ = std::make_unique<JobMaker>(invocation_, ranks);
        maker_->command_line().share_files(first_.command_line());
        for (std::size_t index = 0; index < words.size(); ++index) {
            maker_->command_line().sweep(first_.options().design.sweeps[index].parameter, words[index]);
        }
    }
    // A maker that has failed may have declared only some of its options, and must not be used again.
    made_for_.reset();
    Job job = *maker_->make(seed);
    made_for_ = purpose;
    return job;
}

}  // namespace lazywarp::detail
