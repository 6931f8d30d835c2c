// A simulation's loop: it runs the engine from pause to pause.

#include "core/run/simulation.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/diagnosis/wait_notes.hpp"
#include "core/kernel/fault.hpp"
#include "core/run/lifecycle.hpp"

namespace lazywarp::detail {

Simulation::~Simulation() {
    if (has_run_ && !has_failed_ && !has_finished_) flush_journal();
}

// A rank must abort within the simulation's life, as freeing its windows would wait for the others.
void Simulation::guarded(const std::function<void()>& work) {
    if (has_failed_) throw Error("the run has failed, and cannot go on");
    const WarmUpScope scope(warm_up_);
    // This stays set if the work throws.
    has_failed_ = true;
    or_abort(transport_, work);
    has_failed_ = false;
}

void Simulation::run_until(Time time) {
    guarded([&] { advance(time); });
}

Summary Simulation::finish() {
    Summary summary;
    guarded([&] {
        advance(forever);
        if (files_.checkpoint) write_checkpoint();
        summary = make_summary();
        if (files_.trace) complete_trace(summary);
        files_.flush_outputs(transport_);
        files_.save_placement(transport_, runtime_.plan());
    });
    has_finished_ = true;
    return summary;
}

void Simulation::advance(Time until) {
    if (has_run_ && is_over()) return;
    if (until < reached()) {
        until = reached();
    } else {
        // A signal between two steps stops the run where it stands.
        const bool is_signalled = comm::any(transport_, supervisor_.is_signalled());
        if (is_signalled) until = reached();
    }
    supervisor_.before_step(until);
    do {
        if (facts_.is_checkpoint_due) write_checkpoint();
        if (has_run_) move_driver_.move_if_due(facts_);
        run_to_next_pause(until);
    } while (reached() < until && !is_over());
    supervisor_.after_step();
}

/// Runs the engine until that time at the latest, and has all ranks agree on how the run then stands.
void Simulation::run_to_next_pause(Time until) {
    has_run_ = true;
    const Time stop_before = ledger_.stop();
    const Time pause_at = std::min({until, end(), timed_statistics_.next_pause()});
    supervisor_.before_run(facts_.totals.committed, move_driver_.committed_by_sleepers(),
                           move_driver_.most_resident_bytes());
    Ending ending = runtime_.run(pause_at, [&] { return supervisor_.is_urgent(); });
    supervisor_.after_run();

    const bool lacks_memory = ending.fault && ending.fault->is_memory;
    if (lacks_memory) handle_lack_of_memory(ending);
    const RunFacts own = own_facts(ending, lacks_memory);
    transport_.drain();
    flush_and_agree_on(ending.fault);

    facts_ =
        comm::all_reduce(transport_, own, [](RunFacts& into, const RunFacts& other) { into.merge(other); });
    ledger_.agree_on_stop(facts_.stop);
    // An event from outside may still come at the end of a session's step.
    if (until < end()) facts_.next = std::min(facts_.next, start_of(until));
    supervisor_.note_pause(facts_.effort);
    log_pause(until, stop_before);

    // Without an end time, a run that has no events left does not last to the end of its warm-up.
    if (reached() < forever) {
        timed_statistics_.catch_up(has_model_stopped() ? instant_before(reached()) : reached(),
                                   runtime_.engine());
    }
}

/// Drops the fault if going back to all ranks may cure it. Otherwise it names the queues, if those take most
/// of the memory.
void Simulation::handle_lack_of_memory(Ending& ending) const {
    if (ending.is_at_cut && move_driver_.can_fall_back()) {
        ending.fault.reset();
    } else if (kernel_.objects.queue_pool().bytes > runtime_.memory_limit(runtime_.plan().ranks) / 2) {
        ending.fault->message += "; " + describe_longest_queues(kernel_.objects, job_.blueprint.names);
    }
}

RunFacts Simulation::own_facts(const Ending& ending, bool lacks_memory) {
    const bool has_objects = kernel_.objects.placement().local_count() > 0;
    counters_[&Summary::active_ranks] = has_objects ? 1 : 0;
    return {.counters = counters_,
            .effort = supervisor_.effort(),
            .totals = ledger_.totals(),
            .most_committed = ledger_.totals().committed,
            .run_seconds = supervisor_.seconds(),
            .oversubscribed = runtime_.crew().oversubscribed(),
            .next = ending.next,
            .stop = ledger_.stop(),
            .is_signalled = supervisor_.is_signalled(),
            .is_checkpoint_due = supervisor_.is_checkpoint_due(),
            .is_move_due = balancer_.wants_pause(),
            .lacks_memory = lacks_memory || supervisor_.has_outgrown_host(),
            .seconds_without_core = facts_.seconds_without_core + supervisor_.seconds_without_core()};
}

/// Writes out what the committed events have left for the model's files. It then throws on all ranks if any
/// has a fault, or has failed to write a file.
void Simulation::flush_and_agree_on(const std::optional<Fault>& fault) {
    // If the model has failed, the parts of the trace are not kept for `trace recover`.
    if (files_.trace) files_.trace->keep_parts(false);
    ledger_.write_shared_files(transport_);
    files_.outputs.flush();
    agree_on(transport_, fault);
    if (files_.trace) {
        files_.trace->keep_parts(true);
        files_.trace->check_journals();
    }
    files_.flush_outputs(transport_);
}

/// `stop_before` is the end that the model had set by the pause before this one.
void Simulation::log_pause(Time until, Time stop_before) const {
    if (!root_log_.shows(LogCategory::run) || is_over()) return;
    std::vector<std::string> reasons;
    if (facts_.is_checkpoint_due) reasons.emplace_back("a checkpoint is due");
    if (facts_.is_move_due) reasons.emplace_back("the balancer may move objects");
    if (facts_.lacks_memory) reasons.emplace_back("a rank is short of memory");
    if (facts_.stop < stop_before)
        reasons.push_back(fmt::format("the model will stop at time {:.6g}", facts_.stop));
    if (reached() >= timed_statistics_.next_pause()) {
        reasons.emplace_back(warm_up.is_on ? "the warm-up ends" : "the series take a point");
    }
    if (reached() >= until) reasons.emplace_back("the session's step ends");
    if (reasons.empty()) reasons.emplace_back("a rank has interrupted the engine");
    root_log_.write(LogCategory::run, "paused at time {:.6g} after {} events, as {}", reached(),
                    totals().committed, fmt::join(reasons, " and "));
}

// Only rank 0 watches the clock for checkpoints. The others hear of them in the pause.
void Simulation::schedule_checkpoint() {
    if (transport_.rank() == 0) supervisor_.checkpoint_after(job_.options.checkpoint_seconds);
}

/// In a pause: writes all that this rank has committed. A sleeper's journal is already complete.
void Simulation::flush_journal() {
    if (files_.trace && runtime_.crew().is_member()) files_.trace->journal().flush(facts_.next);
}

void Simulation::write_checkpoint() {
    const double begun = supervisor_.seconds();
    // The trace comes first, so that what a kill leaves of it always reaches the last checkpoint.
    flush_journal();
    Bytes measures = gather_results(transport_, ledger_.measures());
    files_.checkpoint->save(kernel_, runtime_.engine(),
                            {.run = job_.run,
                             .totals = totals(),
                             .cut = facts_.next,
                             .program = files_.program,
                             .ranks = job_.blueprint.parts,
                             .plan = move_driver_.plan_to_keep(),
                             .measures = std::move(measures),
                             .warm_up = job_.options.warm_up,
                             .stop = ledger_.stop(),
                             .events_from_outside = events_from_outside_});
    root_log_.write(LogCategory::run, "wrote the checkpoint {} for time {:.6g} in {:.3g} s",
                    job_.options.checkpoint, reached(), supervisor_.seconds() - begun);
    schedule_checkpoint();
}

Totals Simulation::totals() const {
    Totals totals = files_.before;
    totals.merge(facts_.totals);
    return totals;
}

}  // namespace lazywarp::detail
