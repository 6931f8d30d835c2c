#pragma once

#include "core/diagnosis/diagnosis.hpp"
#include "core/run/run_supervisor.hpp"

namespace lazywarp::detail {

/// Carries out the moves that the balancer decides on, and keeps their record.
class MoveDriver {
public:
    /// `journal` may be null.
    MoveDriver(comm::Transport& transport, const Job& job, RankRuntime& runtime, Balancer& balancer,
               const RunSupervisor& supervisor, Journal* journal)
        : transport_(transport),
          job_(job),
          runtime_(runtime),
          balancer_(balancer),
          supervisor_(supervisor),
          journal_(journal) {}

    /// Collective, once the objects have started. `resident_before` is this rank's memory before it had any.
    void start(Plan widest, std::size_t resident_before);
    /// Whether a lack of memory may be due to a move, which `steer` would then take back.
    bool may_retreat() const { return is_on_ && runtime_.plan() != refuge_; }
    /// While other hosts sleep, objects may outgrow this one. Beyond this they could not move back.
    std::optional<std::size_t> most_resident_bytes() const;
    /// Collective, in a pause.
    void steer(const RunFacts& facts);
    const MoveLog& finish(const RunFacts& facts);

    /// Of the events so far, those of the ranks that now sleep.
    std::uint64_t committed_by_sleepers() const { return committed_by_sleepers_; }
    /// For a checkpoint: the plan, unless the options alone would give it.
    std::optional<Plan> found_plan() const {
        return has_left_widest_ ? std::optional(runtime_.plan()) : std::nullopt;
    }

private:
    /// Collective: what objects and events take by now, over all ranks.
    double model_bytes();
    bool has_room(std::uint32_t ranks, double model_bytes, double pending_bytes) const;
    void move(Policy::Decision decision, const RunFacts& facts);
    void stop();
    void mark_journal(const Key& cut);

    comm::Transport& transport_;
    const Job& job_;
    RankRuntime& runtime_;
    Balancer& balancer_;
    const RunSupervisor& supervisor_;
    Journal* journal_;
    bool is_on_ = job_.moves_objects();
    bool has_left_widest_ = false;
    /// Where objects go for good if memory runs out.
    Plan refuge_;
    std::size_t resident_before_ = 0;
    std::uint64_t committed_by_sleepers_ = 0;
    MoveLog log_;
};

}  // namespace lazywarp::detail
