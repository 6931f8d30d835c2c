#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "comm/crew.hpp"
#include "core/balance/balancer.hpp"
#include "core/engine/engine.hpp"
#include "core/job/job.hpp"
#include "core/job/progress.hpp"
#include "core/run/load_tracer.hpp"
#include "core/run/rank_runtime.hpp"

namespace lazywarp::detail {

/// Stands between one rank's engine and the rest of the run. The engine tells it of each GVT round, which it
/// passes on to the progress line, the balancer and the trace. The engine also asks it whether to pause.
///
/// It keeps the run's clock. All times here are wall-clock seconds since the first event, without the time
/// between the steps of a session.
class RunSupervisor final : public Supervisor {
public:
    /// `journal` may be null.
    RunSupervisor(const Job& job, const RankRuntime::Services& services, RankRuntime& runtime,
                  Journal* journal, Progress& progress, Balancer& balancer)
        : job_(job),
          services_(services),
          kernel_(runtime.kernel()),
          crew_(runtime.crew()),
          journal_(journal),
          progress_(progress),
          balancer_(balancer),
          load_tracer_(journal, crew_.rank(), services.counters, kernel_.objects) {}

    // The simulation calls these.

    void start_clock();
    /// These two enclose each step of a session, or a whole run.
    void before_step(Time until);
    void after_step() { clock_stopped_at_ = crew_.seconds(); }
    /// These two enclose each run of the engine. `committed_everywhere` counts the events of all ranks so
    /// far, and `by_sleepers` those of the ranks that will sleep. The rank asks for a pause if its memory
    /// outgrows `most_resident_bytes`.
    void before_run(std::uint64_t committed_everywhere, std::uint64_t by_sleepers,
                    std::optional<std::size_t> most_resident_bytes);
    void after_run();
    /// `all` is the effort of all ranks, including those that sleep.
    void note_pause(const Effort& all);
    void checkpoint_after(double delay) { checkpoint_at_ = seconds() + delay; }

    bool is_signalled() const { return job_.stop_signal != nullptr && *job_.stop_signal; }
    /// Whether this rank must end the run.
    bool is_urgent() const { return is_signalled() || services_.ledger.has_failed(); }
    bool is_checkpoint_due() const { return seconds() >= checkpoint_at_; }
    /// Whether the rank has passed `most_resident_bytes` in the last run of the engine.
    bool has_outgrown_host() const { return has_outgrown_host_; }
    /// For how long other programs have kept this rank from its core, in the last run of the engine.
    double seconds_without_core() const { return seconds_without_core_; }

    // The engine calls these.

    double seconds() const override { return crew_.seconds() - clock_origin_; }
    /// A pause that can wait does so until an event has been committed, so that the run always gets on.
    bool is_interrupted(double now) const override {
        if (job_.poll_experiment && now >= next_poll_at_) poll(now);
        return is_urgent() || services_.ledger.has_new_stop() || crew_.is_called() ||
               (wants_pause(now) && has_advanced_);
    }
    bool awaits_round(double now) const override {
        return progress_.is_due(now) || balancer_.awaits_round(now) || wants_pause(now) ||
               is_interrupted(now);
    }
    Time step_end() const override { return step_end_; }
    Effort effort() const override;
    void note_gvt(Time gvt, std::uint64_t committed, const Effort& effort, std::size_t memory_bytes) override;

private:
    /// How often a run within an experiment looks for the experiment's messages. Other groups of ranks may be
    /// waiting for an answer, but each look takes time from this run's events.
    static constexpr double poll_interval = 0.5e-3;

    bool wants_pause(double now) const {
        return now >= checkpoint_at_ || has_outgrown_host_ || balancer_.wants_pause();
    }
    void poll(double now) const {
        next_poll_at_ = now + poll_interval;
        job_.poll_experiment();
    }
    Progress::Counts own_goal_counts() const;
    void check_resident_memory(double now);
    double total_seconds_without_core() const;

    const Job& job_;
    RankRuntime::Services services_;
    Kernel kernel_;
    comm::Crew& crew_;
    Journal* journal_;
    Progress& progress_;
    Balancer& balancer_;
    LoadTracer load_tracer_;

    // These two are times of the transport's clock.
    double clock_origin_ = 0;
    double clock_stopped_at_ = 0;
    Time step_end_ = 0;
    mutable double next_poll_at_ = poll_interval;
    double checkpoint_at_ = Key::never().time;
    /// Whether this rank's engine is running.
    bool is_working_ = false;

    /// A GVT round counts only the events of the ranks that work, so these must be added.
    std::uint64_t committed_by_sleepers_ = 0;
    std::uint64_t committed_at_pause_ = 0;
    /// Whether any rank has committed an event since the last pause.
    bool has_advanced_ = false;
    // For the same reason, rounds sum only what the model has counted for the progress line since the last
    // pause.
    Progress::Counts own_counts_at_pause_;
    Progress::Counts all_counts_at_pause_;

    std::optional<std::size_t> most_resident_bytes_;
    double memory_checked_at_ = 0;
    bool has_outgrown_host_ = false;

    double seconds_without_core_before_run_ = 0;
    double seconds_without_core_ = 0;
};

}  // namespace lazywarp::detail
