#include "core/balance/balancer.hpp"

#include <string>
#include <utility>

#include "comm/collectives.hpp"

namespace lazywarp::detail {

void Balancer::set_policy(std::unique_ptr<Policy> policy) {
    policy_ = std::move(policy);
    // This ends any survey that is under way.
    sampler_.take_list();
}

void Balancer::note_round(const Reading& reading, int working_ranks) {
    // The policy's request for samples reaches the other ranks as part of the round's sums.
    if (reading.effort.samples_wanted > 0 && !sampler_.is_listing()) start_listing(reading, working_ranks);
    if (wants_pause()) return;
    pause_begun_ = reading.seconds;
    if (awaits_round(reading.seconds)) policy_->note_reading(reading);
}

void Balancer::start_listing(const Reading& reading, int working_ranks) {
    // A list that outgrows its room is thinned out. The room bounds the memory of a survey, but is enough for
    // a rank that runs several times its share of the events.
    constexpr double room_in_shares = 3;
    constexpr std::size_t least_room = 256;

    time_use_before_list_ = time_use_so_far();
    gvt_before_list_ = reading.gvt;
    const auto room =
        static_cast<std::size_t>(room_in_shares * reading.effort.samples_wanted / working_ranks);
    sampler_.start_list(gvt_before_list_, room + least_room);
}

Survey::TimeUse Balancer::time_use_so_far() {
    return {transport_.seconds(), counters_.idle_seconds, transport_.host_use().seconds_without_core};
}

std::optional<Policy::Decision> Balancer::decide(Time cut) {
    Survey::TimeUse while_listing;
    if (sampler_.is_listing()) while_listing = time_use_so_far().since(time_use_before_list_);
    const Survey survey =
        Survey::gather(transport_, sampler_, while_listing, cut - gvt_before_list_, lookahead_);

    Bytes bytes;
    if (policy_) {
        const std::optional<Policy::Decision> decision = policy_->decide(survey);
        if (decision) {
            put_text(bytes, decision->reason);
            bytes.append(decision->plan.encode());
        }
    }
    bytes = comm::broadcast(transport_, std::move(bytes));
    if (bytes.empty()) return std::nullopt;
    ByteReader in(bytes);
    const std::string reason(in.get_text());
    return Policy::Decision{Plan::decode(in.rest()), reason};
}

void Balancer::end_pause(double now) {
    if (policy_) policy_->note_pause(pause_begun_, now);
}

}  // namespace lazywarp::detail
