#pragma once

#include "comm/crew.hpp"
#include "core/engine/engine.hpp"
#include "core/job/job.hpp"
#include "core/job/run_status.hpp"
#include "core/kernel/checker.hpp"
#include "core/kernel/stale_locals.hpp"

namespace lazywarp::detail {

/// The objects that a rank hosts under the present plan, and the engine that runs them. A move replaces the
/// engine, so none needs to know of moves. Any plan that it is given, it first mends so that groups are
/// whole.
class RankRuntime {
public:
    /// What outlasts the engines.
    struct Services {
        Ledger& ledger;
        Counters& counters;
        std::span<std::uint64_t> traffic;
        RunStatus& status;
        const Log& log;
        bool is_traced;
    };

    /// Collective: builds the objects.
    RankRuntime(comm::Transport& transport, const Job& job, Plan plan, const Services& services);
    RankRuntime(const RankRuntime&) = delete;
    RankRuntime& operator=(const RankRuntime&) = delete;
    ~RankRuntime() { services_.status.executor = nullptr; }

    /// Collective: makes the first engine.
    void open(Supervisor& supervisor);
    /// Collective: runs the engine or, on a rank that the plan leaves out, sleeps until the others are done.
    Ending run(Time end, const std::function<bool()>& is_urgent);
    /// Collective, between runs.
    void move_to(Plan plan);

    const Plan& plan() const { return plan_; }
    /// From this rank, so far.
    std::uint64_t objects_moved() const { return services_.counters[&Summary::objects_moved]; }
    const Kernel& kernel() const { return kernel_; }
    Engine& engine() { return *engine_; }
    comm::Crew& crew() { return crew_; }

    /// The most memory that a rank of this host can have, and what --memory is, while so many ranks work.
    std::size_t share_of_host(std::uint32_t ranks) const;
    std::size_t memory_limit(std::uint32_t ranks) const;

private:
    std::unique_ptr<ObjectStore> build_objects();
    std::unique_ptr<SpaceTimeMemory> build_shared();
    /// Collective, once the objects are in their places.
    void follow_links();
    void make_engine(std::uint32_t ranks);

    comm::Transport& transport_;
    const Job& job_;
    Services services_;
    Supervisor* supervisor_ = nullptr;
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
