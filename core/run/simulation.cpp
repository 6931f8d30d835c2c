#include "core/run/simulation.hpp"

#include <fmt/format.h>

#include <cmath>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/diagnosis/bias.hpp"
#include "core/diagnosis/wait_notes.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/run/lifecycle.hpp"

namespace lazywarp::detail {
namespace {

/// An event from outside has its target for a sender, and a count from here on, which no object reaches. So
/// it changes the keys of no other event.
constexpr std::uint64_t first_outside_count = std::uint64_t{1} << 47;

/// Collective: what rank 0 has.
Notes notes_of_root(comm::Transport& transport, const Notes& own) {
    Bytes bytes;
    for (const Note& note : own) {
        put_text(bytes, note.code);
        put_text(bytes, note.text);
    }
    bytes = comm::broadcast(transport, std::move(bytes));
    Notes notes;
    for (ByteReader in(bytes); !in.empty();)
        notes.push_back({std::string(in.get_text()), std::string(in.get_text())});
    return notes;
}

/// Collective: the notes of `Model::conclude`.
Notes conclusions_of(comm::Transport& transport, const Blueprint& blueprint, Ledger& ledger,
                     const std::map<std::string, double>& results) {
    if (blueprint.conclusions.empty()) return {};
    Notes notes;
    on_all_ranks(transport, [&] {
        if (transport.rank() != 0) return;
        for (const auto& [kind, conclude] : blueprint.conclusions)
            std::ranges::move(conclude(ledger.submitted(kind), results), std::back_inserter(notes));
    });
    return notes_of_root(transport, notes);
}

}  // namespace

Simulation::Simulation(comm::Transport& transport, const Job& job, const Console& console)
    : transport_(transport),
      job_(job),
      end_(job.blueprint.end()),
      console_(console),
      warm_up_{job.options.warm_up, job.options.warm_up > 0},
      files_(transport, job, console.err),
      ledger_(files_.journal(), job.records, console.out, console.err, files_.outputs),
      runtime_(transport, job, first_plan(transport, job, files_, widest_plan_), services_),
      progress_(console, transport.rank() == 0 ? job.options.progress_seconds : 0, end_, job.blueprint.goal) {
    if (files_.checkpoint || files_.trace) status_.has_work_to_save = true;
    runtime_.open(supervisor_);
    enter([&] { begin(); });
}

// A rank must abort within the simulation's life, as freeing its windows would wait for the others.
void Simulation::enter(const std::function<void()>& work) {
    if (has_failed_) throw Error("the run has failed, and cannot go on");
    const WarmUpScope scope(warm_up_);
    has_failed_ = true;
    or_abort(transport_, work);
    has_failed_ = false;
}

void Simulation::begin() {
    if (files_.trace) trace_names();
    if (files_.resumption) resume();
    files_.open_outputs(transport_, job_.blueprint);
    if (!files_.resumption) {
        start_objects(transport_, kernel_, runtime_.engine(), runtime_.share_of_host(runtime_.plan().ranks),
                      job_.restores_objects());
        timed_statistics_.catch_up(0, runtime_.engine());
    }
    move_driver_.start(widest_plan_, resident_before_);
    ledger_.agree_on_stop(comm::all_reduce(transport_, ledger_.stop(),
                                           [](Time& into, Time other) { into = std::min(into, other); }));
    supervisor_.start();
    schedule_checkpoint();
}

void Simulation::resume() {
    const CheckpointHeader& header = files_.resumption->header();
    timed_statistics_.resume_at(std::min(header.cut.time, header.stop));
    ledger_.stop_at(header.stop);
    events_from_outside_ = header.events_from_outside;
    facts_.next =
        header.cut < Key::never() ? header.cut : start_of(std::nextafter(header.totals.last_time, forever));
    files_.resumption->restore(kernel_, runtime_.engine());

    const StoredProgram& stored = header.program;
    if (stored.versions.is_format_1 || stored.checksum == files_.program.checksum || transport_.rank() != 0)
        return;
    console_.err << fmt::format(
                        "warning: the program differs from the one that wrote {}; if a type's members or a "
                        "process's waits have changed places or meaning, the results are wrong\n",
                        job_.options.resume)
                 << std::flush;
}

void Simulation::trace_names() {
    const ObjectNames& names = job_.blueprint.names;
    const Placement& placement = kernel_.objects.placement();
    on_all_ranks(transport_, [&] {
        for (std::uint32_t index = 0; !names.empty() && index < placement.local_count(); ++index) {
            const ObjectId id = placement.id_at(index);
            if (const auto name = names.find(id)) files_.journal()->add_name(id, *name);
        }
    });
}

void Simulation::run_until(Time time) {
    enter([&] { advance(time); });
}

void Simulation::advance(Time until) {
    if (has_run_ && is_over()) return;
    // A signal between two steps stops the run where it stands.
    if (until < reached() || comm::any(transport_, supervisor_.is_signalled())) until = reached();
    supervisor_.before_step(until);
    do {
        if (facts_.is_checkpoint_due) write_checkpoint();
        if (has_run_) move_driver_.steer(facts_);
        run_engine(until);
    } while (reached() < until && !is_over());
    supervisor_.after_step();
}

/// Until that time, the end, a signal, or a pause for a checkpoint, a move or the observer.
void Simulation::run_engine(Time until) {
    has_run_ = true;
    supervisor_.before_run(facts_.totals.committed, move_driver_.committed_by_sleepers(),
                           move_driver_.most_resident_bytes());
    Ending ending = runtime_.run(std::min({until, end(), timed_statistics_.next_pause()}),
                                 [&] { return supervisor_.is_urgent(); });
    supervisor_.after_run();
    const bool lacks_memory = ending.fault && ending.fault->is_memory;
    if (lacks_memory && kernel_.objects.lines().bytes > runtime_.memory_limit(runtime_.plan().ranks) / 2)
        ending.fault->message += "; " + describe_longest_line(kernel_.objects, job_.blueprint.names);
    if (lacks_memory && ending.is_at_cut && move_driver_.may_retreat()) ending.fault.reset();
    const RunFacts own = own_facts(ending, lacks_memory);

    transport_.drain();
    if (files_.trace) files_.trace->keep_parts(false);
    ledger_.write_shared_files(transport_);
    files_.outputs.flush();
    agree_on(transport_, ending.fault);
    if (files_.trace) {
        files_.trace->keep_parts(true);
        files_.trace->check_journals();
    }
    files_.flush_outputs(transport_);

    facts_ =
        comm::all_reduce(transport_, own, [](RunFacts& into, const RunFacts& other) { into.merge(other); });
    ledger_.agree_on_stop(facts_.stop);
    // An event from outside may still come at that time.
    if (until < end()) facts_.next = std::min(facts_.next, start_of(until));
    supervisor_.note_pause(facts_.effort);
    // Without an end time, a run that has no events left does not last to the end of its warm-up.
    if (reached() < forever)
        timed_statistics_.catch_up(has_model_stopped() ? std::nextafter(reached(), -1.0) : reached(),
                                   runtime_.engine());
}

RunFacts Simulation::own_facts(const Ending& ending, bool lacks_memory) {
    counters_[&Summary::active_ranks] = kernel_.objects.placement().local_count() > 0;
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
            .lacks_memory = lacks_memory || supervisor_.is_cramped(),
            .seconds_without_core = facts_.seconds_without_core + supervisor_.seconds_without_core()};
}

