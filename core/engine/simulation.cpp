#include "core/engine/simulation.hpp"

#include <fmt/core.h>

#include <cmath>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/checkpoint/checkpoint.hpp"
#include "core/cli/summary_text.hpp"
#include "core/engine/diagnosis.hpp"
#include "core/engine/lifecycle.hpp"
#include "core/trace/trace.hpp"

namespace lazywarp::detail {
namespace {

Placement place_objects(const comm::Transport& transport, const Job& job) {
    const Blueprint& blueprint = job.blueprint;
    const auto own_rule = blueprint.part_of.empty() ? Placement::Rule::block : Placement::Rule::model;
    return {job.options.placement.value_or(own_rule), blueprint.object_count,
            static_cast<std::uint32_t>(blueprint.parts), static_cast<std::uint32_t>(transport.rank()),
            blueprint.part_of};
}

/// A quarter of the host is left for objects and everything else.
std::size_t share_of_host(const comm::Transport& transport, const Job& job) {
    return comm::host_memory_bytes() / 4 * 3 / std::min(transport.host_ranks().size(), job.blueprint.parts);
}

std::unique_ptr<ObjectStore> build_objects(comm::Transport& transport, const Job& job) {
    std::unique_ptr<ObjectStore> objects;
    on_all_ranks(transport, [&] {
        objects = std::make_unique<ObjectStore>(job.blueprint, place_objects(transport, job));
        objects->build(job.blueprint, job.options.seed);
    });
    return objects;
}

std::unique_ptr<SpaceTimeMemory> build_shared(comm::Transport& transport, const Job& job,
                                              const Placement& placement) {
    using Mode = SpaceTimeMemory::Mode;
    const EngineKind engine = job.options.engine;
    const Mode mode = engine == EngineKind::sequential ? Mode::in_place
                      : engine == EngineKind::timewarp ? Mode::versioned
                                                       : Mode::refused;
    std::unique_ptr<SpaceTimeMemory> shared;
    on_all_ranks(transport,
                 [&] { shared = std::make_unique<SpaceTimeMemory>(job.blueprint, placement, mode); });
    return shared;
}

/// The files are opened first, so that a mistake in their names costs no time.
struct Files {
    Files(comm::Transport& transport, const Job& job, const Console& console) {
        const Options& options = job.options;
        if (!options.checkpoint.empty()) check_checkpoint_path(transport, options.checkpoint);
        if (!options.resume.empty())
            before =
                resumption.emplace(transport, options.resume, job.run, job.blueprint.end()).header().totals;
        if (!options.trace.empty())
            trace.emplace(transport, options, job.blueprint, TraceHeader{.run = job.run, .before = before},
                          console.err);
        on_all_ranks(transport, [&] {
            if (transport.rank() != 0) return;
            for (const Blueprint::Output& output : job.blueprint.outputs) outputs.open(output);
        });
    }

    /// Collective.
    void flush_outputs(comm::Transport& transport) {
        outputs.flush();
        agree_on(transport, outputs.fault() ? std::optional(Fault{*outputs.fault()}) : std::nullopt);
    }

    Journal* journal() { return trace ? &trace->journal() : nullptr; }

    std::optional<Resumption> resumption;
    Totals before;
    std::optional<Trace> trace;
    OutputFiles outputs;
};

/// One run, from one rank's point of view.
class Simulation {
public:
    Simulation(comm::Transport& transport, const Job& job, const Console& console)
        : transport_(transport),
          job_(job),
          end_(job.blueprint.end()),
          files_(transport, job, console),
          objects_(build_objects(transport, job)),
          shared_(build_shared(transport, job, objects_->placement())),
          executor_(job.blueprint, payloads_, *shared_, files_.trace.has_value()),
          ledger_(files_.journal(), console.out, files_.outputs),
          progress_(console, transport.rank() == 0 ? job.options.progress_seconds : 0, end_),
          rank_{transport,
                job.options,
                job.blueprint,
                end_,
                job.options.memory.value_or(share_of_host(transport, job)),
                *objects_,
                *shared_,
                payloads_,
                executor_,
                ledger_,
                files_.journal(),
                progress_,
                job.stop_signal},
          engine_(make_engine(rank_)) {}

