#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/summary.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "comm/transport.hpp"
#include "core/balance/balancer.hpp"
#include "core/diagnosis/run_facts.hpp"
#include "core/job/job.hpp"
#include "core/job/progress.hpp"
#include "core/job/run_status.hpp"
#include "core/log/log.hpp"
#include "core/run/move_driver.hpp"
#include "core/run/plans.hpp"
#include "core/run/rank_runtime.hpp"
#include "core/run/run_files.hpp"
#include "core/run/run_supervisor.hpp"
#include "core/run/timed_statistics.hpp"

namespace lazywarp::detail {

/// One run of a model, from one rank's point of view. The command line, a session and an experiment all use
/// it.
///
/// The engine runs from pause to pause. In a pause, nothing is uncommitted or in flight, and all ranks agree
/// on the `RunFacts`. Whatever needs the whole model at one virtual time happens there: checkpoints, moves,
/// the end of the warm-up, the points of series, and a session's calls.
///
/// Its functions are collective unless they say otherwise, and all ranks return the same or throw the same
/// `Error`. After a failure of the run, it can only be destroyed.
class Simulation {
public:
    /// Builds the objects and starts them, or resumes them.
    Simulation(comm::Transport& transport, const Job& job, const Console& console);
    Simulation(const Simulation&) = delete;
    Simulation& operator=(const Simulation&) = delete;
    /// If the run has not finished, this leaves its trace so far for `trace recover`.
    ~Simulation();

    /// Runs the events before this time, unless the run is over sooner.
    void run_until(Time time);
    /// Runs to the end, and gathers the results and the trace.
    Summary finish();

    std::map<std::string, double> results_so_far();
    /// The values of this kind that events have submitted since the last call.
    Bytes take_submitted(Kind kind);

    // The rest are not collective.

    /// All events before this time have run.
    Time reached() const { return std::min(facts_.next.time, end()); }
    bool is_over() const { return reached() >= end() || facts_.is_signalled; }
    /// Calls `visit` if this rank has the object, which must be of this kind.
    void inspect(ObjectId id, Kind kind, const std::function<void(const void*)>& visit);
    /// Sends an event from outside the model. Every rank must make the same calls, but none waits for
    /// another.
    void send(ObjectId target, Time time, Kind kind, ByteView payload);

private:
    /// The end time, or the earlier one that the model has set by `stop`. In a pause, all ranks have the
    /// same.
    Time end() const { return std::min(end_, ledger_.stop()); }
    bool has_model_stopped() const { return reached() == ledger_.stop() && reached() < forever; }
    /// Includes the run that this one has resumed.
    Totals totals() const;
    /// Any work that may run the model's code goes through this. It lends the warm-up to the thread, and
    /// remembers a failure.
    void guarded(const std::function<void()>& work);

    // simulation_start.cpp
    void start();
    void trace_names();
    void resume();
    void warn_if_program_differs(const StoredProgram& stored) const;

    // simulation.cpp
    void advance(Time until);
    void run_to_next_pause(Time until);
    void handle_lack_of_memory(Ending& ending) const;
    RunFacts own_facts(const Ending& ending, bool lacks_memory);
    void flush_and_agree_on(const std::optional<Fault>& fault);
    void log_pause(Time until, Time stop_before) const;
    void schedule_checkpoint();
    void write_checkpoint();
    void flush_journal();

    // simulation_session.cpp
    void require_object(ObjectId id) const;

    // simulation_summary.cpp
    Time settle_for_results();
    Summary make_summary();
    void add_notes_on_objects(Summary& summary, Time now);
    void add_results(Summary& summary, Time now);
    void complete_trace(const Summary& summary);

    comm::Transport& transport_;
    const Job& job_;
    Time end_;
    const Console& console_;
    /// During `guarded`, this is swapped with the thread's `warm_up`.
    WarmUp warm_up_;
    /// What the ranks agreed on in the last pause.
    RunFacts facts_{.counters = {}, .effort = {}, .totals = {}, .next = Key::first()};
    bool has_run_ = false;
    bool has_failed_ = false;
    bool has_finished_ = false;
    std::uint64_t events_from_outside_ = 0;

    // The order of the rest matters: each part uses those before it, and several are built collectively.

    /// Stands in for the job's status if no signal handler looks at one.
    RunStatus unwatched_status_;
    RunStatus& status_ = job_.status != nullptr ? *job_.status : unwatched_status_;
    /// This rank's memory before it had any objects. Only moves need it.
    std::size_t resident_before_ = transport_.size() > 1 ? transport_.host_use().resident_bytes : 0;
    Log log_{job_.options.log, transport_, console_.err};
    Log root_log_ = log_.only_on_rank_0();
    RunFiles files_;
    Ledger ledger_;
    Counters counters_;
    /// For each rank, the events that this one has sent to it.
    std::vector<std::uint64_t> traffic_ =
        std::vector<std::uint64_t>(static_cast<std::size_t>(transport_.size()));
    RankRuntime::Services services_{.ledger = ledger_,
                                    .counters = counters_,
                                    .traffic = traffic_,
                                    .status = status_,
                                    .log = log_,
                                    .is_traced = files_.trace || job_.records != nullptr};
    Plan widest_plan_ = widest_plan(transport_, job_);
    RankRuntime runtime_;
    const Kernel& kernel_ = runtime_.kernel();
    TimedStatistics timed_statistics_{transport_, job_, kernel_};
    Progress progress_;
    Balancer balancer_{transport_, kernel_.executor.sampler(), counters_,
                       job_.blueprint.links.least_delay_between_groups()};
    RunSupervisor supervisor_{job_, services_, runtime_, files_.journal(), progress_, balancer_};
    MoveDriver move_driver_{transport_, job_, runtime_, balancer_, supervisor_, files_.journal(), log_};
};

/// Collective: a whole run.
inline Summary simulate(comm::Transport& transport, const Job& job, const Console& console) {
    return Simulation(transport, job, console).finish();
}

}  // namespace lazywarp::detail
