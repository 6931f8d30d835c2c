#include "core/experiment/design_points.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <set>

#include "comm/collectives.hpp"
#include "core/balance/plan_file.hpp"
#include "core/experiment/result_files.hpp"
#include "core/experiment/silent_console.hpp"
#include "core/experiment/wire.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

/// The end time of the next trial for a result. The first trial ends at 0, and the last at the model's `end`.
Time next_trial_end(Time previous, Time end) {
    // The time that a trial of some length takes is unknown, so they start short and grow geometrically. All
    // earlier trials together then cover a third of the time of the last.
    constexpr double growth = 4;
    constexpr double first_share_of_end = 1.0 / 4096;
    constexpr Time first_without_end = 1.0 / 1024;
    if (previous > 0) return std::min(growth * previous, end);
    return end < forever ? end * first_share_of_end : first_without_end;
}

/// The names of some results, for an error message.
std::string list_some(const std::set<std::string>& names) {
    // A model may have a result for each of its objects.
    constexpr std::size_t most_names = 20;
    if (names.empty()) return "none";
    std::vector<std::string> listed(names.begin(), names.end());
    listed.resize(std::min(listed.size(), most_names));
    return fmt::format("{}{}", fmt::join(listed, ", "), names.size() > most_names ? " and more" : "");
}

}  // namespace

DesignPoints::DesignPoints(comm::Transport& transport, const Job& whole, JobSource& source)
    : transport_(transport), whole_(whole), design_(whole.options.design), source_(source) {
    std::uint64_t count = 1;
    for (const Design::Sweep& sweep : design_.sweeps) count *= sweep.words.size();
    // The ranks take the points in turn, and then share their descriptions.
    Bytes own;
    std::optional<Fault> fault;
    for (auto point = static_cast<std::uint64_t>(transport.rank()); point < count && !fault;
         point += static_cast<std::uint64_t>(transport.size())) {
        fault = attempt([&] {
            put(own, point);
            put_description(own, try_point(point));
        });
        // The ranks agree on the fault with the least key, which is then that of the first point.
        if (fault) fault->key.count_and_kind = point;
    }
    agree_on(transport, fault);
    descriptions_.resize(count);
    const Bytes all = comm::broadcast(transport, comm::concatenate(transport, std::move(own)));
    for (ByteReader in(all); !in.empty();) {
        const auto point = in.get<std::uint64_t>();
        descriptions_.at(point) = get_description(in);
    }
}

std::vector<std::string> DesignPoints::words_of(std::uint64_t point) const {
    const std::vector<std::size_t> indices = design_.indices_of(point);
    std::vector<std::string> words;
    for (std::size_t sweep = 0; sweep < indices.size(); ++sweep) {
        words.push_back(design_.sweeps[sweep].words[indices[sweep]]);
    }
    return words;
}

void DesignPoints::require_placement_to_fit(const Job& trial) {
    const ObjectId objects = trial.blueprint.object_count;
    if (trial.options.load_placement.empty() || objects_placed_ == objects) return;
    read_plan(trial.options.load_placement, objects);
    objects_placed_ = objects;
}

PointDescription DesignPoints::try_point(std::uint64_t point) {
    const std::vector<std::string> words = words_of(point);
    PointDescription description{};
    for (std::size_t index = 0; index < words.size(); ++index) {
        description.values.emplace_back(design_.sweeps[index].parameter, words[index]);
    }
    Job trial;
    const auto fault = attempt([&] {
        trial = job({point, 0}, 1);
        require_placement_to_fit(trial);
    });
    if (fault) {
        const std::string message =
            words.empty() ? fault->message
                          : fmt::format("in the sweep, with {}: {}", description.words(), fault->message);
        if (fault->is_usage) throw UsageError(message);
        throw Error(message);
    }
    for (const Blueprint::Output& output : trial.blueprint.outputs) {
        if (output.is_fallback) continue;
        throw UsageError(
            fmt::format("the runs of an experiment cannot all write {}; run one --seed alone", output.path));
    }
    // A number or a flag takes the type that the model has declared. Any text stays the word that was given,
    // as the model's value for a file is only its checksum.
    for (auto& [parameter, value] : description.values) {
        for (const auto& declared : source_.parameters()) {
            if (declared.first == parameter && !std::holds_alternative<std::string>(declared.second)) {
                value = declared.second;
            }
        }
    }
    description.end = trial.blueprint.end();
    description.identity = identity_of(trial);
    return description;
}

std::string DesignPoints::identity_of(const Job& trial) const {
    std::string identity = fmt::format("{} {} {}", trial.run.parameters, trial.blueprint.end(),
                                       trial.options.statistics_words());
    if (trial.options.check) identity += " --check";
    // A stored run has only the records that were asked for.
    if (keeps_records(whole_.options)) identity += " --trace-records " + whole_.options.trace_filter.words;
    return identity;
}

Job DesignPoints::job(const RunNumber& number, int ranks) {
    Job job = source_.job(words_of(number.point), whole_.options.seed + number.replication, ranks);
    Options& options = job.options;
    options.trace.clear();
    options.checkpoint.clear();
    options.resume.clear();
    options.csv.clear();
    options.checkpoint_seconds = forever;
    options.progress_seconds = 0;
    options.log.reset();
    job.status = whole_.status;
    job.stop_signal = whole_.stop_signal;
    return job;
}

// Only a run can tell its results. Most are there even if no event has run. The others are looked for in ever
// longer trials of the first run.
std::optional<std::map<std::string, double>> DesignPoints::try_results(std::uint64_t point,
                                                                       const std::string& wanted) {
    // This bounds the wait before a misspelt name is refused. A result that first appears later is refused
    // too.
    constexpr std::uint64_t most_events = 1'000'000;
    const Time end = descriptions_[point].end;
    Summary summary;
    for (Time until = 0;; until = next_trial_end(until, end)) {
        Job trial;
        on_all_ranks(transport_, [&] { trial = job({point, 0}, 1); });
        trial.blueprint.given_end = until;
        trial.options.warm_up = 0;
        trial.options.trace_series = 0;
        const auto fault = attempt([&] { summary = simulate(transport_, trial, SilentConsole().console()); });
        // A `finish` may fail only because no event has run. Any later failure is for the real runs to
        // report.
        if ((fault && until > 0) || summary.stop_reason == "signal") return std::nullopt;
        const bool has_ended_by_itself = !fault && summary.stop_reason != "end-time";
        const bool is_last_trial = until >= end || summary.committed >= most_events || has_ended_by_itself;
        if (is_last_trial || summary.results.contains(wanted)) return summary.results;
    }
}

void DesignPoints::require_result(const std::string& wanted) {
    // A result may exist at some points only. Each point costs trials, so only this many are tried, evenly
    // spread from the first to the last.
    constexpr std::size_t most_tried = 8;
    const std::size_t tried = std::min(descriptions_.size(), most_tried);
    const std::size_t last_point = descriptions_.size() - 1;
    const std::size_t steps = std::max<std::size_t>(tried - 1, 1);
    std::set<std::string> known;
    for (std::size_t step = 0; step < tried; ++step) {
        const auto results = try_results(step * last_point / steps, wanted);
        if (!results || results->contains(wanted)) return;
        for (const auto& [result, value] : *results) known.insert(result);
    }
    throw UsageError(
        fmt::format("--precision names the unknown result '{}'; the model has {}", wanted, list_some(known)));
}

}  // namespace lazywarp::detail
