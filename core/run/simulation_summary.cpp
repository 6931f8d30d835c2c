// What a simulation gathers at its end: the summary with its results and notes, and the rest of the trace.

#include <algorithm>
#include <iterator>
#include <utility>

#include "comm/collectives.hpp"
#include "core/diagnosis/bias.hpp"
#include "core/diagnosis/summarise.hpp"
#include "core/diagnosis/wait_notes.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

/// Collective: gives all ranks the notes that rank 0 has.
Notes broadcast_notes(comm::Transport& transport, const Notes& own) {
    Bytes bytes;
    for (const Note& note : own) {
        put_text(bytes, note.code);
        put_text(bytes, note.text);
    }
    bytes = comm::broadcast(transport, std::move(bytes));
    Notes notes;
    for (ByteReader in(bytes); !in.empty();) {
        Note note;
        note.code = in.get_text();
        note.text = in.get_text();
        notes.push_back(std::move(note));
    }
    return notes;
}

/// Collective: runs the functions given to `Model::conclude` on rank 0, and returns their notes.
Notes conclusions_of(comm::Transport& transport, const Blueprint& blueprint, Ledger& ledger,
                     const std::map<std::string, double>& results) {
    if (blueprint.conclusions.empty()) return {};
    Notes notes;
    on_all_ranks(transport, [&] {
        if (transport.rank() != 0) return;
        for (const auto& [kind, conclude] : blueprint.conclusions) {
            std::ranges::move(conclude(ledger.submitted(kind), results), std::back_inserter(notes));
        }
    });
    return broadcast_notes(transport, notes);
}

/// The summary's `stop_reason` as a clause for the log.
const char* stop_reason_in_words(const std::string& stop_reason) {
    if (stop_reason == "model") return "the model has stopped it";
    if (stop_reason == "signal") return "a signal has stopped it";
    if (stop_reason == "end-time") return "it has reached its end time";
    return "no events are left";
}

}  // namespace

/// Brings the objects up to the time for which results are given, and returns that time.
Time Simulation::settle_for_results() {
    if (reached() == forever) {
        // The last event may have waited for a facility's booking, and its time may have been rounded to just
        // before the end of that. This margin is a few units in the last place.
        constexpr double rounding = 0x1p-50;
        settle_objects(kernel_.objects, totals().last_time * (1 + rounding));
        return totals().last_time;
    }
    // The events at the time that has been reached have not run.
    const Time just_before = instant_before(reached());
    settle_objects(kernel_.objects, just_before);
    return has_model_stopped() ? just_before : reached();
}

Summary Simulation::make_summary() {
    const Time now = settle_for_results();
    const MoveHistory& moves = move_driver_.finish(facts_);
    Summary summary = summarise(job_, facts_, moves, files_.before);
    summary.ranks = transport_.size();
    if (has_model_stopped()) summary.stop_reason = "model";
    root_log_.write(LogCategory::run, "the run ended at time {:.6g} after {} events, as {}", now,
                    summary.committed, stop_reason_in_words(summary.stop_reason));

    timed_statistics_.end_warm_up_early(now);
    if (now < warm_up.end) {
        add_note(summary,
                 {ended_in_warm_up_code, "The run ended within its warm-up, so the statistics are empty."});
    }
    add_notes_on_objects(summary, now);
    add_results(summary, now);
    return summary;
}

void Simulation::add_notes_on_objects(Summary& summary, Time now) {
    add_notes(summary, broadcast_notes(transport_, ledger_.notes()));
    const bool has_events = facts_.next < Key::never();
    const Notes on_waits =
        wait_notes(transport_, kernel_.objects, job_.blueprint.names, runtime_.engine(), has_events, now);
    add_notes(summary, on_waits);
    // An experiment judges the bias over all of its runs, and a queue that grows explains any trend.
    if (job_.observations == nullptr && !has_note(on_waits, queue_grows_code)) {
        add_notes(summary, broadcast_notes(transport_, bias_notes(timed_statistics_.observations())));
    }
}

/// Finishes the objects, and adds their results and the notes that follow from those.
void Simulation::add_results(Summary& summary, Time now) {
    const Results results = finish_objects(transport_, kernel_, now);
    on_all_ranks(transport_, [&] { summary.results = results.values(now, job_.blueprint.more_quantiles); });
    if (job_.result_kinds != nullptr) *job_.result_kinds = results.kinds(now, job_.blueprint.more_quantiles);
    add_notes(summary, conclusions_of(transport_, job_.blueprint, ledger_, summary.results));
    if (job_.options.warm_up > 0 && summary.results.empty()) {
        add_note(summary, {"no-results", "The model has no results, so --warm-up has nothing to leave out."});
    }

    Observations& observations = timed_statistics_.observations();
    if (files_.trace || job_.observations != nullptr) observations.histograms = results.histograms();
    if (job_.observations != nullptr) *job_.observations = observations;
}

void Simulation::complete_trace(const Summary& summary) {
    for (int to = 0; to < transport_.size(); ++to) {
        const std::uint64_t events = traffic_[static_cast<std::size_t>(to)];
        if (events > 0) files_.trace->journal().add_traffic({transport_.rank(), to, events});
    }
    for (TableBlock& table : timed_statistics_.observations().tables()) {
        if (transport_.rank() == 0) files_.trace->journal().add_table(std::move(table));
    }
    TraceHeader& header = files_.trace->header();
    header.digest = totals().digest;
    header.stop_reason = summary.stop_reason;
    header.reached = reached();
    header.summary = summary_json(summary);
    header.complete = true;
    files_.trace->complete();
}

}  // namespace lazywarp::detail
