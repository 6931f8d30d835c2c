#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "comm/transport.hpp"
#include "core/balance/policy.hpp"
#include "core/balance/survey.hpp"
#include "core/kernel/sampler.hpp"
#include "core/results/counters.hpp"

namespace lazywarp::detail {

/// Connects each rank to the policy on rank 0. It passes the readings of GVT rounds to the policy, has the
/// rank list its events when the policy asks for a survey, and gives the policy's decisions to all ranks.
class Balancer {
public:
    /// `lookahead` is the model's least delay between groups.
    Balancer(comm::Transport& transport, Sampler& sampler, const Counters& counters, Time lookahead)
        : transport_(transport), sampler_(sampler), counters_(counters), lookahead_(lookahead) {}

    /// Only rank 0 is given a policy. Null leaves the objects where they are from then on.
    void set_policy(std::unique_ptr<Policy> policy);

    // What the policy asks for. A rank without one asks for nothing.
    bool wants_pause() const { return policy_ && policy_->request().wants_pause; }
    std::size_t samples_wanted() const { return policy_ ? policy_->request().samples : 0; }
    bool awaits_round(double now) const { return policy_ && now >= policy_->request().next_reading_at; }

    /// Called on each working rank when a GVT round has finished.
    void note_round(const Reading& reading, int working_ranks);
    /// Collective, in a pause that the policy has asked for. `cut` is the time of the next event.
    std::optional<Policy::Decision> decide(Time cut);
    /// Called at the end of every pause.
    void end_pause(double now);

private:
    void start_listing(const Reading& reading, int working_ranks);
    Survey::TimeUse time_use_so_far();

    comm::Transport& transport_;
    Sampler& sampler_;
    const Counters& counters_;
    Time lookahead_;
    std::unique_ptr<Policy> policy_;
    /// A pause counts from the last round before it, or from the one in which the policy asked for it.
    double pause_begun_ = 0;
    // How things stood when the sampler began its list.
    Survey::TimeUse time_use_before_list_;
    Time gvt_before_list_ = 0;
};

}  // namespace lazywarp::detail
