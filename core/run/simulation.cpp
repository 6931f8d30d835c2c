#include "core/run/simulation.hpp"

#include <fmt/format.h>

#include <cmath>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/run/bias.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/observer.hpp"
#include "core/run/plans.hpp"
#include "core/run/steering.hpp"
#include "core/run/wait_notes.hpp"

namespace lazywarp::detail {
namespace {

/// One run, from one rank's point of view.
class Simulation {
public:
    Simulation(comm::Transport& transport, const Job& job, const Console& console)
        : transport_(transport),
          job_(job),
          end_(job.blueprint.end()),
          console_(console),
          files_(transport, job, console.err),
          ledger_(files_.journal(), console.out, console.err, files_.outputs),
          stage_(transport, job, first_plan(transport, job, files_, widest_plan_), services_),
          progress_(console, transport.rank() == 0 ? job.options.progress_seconds : 0, end_,
                    job.blueprint.goal) {
        if (files_.checkpoint || files_.trace) witness_.has_work_to_save = true;
        stage_.open(watch_);
    }

    Summary run() {
        begin();
        RunFacts facts = run_engine({});
        for (; facts.next.time < end() && !facts.is_signalled; facts = run_engine(facts)) {
            if (facts.is_checkpoint_due) write_checkpoint(facts);
            steering_.steer(facts);
        }
        if (files_.checkpoint) write_checkpoint(facts);

        const Time reached = std::min(facts.next.time, end());
        const bool is_stopped = reached == ledger_.stop() && reached <= end_ && reached < forever;
        const Time last = std::nextafter(reached, -1.0);
        const Time now = is_stopped ? last : std::isfinite(reached) ? reached : total_of(facts).last_time;
        // The events at `reached` have not run. A last event that waits for a booking may round before its
        // end.
        settle_objects(kernel_.objects, std::isfinite(reached) ? last : now * (1 + 0x1p-50));
        Summary summary = summarise(job_, facts, steering_.finish(facts), files_.before);
        summary.ranks = transport_.size();
        if (is_stopped) summary.stop_reason = "model";
        if (observer_.cut_warm_up_short(now)) summary.notes.emplace_back(ended_in_warm_up_note);
        add_notes(summary.notes, facts, now);
        const Results results = finish_objects(transport_, kernel_, now);
        on_all_ranks(transport_,
                     [&] { summary.results = results.values(now, job_.blueprint.more_quantiles); });
        if (job_.result_kinds != nullptr)
            *job_.result_kinds = results.kinds(now, job_.blueprint.more_quantiles);
        add_conclusions(summary);
        if (job_.options.warm_up > 0 && summary.results.empty())
            summary.notes.emplace_back("The model has no results, so --warm-up has nothing to leave out.");
        if (files_.trace || job_.observations != nullptr)
            observer_.observations().histograms = results.histograms();
        if (job_.observations != nullptr) *job_.observations = observer_.observations();
        if (files_.trace) complete_trace(summary, facts, reached);
        files_.flush_outputs(transport_);
        files_.save_placement(transport_, stage_.plan());
        return summary;
    }

private:
    /// Between two runs of the engine, it is the same on all ranks.
    Time end() const { return std::min(end_, ledger_.stop()); }

    void agree_on_stop() {
        ledger_.agree_on_stop(comm::all_reduce(transport_, ledger_.stop(),
                                               [](Time& into, Time other) { into = std::min(into, other); }));
    }

