#include "core/experiment/points.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lazywarp/error.hpp>
#include <set>

#include "comm/collectives.hpp"
#include "core/balance/plan_file.hpp"
#include "core/experiment/outputs.hpp"
#include "core/experiment/silence.hpp"
#include "core/experiment/wire.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {

Points::Points(comm::Transport& transport, const Job& whole, JobSource& source)
    : transport_(transport), whole_(whole), design_(whole.options.design), source_(source) {
    std::uint64_t count = 1;
    for (const Design::Sweep& sweep : design_.sweeps) count *= sweep.words.size();
    Bytes own;
    std::optional<Fault> fault;
    for (auto point = static_cast<std::uint64_t>(transport.rank()); point < count && !fault;
         point += static_cast<std::uint64_t>(transport.size())) {
        fault = attempt([&] { put(own, point), put_name(own, try_point(point)); });
        if (fault) fault->key.count_and_kind = point;
    }
    agree_on(transport, fault);
    names_.resize(count);
    const Bytes all = comm::broadcast(transport, comm::concatenate(transport, std::move(own)));
    for (ByteReader in(all); !in.empty();) {
        PointName& name = names_.at(in.get<std::uint64_t>());
        name = get_name(in);
    }
}

std::vector<std::string> Points::words_of(std::uint64_t point) const {
    const std::vector<std::size_t> indices = design_.indices_of(point);
    std::vector<std::string> words;
    for (std::size_t sweep = 0; sweep < indices.size(); ++sweep)
        words.push_back(design_.sweeps[sweep].words[indices[sweep]]);
    return words;
}

void Points::require_placement_to_fit(const Job& trial) {
    const ObjectId objects = trial.blueprint.object_count;
    if (trial.options.load_placement.empty() || objects_placed_ == objects) return;
    read_plan(trial.options.load_placement, objects);
    objects_placed_ = objects;
}

PointName Points::try_point(std::uint64_t point) {
    const std::vector<std::string> words = words_of(point);
    PointName name{};
    for (std::size_t index = 0; index < words.size(); ++index)
        name.values.emplace_back(design_.sweeps[index].parameter, words[index]);
    Job trial;
    const auto fault = attempt([&] {
        trial = job({point, 0}, 1);
        require_placement_to_fit(trial);
    });
    if (fault) {
        const std::string message =
            words.empty() ? fault->message
                          : fmt::format("in the sweep, with {}: {}", name.words(), fault->message);
        fault->is_usage ? throw UsageError(message) : throw Error(message);
    }
    for (const Blueprint::Output& output : trial.blueprint.outputs) {
        if (output.is_fallback) continue;
        throw UsageError(
            fmt::format("the runs of an experiment cannot all write {}; run one --seed alone", output.path));
    }
    // A file stays the word that names it, where the model has its checksum.
    for (auto& [parameter, value] : name.values) {
        for (const auto& declared : source_.parameters()) {
            if (declared.first == parameter && !std::holds_alternative<std::string>(declared.second))
                value = declared.second;
        }
    }
    name.end = trial.blueprint.end();
    name.identity = fmt::format("{} {} {}{}", trial.run.parameters, name.end,
                                trial.options.statistics_words(), trial.options.check ? " --check" : "");
    // A stored run has only the records that were asked for.
    if (keeps_records(whole_.options))
        name.identity += " --trace-records " + whole_.options.trace_filter.words;
    return name;
}

Job Points::job(const RunNumber& number, int ranks) {
    Job job = source_.job(words_of(number.point), whole_.options.seed + number.replication, ranks);
    Options& options = job.options;
    options.trace = options.checkpoint = options.resume = options.csv = "";
    options.checkpoint_seconds = forever;
    options.progress_seconds = 0;
    job.status = whole_.status;
    job.stop_signal = whole_.stop_signal;
    return job;
}

// Only a run can tell its results. Most are there even if no event has run; the others are looked for in ever
// longer trials of the first run, up to a million events. Empty if that has failed, or was stopped.
std::optional<std::map<std::string, double>> Points::try_results(std::uint64_t point,
                                                                 const std::string& wanted) {
    constexpr std::uint64_t most_events = 1'000'000;
    const Time end = names_[point].end;
    Summary summary;
    for (Time until = 0;; until = std::min(until > 0       ? 4 * until
                                           : end < forever ? end / 4096
                                                           : 1.0 / 1024,
                                           end)) {
        Job trial;
        on_all_ranks(transport_, [&] { trial = job({point, 0}, 1); });
        trial.blueprint.given_end = until;
        trial.options.warm_up = 0;
        trial.options.trace_series = 0;
        // What is wrong with the model is for the runs to tell.
        const bool has_failed =
            attempt([&] { summary = simulate(transport_, trial, Silence().console()); }).has_value();
        if ((has_failed && until > 0) || summary.stop_reason == "signal") return std::nullopt;
        if (summary.results.contains(wanted) || until >= end || summary.committed >= most_events ||
            (!has_failed && summary.stop_reason != "end-time"))
            return summary.results;
    }
}

void Points::require_result(const std::string& wanted) {
    constexpr std::size_t most_tried = 8;
    constexpr std::size_t most_names = 20;
    const std::size_t tried = std::min(names_.size(), most_tried);
    std::set<std::string> known;
    for (std::size_t index = 0; index < tried; ++index) {
        const auto results =
            try_results(index * (names_.size() - 1) / std::max<std::size_t>(tried - 1, 1), wanted);
        if (!results || results->contains(wanted)) return;
        for (const auto& [name, value] : *results) known.insert(name);
    }
    const std::vector<std::string> first(
        known.begin(),
        std::next(known.begin(), static_cast<std::ptrdiff_t>(std::min(known.size(), most_names))));
    throw UsageError(fmt::format("--precision names the unknown result '{}'; the model has {}{}", wanted,
                                 known.empty() ? "none" : fmt::format("{}", fmt::join(first, ", ")),
                                 known.size() > most_names ? " and more" : ""));
}

}  // namespace lazywarp::detail
