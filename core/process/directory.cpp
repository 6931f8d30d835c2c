#include "core/process/directory.hpp"

#include <lazywarp/error.hpp>

#include "core/process/claims.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

void Context::send_interrupt(ProcessHandle process, detail::ByteView cause) {
    if (!process) throw Error("it interrupted by a handle that names no process");
    const detail::Address& address = detail::Scene::address_of(process);
    detail::Scene(*this).tell(address.home, detail::Interrupt{address}, cause);
}

ProcessHandle ProcessContext::me() {
    detail::track(detail::Scene(*this), process_, true);
    return detail::Scene::handle_of(process_.address());
}

namespace detail {

namespace {

struct Home {
    ObjectId seen_at;
    std::uint32_t joiners;
};

void tell_home(const Scene& scene, Image& process) {
    if (process.is_tracked() && std::exchange(process.extra.head.seen_at, scene.self()) != scene.self())
        scene.tell(process.extra.head.home,
                   Sighting{process.frame.birth, process.frame.origin, scene.self()});
}

void close_home(const Scene& scene, std::uint64_t birth, ObjectId origin, ByteView result) {
    const Place first = note_key(birth, origin, first_free_slot);
    const Place beyond{first.order, note_key(birth, origin + 1, 0).arrival};
    scene.erase_note(note_key(birth, origin, home_slot));
    Lines& annex = scene.object().annex();
    for (auto record = annex.from(Lines::notes, first); record && record->place < beyond;
         record = annex.from(Lines::notes, first)) {
        const Place place = record->place;
        make_offer(scene, Waiter::of(*record), result.empty() ? Offered::once : Offered::with_result);
        annex.erase(Lines::notes, place);
    }
    if (!result.empty())
        annex.insert(Lines::notes, Lines::Record{note_key(birth, origin, result_slot), result});
}

void on_sighting(void* /*object*/, Context& context, const Event& event) {
    const Scene scene(context);
    ByteReader in(event.payload());
    const auto sighting = in.get<Sighting>();
    const Place key = note_key(sighting.birth, sighting.origin, home_slot);
    const auto home = scene.note_as<Home>(key);
    if (!home) return;
    if (sighting.at == nowhere) return close_home(scene, sighting.birth, sighting.origin, in.rest());
    scene.set_note(key, Home{sighting.at, home->joiners});
}

/// False if the interrupt is void.
bool mark_interrupted(Image& process, const Interrupt& interrupt, ByteView cause, Time time_left) {
    Tape<Extra::Ticket>& tickets = process.extend().tickets;
    const bool is_preemption = interrupt.ticket.facility != nowhere;
    if (is_preemption) {
        Extra::Ticket* const kept = std::remove(tickets.begin(), tickets.end(), interrupt.ticket);
        if (kept == tickets.end()) return false;
        tickets.drop_back(static_cast<std::size_t>(tickets.end() - kept));
    }
    process.frame.set_outcome(Frame::interrupted | (is_preemption ? Frame::preempted : 0));
    process.extra.head.time_left = time_left;
    process.extra.head.winner = -1;
    process.item = Bytes(cause);
    return true;
}

void interrupt_in_line(const Scene& scene, const Place& place, const Interrupt& interrupt, ByteView cause) {
    Waiter waiter = Dispatcher::waiter_at(scene, place);
    Image& process = scene.other();
    process.read(scene.kind_with(waiter.head.kind_id), waiter.process);
    const Time time_left = waiter.head.operation == Operation::use ? plain_item<Time>(waiter.item) : 0;
    if (!mark_interrupted(process, interrupt, cause, time_left)) return;
    scene.retract(waiter.head.timeout);
    scene.erase_note(stay_key(process.frame.id()));
    scene.send(process, scene.self(), 0);
    Dispatcher::give_up(scene, place, false);
}

void on_interrupt(void* /*object*/, Context& context, const Event& event) {
    const Scene scene(context);
    ByteReader in(event.payload());
    const auto interrupt = in.get<Interrupt>();
    const Address& address = interrupt.process;
    const ProcessId id{address.birth, address.origin};
    if (const auto found = find_stay(scene, id)) {
        Image& process = scene.other();
        const Time time_left = process.frame.pending == Operation::conclude ? 0 : found->end - scene.now();
        if (!mark_interrupted(process, interrupt, in.rest(), time_left)) return;
        cut_short(scene, *found);
        scene.send(process, scene.self(), 0);
    } else if (const auto in_line = scene.note_as<Stay>(stay_key(id))) {
        interrupt_in_line(scene, in_line->place_in_line, interrupt, in.rest());
    } else if (scene.self() != address.home) {
        scene.tell(address.home, interrupt, in.rest());
    } else if (const auto home = scene.note_as<Home>(note_key(id.birth, id.origin, home_slot))) {
        scene.tell(home->seen_at, interrupt, in.rest());
    } else if (interrupt.is_late == 0) {
        // From a `start`, or by a handle in a shared object, it may have come just before the birth.
        scene.tell(address.home, Interrupt{address, interrupt.ticket, 1}, in.rest());
    }
}

}  // namespace

void track(const Scene& scene, Image& process, bool has_handle) {
    if (has_handle) process.extend().head.has_handle = 1;
    if (process.is_tracked()) return;
    process.extend().head.home = process.extra.head.seen_at = scene.self();
    scene.set_note(note_key(process.frame.birth, process.frame.origin, home_slot), Home{scene.self(), 0});
}

void announce_end(const Scene& scene) {
    const Address process = scene.process().address();
    const ByteView result =
        scene.process().frame.is(Frame::has_result) ? ByteView(scene.process().item) : ByteView();
    if (process.home == scene.self()) return close_home(scene, process.birth, process.origin, result);
    if (process.home != nowhere)
        scene.tell(process.home, Sighting{process.birth, process.origin, nowhere}, result);
}

void untrack_if_idle(const Scene& scene) {
    Image& process = scene.process();
    if (!process.is_tracked() || process.extra.head.has_handle != 0 || !process.extra.tickets.empty()) return;
    announce_end(scene);
    process.extra.head.home = process.extra.head.seen_at = nowhere;
}

void stay(const Scene& scene, Image& process, Time delay) {
    tell_home(scene, process);
    process.extend().head.is_staying = 1;
    const Stay head{scene.send(process, scene.self(), delay), scene.now() + delay, kind_id(process.kind)};
    process.extra.head.is_staying = 0;
    scene.set_note(stay_key(process.frame.id()), head, scene.bytes_of(process));
}

void stay_in_line(const Scene& scene, Image& process, const Place& place) {
    tell_home(scene, process);
    scene.set_note(stay_key(process.frame.id()), Stay{.place_in_line = place});
}

std::optional<Stay> find_stay(const Scene& scene, const ProcessId& process) {
    const auto note = scene.note(stay_key(process));
    if (!note || note->size() == sizeof(Stay)) return std::nullopt;
    ByteReader in(*note);
    const auto found = in.get<Stay>();
    scene.other().read(scene.kind_with(found.kind_id), in.rest());
    return found;
}

void cut_short(const Scene& scene, Stay found) {
    scene.retract(found.event);
    scene.erase_note(stay_key(scene.other().frame.id()));
}

bool has_ended(const Scene& scene, const Address& process) {
    return !scene.note(note_key(process.birth, process.origin, home_slot));
}

Place place_for_joiner(const Scene& scene, const Address& process) {
    constexpr std::uint32_t slots = result_slot - first_free_slot;
    const Place key = note_key(process.birth, process.origin, home_slot);
    auto home = scene.note_as<Home>(key);
    if (!home) reject_stale_event();
    Place place{};
    do {
        place = note_key(process.birth, process.origin, first_free_slot + home->joiners++ % slots);
    } while (scene.note(place));
    scene.set_note(key, *home);
    return place;
}

void take_result(const Scene& scene, const Address& process) {
    const Place key = note_key(process.birth, process.origin, result_slot);
    if (const auto result = scene.note(key)) scene.process().item = Bytes(*result);
    scene.erase_note(key);
}

void for_each_stay(const Lines& annex,
                   const std::function<void(const Place&, const Stay&, ByteView)>& visit) {
    annex.for_each(Lines::notes, [&](const Lines::Record& record) {
        if (!is_in_slot(record.place, stay_slot)) return;
        ByteReader in(record.bytes);
        const auto head = in.get<Stay>();
        visit(record.place, head, in.rest());
    });
}

void add_directory_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Interrupt>(), &on_interrupt});
    handlers.push_back({find_kind<Sighting>(), &on_sighting});
}

}  // namespace detail
}  // namespace lazywarp
