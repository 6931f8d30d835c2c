#include "core/process/claims.hpp"

#include "core/process/conditions.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp::detail {

/// The event that withdraws a claim at another object.
struct Withdrawal {
    Place claim;
    /// 0 or 1, in a whole word so that the event has no padding.
    std::uint64_t has_timed_out;
};

namespace {

/// Where the proxy of a claim is. Checkpoints store the values.
enum class ProxyIs : std::uint64_t {
    at_resource,
    at_condition,
    at_home,
    /// It was erased when its offer was made.
    gone,
    gone_with_result
};

/// The note of a claim.
struct ClaimNote {
    /// The place of the proxy in its queue, unless it is gone.
    Place place;
    ProxyIs proxy;
};

void withdraw_here(const RunningEvent& running, const Withdrawal& withdrawal) {
    const auto claim = running.note_as<ClaimNote>(withdrawal.claim);
    if (!claim) return;
    running.erase_note(withdrawal.claim);
    switch (claim->proxy) {
    case ProxyIs::at_resource:
        Dispatcher::give_up(running, claim->place, withdrawal.has_timed_out != 0);
        break;
    case ProxyIs::at_condition:
        erase_condition(running, claim->place);
        break;
    case ProxyIs::at_home:
        running.erase_note(claim->place);
        break;
    case ProxyIs::gone:
    case ProxyIs::gone_with_result:
        break;
    }
}

void on_withdrawal(void* /*object*/, Context& context, const Event& event) {
    withdraw_here(RunningEvent(context), ByteReader(event.payload()).get<Withdrawal>());
}

/// Sends an offer to the object where its choice began, unless the claim has been taken or withdrawn.
void send_offer(const RunningEvent& running, const Offer& offer) {
    const auto claim = running.note_as<ClaimNote>(offer.claim);
    if (!claim) return;
    const bool has_result = claim->proxy == ProxyIs::gone_with_result;
    const ByteView tail = has_result ? bytes_of(has_result) : ByteView();
    running.tell(object_of(offer.claim), offer, tail);
}

void on_returned_offer(void* /*object*/, Context& context, const Event& event) {
    send_offer(RunningEvent(context), ByteReader(event.payload()).get<ReturnedOffer>().offer);
}

/// Gives a proxy its place, and puts it in the queue that its request belongs to.
ClaimNote enqueue_proxy(const RunningEvent& running, Waiter proxy, const Want& want) {
    if (want.operation == Operation::until) {
        const Place place = add_condition(running, proxy);
        return {place, ProxyIs::at_condition};
    }
    if (want.operation == Operation::join) {
        proxy.place = take_place_for_joiner(running, plain_item<Address>(want.argument));
        proxy.insert_into(running.object().annex(), QueueSet::notes);
        return {proxy.place, ProxyIs::at_home};
    }
    proxy.place = Dispatcher::next_place(running, want);
    Dispatcher::enqueue(running, proxy);
    return {proxy.place, ProxyIs::at_resource};
}

}  // namespace

void leave_claim(const RunningEvent& running, const Place& claim, const Want& want, Time since) {
    const Frame& frame = running.process().frame;
    const Frame only_id{.random = {},
                        .birth = frame.birth,
                        .origin = frame.origin,
                        .resume_point = 0,
                        .pending = Operation::none,
                        .flags = 0};
    Bytes id_and_claim(bytes_of(only_id));
    put(id_and_claim, claim);
    const Waiter proxy{.place = {},
                       .head = {.since = since, .timeout = {}, .operation = want.operation, .is_proxy = true},
                       .process = id_and_claim,
                       .item = want.argument};
    const ClaimNote note = enqueue_proxy(running, proxy, want);
    running.set_note(claim, note);
}

Answer take_claim(const RunningEvent& running, const Place& claim, const Want& want) {
    const auto note = running.note_as<ClaimNote>(claim);
    if (!note) reject_stale_event();
    running.erase_note(claim);
    const bool is_at_resource = note->proxy == ProxyIs::at_resource;
    if (is_at_resource) Dispatcher::remove_waiter(running, note->place);
    const Answer answer = Dispatcher::attempt(running, want);
    if (answer == Answer::must_wait) leave_claim(running, claim, want, *want.proxy_since);
    // The offer has held up the other waiters.
    if (is_at_resource) Dispatcher::serve(running);
    return answer;
}

void withdraw_claim(const RunningEvent& running, ObjectId at, const Place& claim, bool has_timed_out) {
    const Withdrawal withdrawal{claim, has_timed_out ? 1U : 0U};
    if (at == running.self()) {
        withdraw_here(running, withdrawal);
    } else {
        running.tell(at, withdrawal);
    }
}

void make_offer(const RunningEvent& running, const Waiter& proxy, ProxyFate fate) {
    ByteReader in(proxy.process);
    const auto frame = in.get<Frame>();
    const auto claim = in.get<Place>();
    if (fate != ProxyFate::stays) {
        const ProxyIs gone = fate == ProxyFate::erased ? ProxyIs::gone : ProxyIs::gone_with_result;
        running.set_note(claim, ClaimNote{{}, gone});
    }
    send_offer(running, Offer{claim, frame.birth, frame.origin, running.self()});
}

void add_claim_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Withdrawal>(), &on_withdrawal});
    handlers.push_back({find_kind<ReturnedOffer>(), &on_returned_offer});
}

}  // namespace lazywarp::detail
