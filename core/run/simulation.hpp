#pragma once

#include "core/run/move_driver.hpp"
#include "core/run/plans.hpp"
#include "core/run/run_files.hpp"
#include "core/run/timed_statistics.hpp"

namespace lazywarp::detail {

/// One run, from one rank's point of view. Its functions are collective unless they say otherwise, and all
/// ranks return the same or throw the same `Error`. After a failure of the run, it can only be destroyed.
class Simulation {
public:
    /// Builds the objects and starts them, or resumes them.
    Simulation(comm::Transport& transport, const Job& job, const Console& console);

    /// Runs the events before this time, unless the run is over sooner.
    void run_until(Time time);
    /// Runs to the end, and gathers the results and the trace.
    Summary finish();

    // Not collective.
    /// All events before this time have run.
    Time reached() const { return std::min(facts_.next.time, end()); }
    bool is_over() const { return reached() >= end() || facts_.is_signalled; }
    /// Calls `visit` if this rank has the object, which must be of this kind.
    void inspect(ObjectId id, Kind kind, const std::function<void(const void*)>& visit);
    /// Every rank makes the same calls, but waits for none.
    void send(ObjectId target, Time time, Kind kind, ByteView payload);

    std::map<std::string, double> results_so_far();
    /// What events have submitted since the last call.
    Bytes take_submitted(Kind kind);

private:
    /// Between two runs of the engine, it is the same on all ranks.
    Time end() const { return std::min(end_, ledger_.stop()); }
    /// Around all that runs the model's code.
    void enter(const std::function<void()>& work);
    void require_object(ObjectId id) const;

    void begin();
    void resume();
    void trace_names();
    void advance(Time until);
    void run_engine(Time until);
    RunFacts own_facts(const Ending& ending, bool lacks_memory);
    void schedule_checkpoint();
    void write_checkpoint();

    Totals totals() const;
    bool has_model_stopped() const;
    Time settle();
    Summary conclude();
    void complete_trace(const Summary& summary);

    comm::Transport& transport_;
    const Job& job_;
    Time end_;
    const Console& console_;
    /// The thread's own is this one during `enter`.
    WarmUp warm_up_;
    /// As of the last pause.
    RunFacts facts_{.counters = {}, .effort = {}, .totals = {}, .next = Key::first()};
    bool has_run_ = false;
    bool has_failed_ = false;
    std::uint64_t events_from_outside_ = 0;

    RunStatus unseen_;
    RunStatus& status_ = job_.status != nullptr ? *job_.status : unseen_;
    std::size_t resident_before_ = transport_.size() > 1 ? transport_.host_use().resident_bytes : 0;
    Log log_{job_.options.log, transport_, console_.err};
    RunFiles files_;
    Ledger ledger_;
    Counters counters_;
    std::vector<std::uint64_t> traffic_ =
        std::vector<std::uint64_t>(static_cast<std::size_t>(transport_.size()));
    RankRuntime::Services services_{ledger_, counters_, traffic_,
                                    status_, log_,      files_.trace || job_.records != nullptr};
    Plan widest_plan_ = widest_plan(transport_, job_);
    RankRuntime runtime_;
    const Kernel& kernel_ = runtime_.kernel();
    TimedStatistics timed_statistics_{transport_, job_, kernel_};
    Progress progress_;
    Balancer balancer_{transport_, kernel_.executor.sampler(), counters_,
                       job_.blueprint.links.least_delay_between_groups()};
    RunSupervisor supervisor_{job_, services_, runtime_, files_.journal(), progress_, balancer_};
    MoveDriver move_driver_{transport_, job_, runtime_, balancer_, supervisor_, files_.journal()};
};

inline Summary simulate(comm::Transport& transport, const Job& job, const Console& console) {
    return Simulation(transport, job, console).finish();
}

}  // namespace lazywarp::detail