    void begin() {
        observer_.begin(files_.resumption ? std::optional(std::min(files_.resumption->header().cut.time,
                                                                   files_.resumption->header().stop))
                                          : std::nullopt);
        if (files_.resumption) ledger_.stop_at(files_.resumption->header().stop);
        if (files_.trace) trace_names();
        if (files_.resumption) {
            files_.resumption->restore(kernel_, stage_.engine());
            if (has_other_program() && transport_.rank() == 0) {
                console_.err << fmt::format(
                                    "warning: the program differs from the one that wrote {}; if a type's "
                                    "members or a "
                                    "process's waits have changed places or meaning, the results are wrong\n",
                                    job_.options.resume)
                             << std::flush;
            }
        }
        files_.open_outputs(transport_, job_.blueprint);
        if (!files_.resumption) {
            start_objects(transport_, kernel_, stage_.engine(), stage_.share_of_host(stage_.plan().ranks),
                          job_.restores_objects());
            observer_.catch_up(0, stage_.engine());
        }
        steering_.start(widest_plan_, resident_before_);
        agree_on_stop();
        watch_.start();
        schedule_checkpoint();
    }

    bool has_other_program() const {
        const StoredProgram& stored = files_.resumption->header().program;
        return !stored.versions.is_format_1 && stored.checksum != files_.program.checksum;
    }

    void add_notes(std::vector<std::string>& notes, const RunFacts& facts, Time now) {
        const Bytes note = comm::broadcast(transport_, Bytes(std::as_bytes(std::span(ledger_.note()))));
        if (!note.empty()) notes.emplace_back(text_of(note));
        for (std::string& more : wait_notes(transport_, kernel_.objects, job_.blueprint.names,
                                            stage_.engine(), facts.next < Key::never(), now))
            notes.push_back(std::move(more));
        const auto tells_of_growth = [](const std::string& text) {
            return text.starts_with("A queue seems to grow");
        };
        if (job_.observations != nullptr || std::any_of(notes.begin(), notes.end(), tells_of_growth)) return;
        add_notes_of_root(notes, bias_notes(observer_.observations()));
    }

    void add_conclusions(Summary& summary) {
        if (job_.blueprint.conclusions.empty()) return;
        std::vector<std::string> notes;
        on_all_ranks(transport_, [&] {
            if (transport_.rank() != 0) return;
            for (const auto& [kind, conclude] : job_.blueprint.conclusions)
                std::ranges::move(conclude(ledger_.submitted(kind), summary.results),
                                  std::back_inserter(notes));
        });
        add_notes_of_root(summary.notes, notes);
    }

    /// Collective: adds on all ranks what rank 0 has in `own`.
    void add_notes_of_root(std::vector<std::string>& notes, const std::vector<std::string>& own) {
        Bytes texts;
        for (const std::string& text : own) put_text(texts, text);
        texts = comm::broadcast(transport_, std::move(texts));
        for (ByteReader in(texts); !in.empty();) notes.emplace_back(in.get_text());
    }

    Totals total_of(const RunFacts& facts) const {
        Totals totals = files_.before;
        totals.fold(facts.totals);
        return totals;
    }

    void trace_names() {
        const ObjectNames& names = job_.blueprint.names;
        const Placement& placement = kernel_.objects.placement();
        on_all_ranks(transport_, [&] {
            for (std::uint32_t index = 0; !names.empty() && index < placement.local_count(); ++index) {
                const ObjectId id = placement.id_at(index);
                if (const auto name = names.find(id)) files_.journal()->add_name(id, *name);
            }
        });
    }

