#include "core/experiment/legacy_runs.hpp"

#include <fmt/format.h>

#include "comm/collectives.hpp"
#include "core/experiment/silent_console.hpp"
#include "core/results/results.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

using KindsByName = std::map<std::string, ResultKind>;

/// Collective: carries out a run, and returns the kinds of its results. Returns none if it has failed, or has
/// ended within its warm-up.
KindsByName try_kinds(comm::Transport& transport, DesignPoints& points, const RunNumber& number) {
    ResultKinds kinds;
    Summary summary;
    const auto fault = attempt([&] {
        Job trial;
        on_all_ranks(transport, [&] { trial = points.job(number, 1); });
        trial.result_kinds = &kinds;
        summary = simulate(transport, trial, SilentConsole().console());
    });
    KindsByName by_name;
    if (fault || has_note(notes_of(summary), ended_in_warm_up_code)) return by_name;
    auto kind = kinds.begin();
    for (const auto& [name, value] : summary.results) {
        by_name.emplace(name, *kind);
        ++kind;
    }
    return by_name;
}

/// The kinds of a stored run's results, or nothing if any is in doubt. `tried` has those of the trial run.
std::optional<ResultKinds> infer_kinds(const RunRecord& run, const KindsByName& tried, bool has_warm_up) {
    // If the run has ended within its warm-up, even its levels are empty, whatever values they have. A note
    // then says so, but these notes were stored without their codes, so any note raises the doubt.
    if (has_warm_up && run.stop_reason != "end-time" && !run.notes.empty()) return std::nullopt;
    KindsByName quantiles;
    for (const auto& [name, buckets] : run.observations.histograms) {
        for (const auto& [full, share] : quantiles_of(name)) {
            quantiles.emplace(full, buckets.empty() ? ResultKind::empty : ResultKind::quantile);
        }
    }
    ResultKinds kinds;
    for (const auto& [name, value] : run.replication.results) {
        if (quantiles.contains(name)) {
            kinds.push_back(quantiles.at(name));
            continue;
        }
        const auto known = tried.find(name);
        if (known == tried.end()) return std::nullopt;
        const bool is_average = known->second == ResultKind::average || known->second == ResultKind::empty;
        // Only an average that is not 0 is sure to have had an observation.
        if (is_average && value == 0) return std::nullopt;
        kinds.push_back(is_average ? ResultKind::average : known->second);
    }
    return kinds;
}

}  // namespace

void LegacyRuns::enter(comm::Transport& transport, DesignPoints& points, Scoreboard& board,
                       std::ostream& notes) {
    const Bytes first =
        comm::broadcast(transport, runs_.empty() ? Bytes() : Bytes(bytes_of(runs_.front().number)));
    if (first.empty()) return;
    const KindsByName tried = try_kinds(transport, points, ByteReader(first).get<RunNumber>());
    std::size_t doubtful = 0;
    for (const auto& [number, stored] : runs_) {
        RunRecord run = RunRecord::decode(stored);
        run.kinds = infer_kinds(run, tried, points.has_warm_up());
        if (run.kinds) {
            board.add(number, std::move(run));
        } else {
            ++doubtful;
        }
    }
    runs_.clear();
    if (doubtful == 0) return;
    notes << fmt::format(
                 "note: {} stored runs do not count, as an earlier lazywarp did not note which of their "
                 "results were empty; they run again\n",
                 doubtful)
          << std::flush;
}

}  // namespace lazywarp::detail
