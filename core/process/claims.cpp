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

void withdraw_here(const Scene& scene, const Withdrawal& withdrawal) {
    const Place& key = withdrawal.claim;
    const auto claim = scene.note_as<ClaimNote>(key);
    if (!claim) return;
    scene.erase_note(key);
    if (claim->proxy == ClaimNote::Proxy::in_line)
        Dispatcher::give_up(scene, claim->place, withdrawal.has_timed_out != 0);
    if (claim->proxy == ClaimNote::Proxy::joining) scene.erase_note(claim->place);
    if (Lines& annex = scene.object().annex();
        claim->proxy == ClaimNote::Proxy::watching && annex.find(Lines::watchers, claim->place))
        annex.erase(Lines::watchers, claim->place);
}

void on_withdrawal(void* /*object*/, Context& context, const Event& event) {
    withdraw_here(Scene(context), ByteReader(event.payload()).get<Withdrawal>());
}

void send_offer(const Scene& scene, const Offer& offer) {
    const auto claim = scene.note_as<ClaimNote>(offer.claim);
    if (!claim) return;
    const bool has_result = claim->proxy == ClaimNote::Proxy::gone_with_result;
    scene.tell(object_of(offer.claim), offer, has_result ? bytes_of(has_result) : ByteView());
}

void on_returned_offer(void* /*object*/, Context& context, const Event& event) {
    send_offer(Scene(context), ByteReader(event.payload()).get<ReturnedOffer>().offer);
}

}  // namespace

void leave_claim(const Scene& scene, const Place& claim, const Want& want, Time since) {
    const Frame& frame = scene.process().frame;
    Bytes who(bytes_of(Frame{{}, frame.birth, frame.origin, 0, Operation::none, 0}));
    put(who, claim);
    Waiter proxy{{},
                 {.since = since, .timeout = {}, .operation = want.operation, .is_proxy = true},
                 who,
                 want.argument};
    Lines& annex = scene.object().annex();
    if (want.operation == Operation::until) {
        proxy.place = annex.next_place(Lines::watchers);
        proxy.join(annex, Lines::watchers);
        scene.object().layout->watch();
        scene.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::watching});
    } else if (want.operation == Operation::join) {
        proxy.place = place_for_joiner(scene, plain_item<Address>(want.argument));
        proxy.join(annex, Lines::notes);
        scene.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::joining});
    } else {
        proxy.place = Dispatcher::next_place(scene, want);
        Dispatcher::enter(scene, proxy);
        scene.set_note(claim, ClaimNote{proxy.place, ClaimNote::Proxy::in_line});
    }
}

Answer take_claim(const Scene& scene, const Place& claim, const Want& want) {
    const auto kept = scene.note_as<ClaimNote>(claim);
    if (!kept) reject_stale_event();
    scene.erase_note(claim);
    const bool is_in_line = kept->proxy == ClaimNote::Proxy::in_line;
    if (is_in_line) Dispatcher::step_out(scene, kept->place);
    const Answer answer = Dispatcher::attempt(scene, want);
    if (answer == Answer::must_wait) leave_claim(scene, claim, want, *want.called);
    if (is_in_line) Dispatcher::serve(scene);
    return answer;
}

void withdraw_claim(const Scene& scene, ObjectId at, const Place& claim, bool has_timed_out) {
    const Withdrawal withdrawal{claim, has_timed_out};
    at == scene.self() ? withdraw_here(scene, withdrawal) : scene.tell(at, withdrawal);
}

void make_offer(const Scene& scene, const Waiter& proxy, Offered how) {
    ByteReader in(proxy.process);
    const auto frame = in.get<Frame>();
    const auto claim = in.get<Place>();
    if (how == Offered::once) scene.set_note(claim, ClaimNote{{}, ClaimNote::Proxy::gone});
    if (how == Offered::with_result) scene.set_note(claim, ClaimNote{{}, ClaimNote::Proxy::gone_with_result});
    send_offer(scene, Offer{claim, frame.birth, frame.origin, scene.self()});
}

void run_and_watch(void* object, Context& context, const Event& event) {
    const Scene scene(context);
    const Layout& layout = *scene.object().layout;
    layout.watched_handlers[event.kind()](object, context, event);
    if (layout.reaches[event.kind()] != Reach::nothing) test_conditions(scene);
}

void test_conditions(const Scene& scene) {
    Lines* const annex = scene.object().find_annex();
    if (annex == nullptr) return;
    for (auto record = annex->from(Lines::watchers, {0, 0}); record;) {
        const Waiter watcher = Waiter::of(*record);
        if (scene.passes(watcher.item)) {
            make_offer(scene, watcher, Offered::once);
            annex->erase(Lines::watchers, watcher.place);
        }
        record = annex->from(Lines::watchers, {0, watcher.place.arrival + 1});
    }
}

void add_claim_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Withdrawal>(), &on_withdrawal});
    handlers.push_back({find_kind<ReturnedOffer>(), &on_returned_offer});
}

}  // namespace lazywarp::detail
