#include "core/balance/balancer.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {

void Balancer::follow(std::unique_ptr<Policy> policy) {
    policy_ = std::move(policy);
    sampler_.take_list();
}

Survey::Spell Balancer::spell_so_far() {
    return {transport_.seconds(), counters_.idle_seconds, transport_.host_use().seconds_without_core};
}

void Balancer::note_round(const Reading& reading, int working_ranks) {
    if (reading.effort.samples_wanted > 0 && !sampler_.is_listing()) {
        before_list_ = spell_so_far();
        list_from_ = reading.gvt;
        sampler_.start_list(
            list_from_, static_cast<std::size_t>(3 * reading.effort.samples_wanted / working_ranks) + 256);
    }
    if (wants_pause()) return;
    last_round_ = reading.seconds;
    if (awaits_round(reading.seconds)) policy_->read(reading);
}

std::optional<Policy::Decision> Balancer::decide(Time cut) {
    Survey::Spell spell;
    if (sampler_.is_listing()) {
        const Survey::Spell now = spell_so_far();
        spell = {now.seconds - before_list_.seconds, now.idle_seconds - before_list_.idle_seconds,
                 now.seconds_without_core - before_list_.seconds_without_core};
    }
    const Survey survey = Survey::gather(transport_, sampler_, spell, cut - list_from_, lookahead_);
    Bytes bytes;
    if (const auto decision = policy_ ? policy_->decide(survey) : std::nullopt) {
        put_text(bytes, decision->reason);
        bytes.append(decision->plan.encode());
    }
    bytes = comm::broadcast(transport_, std::move(bytes));
    if (bytes.empty()) return std::nullopt;
    ByteReader in(bytes);
    const std::string reason(in.get_text());
    return Policy::Decision{Plan::decode(in.rest()), reason};
}

void Balancer::go_on(double now) {
    if (policy_) policy_->go_on(last_round_, now);
}

}  // namespace lazywarp::detail
