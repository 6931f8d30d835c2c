#include "core/run/simulation.hpp"

#include <fmt/core.h>

#include <cmath>
#include <lazywarp/error.hpp>
#include <numeric>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/input/size_text.hpp"
#include "core/kernel/checker.hpp"
#include "core/run/diagnosis.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/run_files.hpp"
#include "core/run/wait_notes.hpp"
#include "core/run/watch.hpp"
#include "core/run/witness.hpp"

namespace lazywarp::detail {
namespace {

Placement place_objects(const comm::Transport& transport, const Job& job) {
    const Blueprint& blueprint = job.blueprint;
    const auto own_rule = blueprint.part_of.empty() ? Placement::Rule::block : Placement::Rule::model;
    return {job.options.placement.value_or(own_rule), blueprint.object_count,
            static_cast<std::uint32_t>(blueprint.parts), static_cast<std::uint32_t>(transport.rank()),
            blueprint.part_of};
}

/// The most memory that this rank can have.
std::size_t share_of_host(const comm::Transport& transport, const Job& job) {
    return std::min(comm::host_memory_bytes() / std::min(transport.host_ranks().size(), job.blueprint.parts),
                    comm::process_memory_bytes());
}

std::unique_ptr<ObjectStore> build_objects(comm::Transport& transport, const Job& job) {
    std::unique_ptr<ObjectStore> objects;
    on_all_ranks(transport, [&] {
        const std::size_t needed = ObjectStore::bytes_for(job.blueprint) / job.blueprint.parts;
        if (const std::size_t share = share_of_host(transport, job); needed > share) {
            throw UsageError(
                fmt::format("{} objects need at least {} of memory on each rank, but a rank here can have {}",
                            job.blueprint.object_count, format_size(needed), format_size(share)));
        }
        objects = std::make_unique<ObjectStore>(job.blueprint, place_objects(transport, job));
        objects->build();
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

/// One run, from one rank's point of view.
class Simulation {
public:
    Simulation(comm::Transport& transport, const Job& job, const Console& console)
        : transport_(transport),
          job_(job),
          end_(job.blueprint.end()),
          console_(console),
          files_(transport, job, console.err),
          objects_(build_objects(transport, job)),
          shared_(build_shared(transport, job, objects_->placement())),
          executor_(job.blueprint, payloads_, *shared_, files_.trace.has_value()),
          ledger_(files_.journal(), console.out, console.err, files_.outputs),
          progress_(console, transport.rank() == 0 ? job.options.progress_seconds : 0, end_),
          watch_(transport, ledger_, counters_, files_.journal(), progress_, job.stop_signal, end_),
          engine_(make_engine()) {
        const EngineKind engine = job.options.engine.kind;
        witness_.speculates = engine == EngineKind::timewarp || engine == EngineKind::syncsim ||
                              engine == EngineKind::simglobal;
        witness_.has_work_to_save = files_.checkpoint || files_.trace;
        witness_.executor = &executor_;
    }
    Simulation(const Simulation&) = delete;
    Simulation& operator=(const Simulation&) = delete;
    ~Simulation() { witness_.executor = nullptr; }

    Summary run() {
        begin();
        RunFacts facts;
        do {
            watch_.pause_after(transport_.rank() == 0 ? job_.options.checkpoint_seconds : INFINITY,
                               facts.totals.committed);
            facts = run_engine();
            if (files_.checkpoint) write_checkpoint(facts);
        } while (facts.next.time < end_ && !facts.is_signalled);

        const Time reached = std::min(facts.next.time, end_);
        const Time now = std::isfinite(reached) ? reached : total_of(facts).last_time;
        // The events at `reached` have not run. A last event that waits for a booking may round before its
        // end.
        settle_objects(*objects_, std::isfinite(reached) ? std::nextafter(now, -1.0) : now * (1 + 0x1p-50));
        Summary summary = summarise(job_, facts, files_.before);
        summary.ranks = transport_.size();
        add_notes(summary.notes, facts, now);
        summary.results = finish_objects(transport_, kernel_, now);
        if (files_.trace) complete_trace(summary, facts, reached);
        files_.flush_outputs(transport_);
        return summary;
    }

private:
    void begin() {
        if (files_.trace) trace_names();
        if (files_.resumption) {
            files_.resumption->restore(kernel_, *engine_);
            if (has_other_program() && transport_.rank() == 0) {
                console_.err << fmt::format(
                                    "warning: the program differs from the one that wrote {}; if a type's "
                                    "members or a "
                                    "process's waits have changed places or meaning, the results are wrong\n",
                                    job_.options.resume)
                             << std::flush;
            }
        }
        on_all_ranks(transport_, [&] { files_.outputs.open(console_.err); });
        if (!files_.resumption) start_objects(transport_, kernel_, *engine_, share_of_host(transport_, job_));
        if (files_.checkpoint) warn_of_unsaved_members();
        comm::barrier(transport_);
        watch_.start();
    }

    bool has_other_program() const {
        const StoredProgram& stored = files_.resumption->header().program;
        return !stored.versions.is_format_1 && stored.checksum != files_.program.checksum;
    }

    void warn_of_unsaved_members() {
        const std::vector<Kind> own = objects_->types_with_unsaved_members();
        std::set<Kind> kinds;
        const Bytes all = comm::concatenate(transport_, Bytes(std::as_bytes(std::span(own))));
        for (ByteReader in(all); transport_.rank() == 0 && !in.empty();) kinds.insert(in.get<Kind>());
        for (const Kind kind : kinds) {
            console_.err << fmt::format(
                                "warning: the start of {} seems to set members that its serialize leaves "
                                "out; a resumed "
                                "run will not have them\n",
                                kind_name(kind))
                         << std::flush;
        }
    }

    void add_notes(std::vector<std::string>& notes, const RunFacts& facts, Time now) {
        const Bytes note = comm::broadcast(transport_, Bytes(std::as_bytes(std::span(ledger_.note()))));
        if (!note.empty()) notes.emplace_back(text_of(note));
        for (std::string& more : wait_notes(transport_, *objects_, job_.blueprint.names, *engine_,
                                            facts.next < Key::never(), now))
            notes.push_back(std::move(more));
    }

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
                                    memory_limit_};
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
        witness_.phase = Witness::Phase::running_events;
        Ending ending = engine_->run();
        witness_.phase = Witness::Phase::finishing;
        if (ending.fault && ending.fault->is_memory && objects_->lines().bytes > memory_limit_ / 2)
            ending.fault->message += "; " + describe_longest_line(*objects_, job_.blueprint.names);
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
        files_.checkpoint->save(kernel_, *engine_, {job_.run, total_of(facts), facts.next, files_.program});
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
    const Console& console_;
    Witness unseen_;
    Witness& witness_ = job_.witness != nullptr ? *job_.witness : unseen_;
    /// By default, a quarter of the host is left for objects and everything else.
    std::size_t memory_limit_ = job_.options.memory.value_or(share_of_host(transport_, job_) / 4 * 3);
    RunFiles files_;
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
    Simulation simulation(transport, job, console);
    Summary summary;
    // Within the simulation's life, as freeing its windows would wait for the other ranks.
    or_abort(transport, [&] { summary = simulation.run(); });
    return summary;
}

}  // namespace lazywarp::detail
