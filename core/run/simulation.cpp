#include "core/run/simulation.hpp"

#include <fmt/core.h>

#include <cmath>
#include <lazywarp/error.hpp>
#include <numeric>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/kernel/checker.hpp"
#include "core/run/checkpoint.hpp"
#include "core/run/diagnosis.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/trace.hpp"
#include "core/run/watch.hpp"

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
    const EngineKind engine = job.options.engine.kind;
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
          watch_(transport, ledger_, counters_, files_.journal(), progress_, job.stop_signal, end_),
          engine_(make_engine()) {}

    Summary run() {
        if (files_.trace) trace_names();
        files_.resumption ? files_.resumption->restore(kernel_, *engine_)
                          : start_objects(transport_, kernel_, *engine_);
        comm::barrier(transport_);
        watch_.start();
        RunFacts facts;
        do {
            watch_.pause_after(transport_.rank() == 0 ? job_.options.checkpoint_seconds : INFINITY,
                               facts.totals.committed);
            facts = run_engine();
            if (!job_.options.checkpoint.empty()) write_checkpoint(facts);
        } while (facts.next.time < end_ && !facts.is_signalled);

        Summary summary = summarise(job_, facts, files_.before);
        summary.ranks = transport_.size();
        const Time reached = std::min(facts.next.time, end_);
        summary.results =
            finish_objects(transport_, kernel_, std::isfinite(reached) ? reached : total_of(facts).last_time);
        if (files_.trace) complete_trace(summary, facts, reached);
        files_.flush_outputs(transport_);
        return summary;
    }

private:
    std::unique_ptr<Engine> make_engine() {
        const Options& options = job_.options;
        const EngineSetting setting{transport_,
                                    options.engine,
                                    kernel_,
                                    counters_,
                                    traffic_,
                                    watch_,
                                    job_.blueprint.object_count,
                                    end_,
                                    job_.blueprint.lookahead,
                                    options.memory.value_or(share_of_host(transport_, job_))};
        switch (options.engine.kind) {
        case EngineKind::timewarp:
            return make_timewarp_engine(setting);
        case EngineKind::syncsim:
        case EngineKind::simglobal:
            return make_synchronous_engine(setting);
        case EngineKind::null_message:
        case EngineKind::deadlock_recovery:
            return make_conservative_engine(setting);
        default:
            return make_sequential_engine(
                setting, options.check ? &checker_.emplace(job_.blueprint, kernel_) : nullptr);
        }
    }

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
        Ending ending;
        or_abort(transport_, [&] { ending = engine_->run(); });
        const RunFacts own{counters_,
                           std::reduce(traffic_.begin(), traffic_.end()),
                           ledger_.totals(),
                           ledger_.totals().committed,
                           watch_.seconds(),
                           transport_.oversubscribed(),
                           watch_.is_signalled(),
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
        save_checkpoint(transport_, kernel_, *engine_, job_.options.checkpoint,
                        {job_.run, total_of(facts), facts.next});
    }

    void complete_trace(const Summary& summary, const RunFacts& facts, Time reached) {
        for (int to = 0; to < transport_.size(); ++to) {
            const std::uint64_t events = traffic_[static_cast<std::size_t>(to)];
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
    Kernel kernel_{*objects_, *shared_, payloads_, executor_, ledger_};
    Counters counters_;
    std::vector<std::uint64_t> traffic_ =
        std::vector<std::uint64_t>(static_cast<std::size_t>(transport_.size()));
    Watch watch_;
    std::optional<Checker> checker_;
    std::unique_ptr<Engine> engine_;
};

}  // namespace

Summary simulate(comm::Transport& transport, const Job& job, const Console& console) {
    return Simulation(transport, job, console).run();
}

}  // namespace lazywarp::detail
