#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "comm/crew.hpp"
#include "core/engine/engine.hpp"
#include "core/job/job.hpp"
#include "core/job/run_status.hpp"
#include "core/kernel/checker.hpp"
#include "core/kernel/stale_locals.hpp"

namespace lazywarp::detail {

/// The objects that a rank has under the present plan, and the engine that runs them. A move replaces the
/// engine, so no engine needs to know of moves. Any plan that it is given is first changed so that no group
/// is split.
class RankRuntime {
public:
    /// The parts of the simulation that each engine uses, and that outlast it.
    struct Services {
        Ledger& ledger;
        Counters& counters;
        /// For each rank, the events that this one has sent to it.
        std::span<std::uint64_t> traffic;
        RunStatus& status;
        const Log& log;
        /// Whether records are kept, for a trace or an experiment.
        bool is_traced;
    };

    /// Collective: builds the objects.
    RankRuntime(comm::Transport& transport, const Job& job, Plan plan, const Services& services);
    RankRuntime(const RankRuntime&) = delete;
    RankRuntime& operator=(const RankRuntime&) = delete;
    ~RankRuntime() { services_.status.executor = nullptr; }

    /// Collective. It is apart from the constructor because the supervisor is built from this runtime.
    void make_first_engine(Supervisor& supervisor);
    /// Collective: runs the engine or, on a rank that the plan leaves out, sleeps until the others are done.
    /// A sleeper that finds `is_urgent` true asks rank 0 for a pause.
    Ending run(Time end, const std::function<bool()>& is_urgent);
    /// Collective, in a pause. Returns the number of objects that have left this rank.
    std::uint64_t move_to(Plan plan);

    const Plan& plan() const { return plan_; }
    const Kernel& kernel() const { return kernel_; }
    Engine& engine() { return *engine_; }
    comm::Crew& crew() { return crew_; }

    /// The most bytes that a rank of this host can have while so many ranks work.
    std::size_t share_of_host(std::uint32_t ranks) const;
    /// The value of --memory, or its default while so many ranks work.
    std::size_t memory_limit(std::uint32_t ranks) const;

private:
    std::unique_ptr<ObjectStore> build_objects();
    std::unique_ptr<SpaceTimeMemory> build_shared();
    void update_lookahead();
    EngineKind engine_kind_for(std::uint32_t ranks) const;
    void make_engine(std::uint32_t ranks);
    void log_engine() const;

    comm::Transport& transport_;
    const Job& job_;
    Services services_;
    Supervisor* supervisor_ = nullptr;
    /// The memory that the ranks on this host have between them.
    std::size_t host_bytes_;
    Plan plan_;
    /// The least delay that can cross ranks under the plan.
    Time lookahead_ = 0;
    comm::Crew crew_{transport_};
    std::unique_ptr<ObjectStore> objects_ = build_objects();
    std::unique_ptr<SpaceTimeMemory> shared_ = build_shared();
    PayloadPool payloads_;
    Executor executor_{job_.blueprint, payloads_, *shared_, services_.is_traced};
    Kernel kernel_{*objects_, *shared_, payloads_, executor_, services_.ledger};
    std::optional<Checker> checker_;
    std::optional<StaleLocals> stale_locals_;
    std::unique_ptr<Engine> engine_;
};

}  // namespace lazywarp::detail