void Simulation::schedule_checkpoint() {
    if (transport_.rank() == 0) supervisor_.checkpoint_after(job_.options.checkpoint_seconds);
}

void Simulation::write_checkpoint() {
    // First the trace, so that what a kill leaves of it always reaches the last checkpoint.
    if (files_.trace && runtime_.crew().is_member()) files_.trace->journal().flush(facts_.next);
    files_.checkpoint->save(kernel_, runtime_.engine(),
                            {.run = job_.run,
                             .totals = totals(),
                             .cut = facts_.next,
                             .program = files_.program,
                             .ranks = job_.blueprint.parts,
                             .plan = move_driver_.found_plan(),
                             .measures = gather_results(transport_, ledger_.measures()),
                             .warm_up = job_.options.warm_up,
                             .stop = ledger_.stop(),
                             .events_from_outside = events_from_outside_});
    schedule_checkpoint();
}

void Simulation::require_object(ObjectId id) const {
    if (id >= job_.blueprint.object_count)
        throw Error(fmt::format("there is no object {}; the model has {}", id, job_.blueprint.object_count));
}

void Simulation::send(ObjectId target, Time time, Kind kind, ByteView payload) {
    require_object(target);
    if (is_over()) throw Error("the run is over, so it can take no more events");
    const std::uint64_t count = first_outside_count + events_from_outside_;
    Event event{{{time + 0.0, 0, target, count << Key::kind_bits | kind}, target, 0}, {}};
    if (!(time < forever) || event < facts_.next)
        throw Error(
            fmt::format("an event cannot be sent for time {}, as the run has reached {}", time, reached()));
    ++events_from_outside_;
    if (!kernel_.objects.placement().is_local(target)) return;
    enter([&] {
        if (payload.size() > Event::inline_bytes) {
            kernel_.payloads.attach(event, payload);
        } else {
            std::ranges::copy(payload, event.bytes.begin());
        }
        runtime_.engine().seed(event);
    });
}

