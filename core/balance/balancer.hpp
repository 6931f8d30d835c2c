#pragma once

#include "core/balance/policy.hpp"
#include "core/results/counters.hpp"

namespace lazywarp::detail {

/// Each rank's link to the policy on rank 0: it passes on what GVT rounds tell, lists events when the policy
/// wishes, and gives all ranks its decisions.
class Balancer {
public:
    /// `lookahead` is the model's least delay between groups.
    Balancer(comm::Transport& transport, Sampler& sampler, const Counters& counters, Time lookahead)
        : transport_(transport), sampler_(sampler), counters_(counters), lookahead_(lookahead) {}

    /// Null on the other ranks, and to leave objects where they are from now on.
    void follow(std::unique_ptr<Policy> policy);

    bool wants_pause() const { return policy_ && policy_->wish().is_pause; }
    std::size_t samples_wanted() const { return policy_ ? policy_->wish().samples : 0; }
    bool awaits_round(double now) const { return policy_ && now >= policy_->wish().due; }
    void note_round(const Reading& reading, int working_ranks);

    /// Collective, in a pause that it has wanted. `cut` is the time of the next event.
    std::optional<Policy::Decision> decide(Time cut);
    /// Before the engine runs again.
    void go_on(double now);

private:
    Survey::Spell spell_so_far();

    comm::Transport& transport_;
    Sampler& sampler_;
    const Counters& counters_;
    Time lookahead_;
    std::unique_ptr<Policy> policy_;
    double last_round_ = 0;
    Survey::Spell before_list_;
    Time list_from_ = 0;
};

}  // namespace lazywarp::detail