    /// Until the end, a signal, or a pause for a checkpoint, a move or the observer.
    RunFacts run_engine(const RunFacts& before) {
        watch_.before_run(before.totals.committed, steering_.committed_by_sleepers(),
                          steering_.most_resident_bytes());
        Ending ending =
            stage_.run(std::min(end(), observer_.next_pause()), [&] { return watch_.is_urgent(); });
        watch_.after_run();
        const bool lacks_memory = ending.fault && ending.fault->is_memory;
        if (lacks_memory && kernel_.objects.lines().bytes > stage_.memory_limit(stage_.plan().ranks) / 2)
            ending.fault->message += "; " + describe_longest_line(kernel_.objects, job_.blueprint.names);
        if (lacks_memory && ending.is_at_cut && steering_.may_retreat()) ending.fault.reset();
        counters_[&Summary::active_ranks] = kernel_.objects.placement().local_count() > 0;
        const RunFacts own{counters_,
                           watch_.effort(),
                           ledger_.totals(),
                           ledger_.totals().committed,
                           watch_.seconds(),
                           stage_.crew().oversubscribed(),
                           ending.next,
                           ledger_.stop(),
                           watch_.is_signalled(),
                           watch_.is_checkpoint_due(),
                           balancer_.wants_pause(),
                           lacks_memory || watch_.is_cramped(),
                           before.seconds_without_core + watch_.seconds_without_core()};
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
        const RunFacts all = comm::all_reduce(
            transport_, own, [](RunFacts& into, const RunFacts& other) { into.fold(other); });
        ledger_.agree_on_stop(all.stop);
        watch_.note_pause(all.effort);
        // Without an end time, a run that has no events left does not last to the end of its warm-up.
        if (const Time reached = std::min(all.next.time, end()); reached < forever)
            observer_.catch_up(reached == all.stop ? std::nextafter(reached, -1.0) : reached,
                               stage_.engine());
        return all;
    }

    void schedule_checkpoint() {
        if (transport_.rank() == 0) watch_.checkpoint_after(job_.options.checkpoint_seconds);
    }

    void write_checkpoint(const RunFacts& facts) {
        // First the trace, so that what a kill leaves of it always reaches the last checkpoint.
        if (files_.trace && stage_.crew().is_member()) files_.trace->journal().flush(facts.next);
        files_.checkpoint->save(kernel_, stage_.engine(),
                                {job_.run, total_of(facts), facts.next, files_.program, job_.blueprint.parts,
                                 steering_.found_plan(), gather_results(transport_, ledger_.measures()),
                                 job_.options.warm_up, ledger_.stop()});
        schedule_checkpoint();
    }

    void complete_trace(const Summary& summary, const RunFacts& facts, Time reached) {
        for (int to = 0; to < transport_.size(); ++to) {
            const std::uint64_t events = traffic_[static_cast<std::size_t>(to)];
            if (events > 0) files_.trace->journal().add_traffic({transport_.rank(), to, events});
        }
        for (TableBlock& table : observer_.observations().tables()) {
            if (transport_.rank() == 0) files_.trace->journal().add_table(std::move(table));
        }
        TraceHeader& header = files_.trace->header();
        header.digest = total_of(facts).digest;
        header.stop_reason = summary.stop_reason;
        header.reached = reached;
        header.summary = summary_json(summary);
        header.complete = true;
        files_.trace->complete();
    }

    comm::Transport& transport_;
    const Job& job_;
    Time end_;
    const Console& console_;
    Witness unseen_;
    Witness& witness_ = job_.witness != nullptr ? *job_.witness : unseen_;
    std::size_t resident_before_ = transport_.size() > 1 ? transport_.host_use().resident_bytes : 0;
    RunFiles files_;
    Ledger ledger_;
    Counters counters_;
    std::vector<std::uint64_t> traffic_ =
        std::vector<std::uint64_t>(static_cast<std::size_t>(transport_.size()));
    Stage::Services services_{ledger_, counters_, traffic_, witness_, files_.trace.has_value()};
    Plan widest_plan_ = widest_plan(transport_, job_);
    Stage stage_;
    const Kernel& kernel_ = stage_.kernel();
    Observer observer_{transport_, job_, kernel_};
    Progress progress_;
    Balancer balancer_{transport_, kernel_.executor.sampler(), counters_,
                       job_.blueprint.links.least_delay_between_groups()};
    Watch watch_{job_, services_, stage_, files_.journal(), progress_, balancer_};
    Steering steering_{transport_, job_, stage_, balancer_, watch_, files_.journal()};
};

}  // namespace

Summary simulate(comm::Transport& transport, const Job& job, const Console& console) {
    Simulation simulation(transport, job, console);
    Summary summary;
    // Within the simulation's life, as freeing its windows would wait for the other ranks.
    or_abort(transport, [&] { summary = simulation.run(); });
    return summary;
}

}  // namespace lazywarp::detail