void Simulation::inspect(ObjectId id, Kind kind, const std::function<void(const void*)>& visit) {
    require_object(id);
    const ObjectType& type = job_.blueprint.types[job_.blueprint.group_of(id).type];
    if (type.kind != kind)
        throw Error(fmt::format("object {} is a {}, not a {}", id, kind_name(type.kind), kind_name(kind)));
    if (!kernel_.objects.placement().is_local(id)) return;
    void* const object = kernel_.objects.find(id).body();
    enter([&] { ProcessRunner::settle(type, object, std::nextafter(reached(), -1.0)); });
    // What the caller's own function throws is no failure of the run.
    const WarmUpScope scope(warm_up_);
    visit(object);
}

Bytes Simulation::take_submitted(Kind kind) {
    Bytes values;
    enter([&] { values = comm::broadcast(transport_, ledger_.take_submitted(kind)); });
    return values;
}

std::map<std::string, double> Simulation::results_so_far() {
    std::map<std::string, double> values;
    enter([&] {
        const Time now = settle();
        const Results results = preview_results(transport_, kernel_, now);
        on_all_ranks(transport_, [&] { values = results.values(now, job_.blueprint.more_quantiles); });
    });
    return values;
}

Totals Simulation::totals() const {
    Totals totals = files_.before;
    totals.merge(facts_.totals);
    return totals;
}

bool Simulation::has_model_stopped() const { return reached() == ledger_.stop() && reached() < forever; }

/// Brings the objects up to the time for which results are given, and returns that.
Time Simulation::settle() {
    if (reached() == forever) {
        // A last event that waits for a booking may round to just before its end.
        constexpr double rounding = 0x1p-50;
        settle_objects(kernel_.objects, totals().last_time * (1 + rounding));
        return totals().last_time;
    }
    // The events at the time that is reached have not run.
    const Time just_before = std::nextafter(reached(), -1.0);
    settle_objects(kernel_.objects, just_before);
    return has_model_stopped() ? just_before : reached();
}

Summary Simulation::finish() {
    Summary summary;
    enter([&] {
        advance(forever);
        if (files_.checkpoint) write_checkpoint();
        summary = conclude();
        if (files_.trace) complete_trace(summary);
        files_.flush_outputs(transport_);
        files_.save_placement(transport_, runtime_.plan());
    });
    return summary;
}

Summary Simulation::conclude() {
    const Time now = settle();
    Summary summary = summarise(job_, facts_, move_driver_.finish(facts_), files_.before);
    summary.ranks = transport_.size();
    if (has_model_stopped()) summary.stop_reason = "model";
    if (timed_statistics_.cut_warm_up_short(now))
        add_note(summary,
                 {ended_in_warm_up_code, "The run ended within its warm-up, so the statistics are empty."});
    add_notes(summary, notes_of_root(transport_, ledger_.notes()));
    const Notes on_waits = wait_notes(transport_, kernel_.objects, job_.blueprint.names, runtime_.engine(),
                                      facts_.next < Key::never(), now);
    add_notes(summary, on_waits);
    if (job_.observations == nullptr && !has_note(on_waits, queue_grows_code))
        add_notes(summary, notes_of_root(transport_, bias_notes(timed_statistics_.observations())));

    const Results results = finish_objects(transport_, kernel_, now);
    on_all_ranks(transport_, [&] { summary.results = results.values(now, job_.blueprint.more_quantiles); });
    if (job_.result_kinds != nullptr) *job_.result_kinds = results.kinds(now, job_.blueprint.more_quantiles);
    add_notes(summary, conclusions_of(transport_, job_.blueprint, ledger_, summary.results));
    if (job_.options.warm_up > 0 && summary.results.empty())
        add_note(summary, {"no-results", "The model has no results, so --warm-up has nothing to leave out."});
    if (files_.trace || job_.observations != nullptr)
        timed_statistics_.observations().histograms = results.histograms();
    if (job_.observations != nullptr) *job_.observations = timed_statistics_.observations();
    return summary;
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
