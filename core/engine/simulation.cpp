#include "core/engine/simulation.hpp"

#include <fmt/core.h>

#include <cmath>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/engine/diagnosis.hpp"
#include "core/trace/trace.hpp"
#include "core/trace/trace_file.hpp"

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

/// One run, from one rank's point of view.
class Simulation {
public:
    Simulation(comm::Transport& transport, const Job& job, const Console& console)
        : transport_(transport),
          job_(job),
          end_(job.blueprint.end()),
          trace_(job.options.trace.empty()
                     ? nullptr
                     : std::make_unique<Trace>(transport, job.options.trace, job.blueprint)),
          journal_(trace_ ? &trace_->journal() : nullptr),
          objects_(build_objects(transport, job)),
          shared_(build_shared(transport, job, objects_->placement())),
          executor_(job.blueprint, payloads_, *shared_, journal_ != nullptr),
          ledger_(journal_, console.out),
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
                journal_,
                progress_},
          engine_(make_engine(rank_)) {}

    Summary run() {
        const RunFacts facts = run_engine();
        Summary summary = summarise(facts);
        summary.results = finish_objects(std::isfinite(end_) ? end_ : facts.totals.last_time);
        if (trace_) {
            trace_->complete({job_.model, job_.parameters, job_.options.seed, trace_->kinds(), summary.digest,
                              summary.stop_reason, true});
        }
        return summary;
    }

private:
    /// For work during which other ranks count on this one. Unwinding would leave them waiting, so it ends
    /// the job.
    void or_abort(const std::function<void()>& work) {
        const auto fault = attempt(work);
        if (!fault) return;
        if (transport_.size() == 1) throw Error(fault->message);
        transport_.abort(fault->message);
    }

    /// Calls `step(object, id)` for each object until one fails.
    template <class Step>
    std::optional<Fault> for_each_object(Step step) {
        const Placement& placement = objects_->placement();
        for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
            const ObjectId id = placement.id_at(index);
            if (!step(objects_->at(index), id)) return executor_.fault();
            take_effects(Executor::key_of_object(id));
        }
        return std::nullopt;
    }

    void take_effects(const Key& key) {
        ledger_.commit_effects(key, executor_.effects());
        executor_.effects().clear();
    }

    std::optional<Fault> finish_shared(Time end, Results& results) {
        for (const Replica* replica : shared_->at_home()) {
            if (!executor_.finish(*replica, end, results)) return executor_.fault();
            take_effects(Executor::key_of_shared(replica->id));
        }
        return std::nullopt;
    }

    void start_objects() {
        std::optional<Fault> fault;
        or_abort([&] {
            fault = for_each_object([&](const ObjectRef& object, ObjectId id) {
                const bool started = executor_.start(object, id);
                executor_.take_sent([&](const Event& event) { engine_->seed(event); });
                shared_->commit_event();
                return started;
            });
        });
        if (comm::any(transport_, fault.has_value())) {
            transport_.drain();
            agree_on(transport_, fault);
        }
        ledger_.print_all(transport_);
    }

    RunFacts run_engine() {
        start_objects();
        comm::barrier(transport_);
        rank_.begun = transport_.seconds();
        Ending ending;
        or_abort([&] { ending = engine_->run(); });
        const RunFacts own{rank_.counters,
                           ledger_.totals(),
                           ledger_.totals().committed,
                           rank_.seconds(),
                           transport_.oversubscribed(),
                           ending.next};
        transport_.drain();
        if (!ending.fault && journal_ != nullptr && journal_->fault()) {
            ending.fault = {
                fmt::format("cannot write the trace {}: {}", job_.options.trace, *journal_->fault())};
        }
        agree_on(transport_, ending.fault);
        return comm::all_reduce(transport_, own,
                                [](RunFacts& into, const RunFacts& other) { into.fold(other); });
    }

    std::map<std::string, double> finish_objects(Time end) {
        Results own;
        agree_on(transport_, for_each_object([&](const ObjectRef& object, ObjectId id) {
                     return executor_.finish(object, id, end, own);
                 }));
        agree_on(transport_, finish_shared(end, own));
        ledger_.print_all(transport_);
        Bytes merged = comm::reduce(transport_, own.save(), [&](Bytes& into, ByteView other) {
            own.merge(other);
            into = own.save();
        });
        merged = comm::broadcast(transport_, std::move(merged));
        Results all;
        all.merge(merged);
        return all.values();
    }

    Summary summarise(const RunFacts& facts) const {
        const Counters& counters = facts.counters;
        Summary summary;
        summary.model = job_.model;
        summary.ranks = transport_.size();
        summary.stop_reason = facts.next < Key::never() ? "end-time" : "no-events";
        summary.committed = facts.totals.committed;
        summary.processed = summary.committed + counters.rolled_back;
        summary.migrations_ordinary = counters.ordinary_migrations;
        summary.migrations_aggressive = counters.aggressive_migrations;
        summary.migrations = counters.ordinary_migrations + counters.aggressive_migrations;
        summary.stale_meetings = counters.stale_meetings;
        summary.end = end_;
        summary.rolled_back = counters.rolled_back;
        summary.rollbacks = counters.rollbacks;
        summary.cancelled_rma = counters.cancelled_rma;
        summary.cancelled_messages = counters.cancelled_messages;
        summary.children_kept = counters.children_kept;
        summary.cancelbacks = counters.cancelbacks;
        summary.null_messages = counters.null_messages;
        summary.deadlocks = counters.deadlocks;
        summary.most_backups = counters.most_backups;
        summary.gvt_rounds = counters.gvt_rounds;
        summary.peak_memory_bytes = counters.peak_memory_bytes;
        summary.run_seconds = facts.run_seconds;
        summary.digest = fmt::format("{:016x}", facts.totals.digest);
        summary.notes = diagnose(facts, job_.blueprint.parts);
        return summary;
    }

    comm::Transport& transport_;
    const Job& job_;
    Time end_;
    std::unique_ptr<Trace> trace_;
    Journal* journal_;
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
