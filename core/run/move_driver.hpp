#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "comm/transport.hpp"
#include "core/balance/balancer.hpp"
#include "core/diagnosis/move_history.hpp"
#include "core/diagnosis/run_facts.hpp"
#include "core/job/job.hpp"
#include "core/log/log.hpp"
#include "core/run/rank_runtime.hpp"
#include "core/run/run_supervisor.hpp"

namespace lazywarp::detail {

/// Carries out the moves that the balancer decides on, and records them for the summary, the trace and the
/// log. It also guards the memory: it refuses a move for which there is too little, and if a rank runs short
/// after one, it takes the run back to a fallback plan on all ranks for good.
class MoveDriver {
public:
    /// `journal` may be null.
    MoveDriver(comm::Transport& transport, const Job& job, RankRuntime& runtime, Balancer& balancer,
               const RunSupervisor& supervisor, Journal* journal, const Log& log)
        : transport_(transport),
          job_(job),
          runtime_(runtime),
          balancer_(balancer),
          supervisor_(supervisor),
          journal_(journal),
          log_(log.only_on_rank_0()) {}

    /// Collective, once the objects have started. `resident_before` is this rank's memory before it had any.
    void start(Plan widest, std::size_t resident_before);
    /// Collective, in each pause after which the run goes on.
    void move_if_due(const RunFacts& facts);
    /// Closes the history at the end of the run, and returns it.
    const MoveHistory& finish(const RunFacts& facts);

    /// Whether a lack of memory may be due to a move. `move_if_due` would then go to the fallback plan.
    bool can_fall_back() const { return may_move_ && runtime_.plan() != fallback_plan_; }
    /// While other hosts sleep, the objects may outgrow this one. Beyond this size they could not move back.
    std::optional<std::size_t> most_resident_bytes() const;
    /// How many of the events so far were committed by the ranks that sleep.
    std::uint64_t committed_by_sleepers() const { return committed_by_sleepers_; }
    /// The plan for a checkpoint to keep. There is none if the options alone would give it.
    std::optional<Plan> plan_to_keep() const {
        return has_left_widest_ ? std::optional(runtime_.plan()) : std::nullopt;
    }

private:
    void log_what_may_move() const;
    void start_policy(Plan widest, double model_bytes);
    double measure_model_bytes();
    bool has_room(std::uint32_t ranks, double model_bytes, double pending_bytes) const;
    bool do_all_have_room(std::uint32_t ranks);

    void follow_policy(const RunFacts& facts);
    void move(Policy::Decision decision, const RunFacts& facts);
    void record_move(std::string reason, const RunFacts& facts, std::uint32_t ranks_before,
                     std::uint64_t objects);
    void record_refusal(const std::string& reason, const RunFacts& facts);
    void stop_moving();
    void mark_journal(const Key& cut);

    comm::Transport& transport_;
    const Job& job_;
    RankRuntime& runtime_;
    Balancer& balancer_;
    const RunSupervisor& supervisor_;
    Journal* journal_;
    Log log_;
    bool may_move_ = job_.moves_objects();
    /// Whether the run has had another plan than the one that the model and --placement give.
    bool has_left_widest_ = false;
    Plan fallback_plan_;
    std::size_t resident_before_ = 0;
    std::uint64_t committed_by_sleepers_ = 0;
    MoveHistory history_;
};

}  // namespace lazywarp::detail
