#pragma once

#include "core/balance/balancer.hpp"
#include "core/job/progress.hpp"
#include "core/run/rank_runtime.hpp"

namespace lazywarp::detail {

/// Supervises one rank's engine: it shows and traces the progress, and decides when to pause.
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
          balancer_(balancer) {}

    void start() { begun_ = stopped_at_ = crew_.seconds(); }
    /// Around each step of a session, or a whole run. The time between two steps does not count.
    void before_step(Time until) {
        step_end_ = until;
        begun_ += crew_.seconds() - stopped_at_;
    }
    void after_step() { stopped_at_ = crew_.seconds(); }
    void checkpoint_after(double seconds) { checkpoint_at_ = this->seconds() + seconds; }
    /// Around each run of the engine. A pause waits for some progress, however often it is due. The rank is
    /// cramped once it has more than `most_resident_bytes`, if that is given.
    void before_run(std::uint64_t committed_everywhere, std::uint64_t by_sleepers,
                    std::optional<std::size_t> most_resident_bytes);
    void after_run();
    /// With the effort of all ranks, those that sleep included.
    void note_pause(const Effort& all);

    bool is_signalled() const { return job_.stop_signal != nullptr && *job_.stop_signal; }
    bool is_checkpoint_due() const { return seconds() >= checkpoint_at_; }
    bool is_cramped() const { return is_cramped_; }
    /// For how long other work has kept this rank from its core, in the last run of the engine.
    double seconds_without_core() const { return seconds_without_core_; }
    /// Whether this rank must end the run.
    bool is_urgent() const { return is_signalled() || services_.ledger.has_failed(); }

    double seconds() const override { return crew_.seconds() - begun_; }
    bool is_interrupted(double now) const override {
        if (job_.tend && now >= tend_at_) tend(now);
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
    bool wants_pause(double now) const {
        return now >= checkpoint_at_ || is_cramped_ || balancer_.wants_pause();
    }
    Progress::Counts own_counts() const;
    void trace_load(double now);
    double all_seconds_without_core() const;
    void tend(double now) const {
        tend_at_ = now + 0.5e-3;
        job_.tend();
    }

    const Job& job_;
    RankRuntime::Services services_;
    Kernel kernel_;
    comm::Crew& crew_;
    Journal* journal_;
    Progress& progress_;
    Balancer& balancer_;
    double begun_ = 0;
    double stopped_at_ = 0;
    Time step_end_ = 0;
    mutable double tend_at_ = 0.5e-3;
    double checkpoint_at_ = Key::never().time;
    /// Rounds count only the ranks that work.
    std::uint64_t committed_by_sleepers_ = 0;
    std::uint64_t committed_at_pause_ = 0;
    bool has_advanced_ = false;
    Progress::Counts own_counts_at_pause_;
    Progress::Counts all_counts_at_pause_;

    std::optional<std::size_t> most_resident_bytes_;
    double resident_read_at_ = 0;
    bool is_cramped_ = false;

    double without_core_before_run_ = 0;
    double seconds_without_core_ = 0;

    double load_traced_at_ = 0;
    double idle_seconds_traced_ = 0;
    bool is_working_ = false;
    double busy_seconds_ = 0;
};

}  // namespace lazywarp::detail
