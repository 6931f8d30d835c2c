#include "core/process/claims.hpp"

#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp::detail {

struct Withdrawal {
    Place claim;
    std::uint64_t has_timed_out;
};

namespace {

struct ClaimNote {
    enum class Proxy : std::uint64_t { in_line, watching, joining, gone, gone_with_result };

    Place place;
    Proxy proxy;
};

void withdraw_here(const RunningEvent& running, const Withdrawal& withdrawal) {
    const Place& key = withdrawal.claim;
    const auto claim = running.note_as<ClaimNote>(key);
    if (!claim) return;
    running.erase_note(key);
    if (claim->proxy == ClaimNote::Proxy::in_line)
        Dispatcher::give_up(running, claim->place, withdrawal.has_timed_out != 0);
    if (claim->proxy == ClaimNote::Proxy::joining) running.erase_note(claim->place);
    if (QueueSet& annex = running.object().annex();
        claim->proxy == ClaimNote::Proxy::watching && annex.find(QueueSet::watchers, claim->place))
        annex.erase(QueueSet::watchers, claim->place);
}

void on_withdrawal(void* /*object*/, Context& context, const Event& event) {
    withdraw_here(RunningEvent(context), ByteReader(event.payload()).get<Withdrawal>());
}

void send_offer(const RunningEvent& running, const Offer& offer) {
    const auto claim = running.note_as<ClaimNote>(offer.claim);
    if (!claim) return;
    const bool has_result = claim->proxy == ClaimNote::Proxy::gone_with_result;
    running.tell(object_of(offer.claim), offer, has_result ? bytes_of(has_result) : ByteView());
}

void on_returned_offer(void* /*object*/, Context& context, const Event& event) {
    send_offer(RunningEvent(context), ByteReader(event.payload()).get<ReturnedOffer>().offer);
}

}  // namespace

void leave_claim(const RunningEvent& running, const Place& claim, const Want& want, Time since) {
    const Frame& frame = running.process().frame;
    Bytes who(bytes_of(Frame{{}, frame.birth, frame.origin, 0, Operation::none, 0}));
    put(who, claim);
    Waiter proxy{{},
                 {.since = since, .timeout = {}, .operation = want.operation, .is_proxy = true},
                 who,
                 want.argument};
    QueueSet& annex = running.object().annex();
    if (want.operation == Operation::until) {
        proxy.place = annex.next_place(QueueSet::watchers);
        proxy.join(annex, QueueSet::watchers);
        running.object().layout->watch();
        running.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::watching});
    } else if (want.operation == Operation::join) {
        proxy.place = place_for_joiner(running, plain_item<Address>(want.argument));
        proxy.join(annex, QueueSet::notes);
        running.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::joining});
    } else {
        proxy.place = Dispatcher::next_place(running, want);
        Dispatcher::enter(running, proxy);
        running.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::in_line});
    }
}

Answer take_claim(const RunningEvent& running, const Place& claim, const Want& want) {
    const auto kept = running.note_as<ClaimNote>(claim);
    if (!kept) reject_stale_event();
    running.erase_note(claim);
    const bool is_in_line = kept->proxy == ClaimNote::Proxy::in_line;
    if (is_in_line) Dispatcher::step_out(running, kept->place);
    const Answer answer = Dispatcher::attempt(running, want);
    if (answer == Answer::must_wait) leave_claim(running, claim, want, *want.called);
    if (is_in_line) Dispatcher::serve(running);
    return answer;
}

void withdraw_claim(const RunningEvent& running, ObjectId at, const Place& claim, bool has_timed_out) {
    const Withdrawal withdrawal{claim, has_timed_out};
    at == running.self() ? withdraw_here(running, withdrawal) : running.tell(at, withdrawal);
}

void make_offer(const RunningEvent& running, const Waiter& proxy, Offered how) {
    ByteReader in(proxy.process);
    const auto frame = in.get<Frame>();
    const auto claim = in.get<Place>();
    if (how == Offered::once) running.set_note(claim, ClaimNote{{}, ClaimNote::Proxy::gone});
    if (how == Offered::with_result)
        running.set_note(claim, ClaimNote{{}, ClaimNote::Proxy::gone_with_result});
    send_offer(running, Offer{claim, frame.birth, frame.origin, running.self()});
}

void run_and_watch(void* object, Context& context, const Event& event) {
    const RunningEvent running(context);
    const Layout& layout = *running.object().layout;
    layout.watched_handlers[event.kind()](object, context, event);
    if (layout.reaches[event.kind()] != Reach::nothing) test_conditions(running);
}

void test_conditions(const RunningEvent& running) {
    QueueSet* const annex = running.object().find_annex();
    if (annex == nullptr) return;
    for (auto record = annex->from(QueueSet::watchers, {0, 0}); record;) {
        const Waiter watcher = Waiter::of(*record);
        if (running.passes(watcher.item)) {
            make_offer(running, watcher, Offered::once);
            annex->erase(QueueSet::watchers, watcher.place);
        }
        record = annex->from(QueueSet::watchers, {0, watcher.place.arrival + 1});
    }
}

void add_claim_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Withdrawal>(), &on_withdrawal});
    handlers.push_back({find_kind<ReturnedOffer>(), &on_returned_offer});
}

}  // namespace lazywarp::detail