    Summary run() {
        if (files_.trace) trace_names();
        files_.resumption ? files_.resumption->restore(rank_, *engine_) : start_objects(rank_, *engine_);
        comm::barrier(transport_);
        rank_.begun = transport_.seconds();
        RunFacts facts;
        do {
            facts = run_engine();
            rank_.committed_at_pause = facts.totals.committed;
            rank_.has_advanced = false;
            if (!job_.options.checkpoint.empty()) write_checkpoint(facts);
        } while (facts.next.time < end_ && !facts.is_signalled);

        Summary summary = summarise(job_, facts, files_.before);
        summary.ranks = transport_.size();
        const Time reached = std::min(facts.next.time, end_);
        summary.results = finish_objects(rank_, std::isfinite(reached) ? reached : total_of(facts).last_time);
        if (files_.trace) complete_trace(summary, facts, reached);
        files_.flush_outputs(transport_);
        return summary;
    }

private:
    Totals total_of(const RunFacts& facts) const {
        Totals totals = files_.before;
        totals.fold(facts.totals);
        return totals;
    }

    void trace_names() {
        const ObjectNames& names = job_.blueprint.names;
        const Placement& placement = objects_->placement();
        on_all_ranks(transport_, [&] {
            for (std::uint32_t index = 0; !names.empty() && index < placement.local_count(); ++index) {
                const ObjectId id = placement.id_at(index);
                if (const auto name = names.find(id)) files_.journal()->add_name(id, *name);
            }
        });
    }

    /// Until the end, a signal or the next checkpoint.
    RunFacts run_engine() {
        if (transport_.rank() == 0) rank_.pause_at = rank_.seconds() + job_.options.checkpoint_seconds;
        Ending ending;
        or_abort(transport_, [&] { ending = engine_->run(); });
        const RunFacts own{rank_.counters,
                           ledger_.totals(),
                           ledger_.totals().committed,
                           rank_.seconds(),
                           transport_.oversubscribed(),
                           rank_.is_signalled(),
                           ending.next};
        transport_.drain();
        if (files_.trace) files_.trace->keep_parts(false);
        files_.outputs.flush();
        agree_on(transport_, ending.fault);
        if (files_.trace) {
            files_.trace->keep_parts(true);
            files_.trace->check_journals();
        }
        files_.flush_outputs(transport_);
        return comm::all_reduce(transport_, own,
                                [](RunFacts& into, const RunFacts& other) { into.fold(other); });
    }

    void write_checkpoint(const RunFacts& facts) {
        // First the trace, so that what a kill leaves of it always reaches the last checkpoint.
        if (files_.trace) files_.trace->journal().flush(facts.next);
        save_checkpoint(rank_, *engine_, job_.options.checkpoint, {job_.run, total_of(facts), facts.next});
    }

    void complete_trace(const Summary& summary, const RunFacts& facts, Time reached) {
        for (int to = 0; to < transport_.size(); ++to) {
            const std::uint64_t events = rank_.events_sent_to[static_cast<std::size_t>(to)];
            if (events > 0) files_.trace->journal().add_traffic({transport_.rank(), to, events});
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
    Files files_;
    std::unique_ptr<ObjectStore> objects_;
    std::unique_ptr<SpaceTimeMemory> shared_;
    PayloadPool payloads_;
    Executor executor_;
    Ledger ledger_;
    Progress progress_;
    Rank rank_;
    std::unique_ptr<Engine> engine_;
};

}  // namespace

Summary simulate(comm::Transport& transport, const Job& job, const Console& console) {
    return Simulation(transport, job, console).run();
}

}  // namespace lazywarp::detail
