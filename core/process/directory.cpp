#include "core/process/directory.hpp"

#include <lazywarp/error.hpp>

#include "core/process/claims.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

void Context::send_interrupt(ProcessHandle process, detail::ByteView cause) {
    if (!process) throw Error("it interrupted by a handle that names no process");
    const detail::Address& address = detail::RunningEvent::address_of(process);
    detail::RunningEvent(*this).tell(address.home, detail::Interrupt{address}, cause);
}

ProcessHandle ProcessContext::me() {
    detail::track(detail::RunningEvent(*this), process_, true);
    return detail::RunningEvent::handle_of(process_.address());
}

namespace detail {

namespace {

struct Home {
    ObjectId seen_at;
    std::uint32_t joiners;
};

void tell_home(const RunningEvent& running, Image& process) {
    if (process.is_tracked() && std::exchange(process.extra.head.seen_at, running.self()) != running.self())
        running.tell(process.extra.head.home,
                     Sighting{process.frame.birth, process.frame.origin, running.self()});
}

void close_home(const RunningEvent& running, std::uint64_t birth, ObjectId origin, ByteView result) {
    const Place first = note_key(birth, origin, first_free_slot);
    const Place beyond{first.order, note_key(birth, origin + 1, 0).arrival};
    running.erase_note(note_key(birth, origin, home_slot));
    QueueSet& annex = running.object().annex();
    for (auto record = annex.from(QueueSet::notes, first); record && record->place < beyond;
         record = annex.from(QueueSet::notes, first)) {
        const Place place = record->place;
        make_offer(running, Waiter::of(*record), result.empty() ? Offered::once : Offered::with_result);
        annex.erase(QueueSet::notes, place);
    }
    if (!result.empty())
        annex.insert(QueueSet::notes, QueueSet::Record{note_key(birth, origin, result_slot), result});
}

void on_sighting(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto sighting = in.get<Sighting>();
    const Place key = note_key(sighting.birth, sighting.origin, home_slot);
    const auto home = running.note_as<Home>(key);
    if (!home) return;
    if (sighting.at == nowhere) return close_home(running, sighting.birth, sighting.origin, in.rest());
    running.set_note(key, Home{sighting.at, home->joiners});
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

void interrupt_in_line(const RunningEvent& running, const Place& place, const Interrupt& interrupt,
                       ByteView cause) {
    Waiter waiter = Dispatcher::waiter_at(running, place);
    Image& process = running.other();
    process.read(running.kind_with(waiter.head.kind_id), waiter.process);
    const Time time_left = waiter.head.operation == Operation::use ? plain_item<Time>(waiter.item) : 0;
    if (!mark_interrupted(process, interrupt, cause, time_left)) return;
    running.retract(waiter.head.timeout);
    running.erase_note(stay_key(process.frame.id()));
    running.send(process, running.self(), 0);
    Dispatcher::give_up(running, place, false);
}

void on_interrupt(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto interrupt = in.get<Interrupt>();
    const Address& address = interrupt.process;
    const ProcessId id{address.birth, address.origin};
    if (const auto found = find_stay(running, id)) {
        Image& process = running.other();
        const Time time_left = process.frame.pending == Operation::conclude ? 0 : found->end - running.now();
        if (!mark_interrupted(process, interrupt, in.rest(), time_left)) return;
        cut_short(running, *found);
        running.send(process, running.self(), 0);
    } else if (const auto in_line = running.note_as<Stay>(stay_key(id))) {
        interrupt_in_line(running, in_line->place_in_line, interrupt, in.rest());
    } else if (running.self() != address.home) {
        running.tell(address.home, interrupt, in.rest());
    } else if (const auto home = running.note_as<Home>(note_key(id.birth, id.origin, home_slot))) {
        running.tell(home->seen_at, interrupt, in.rest());
    } else if (interrupt.is_late == 0) {
        // From a `start`, or by a handle in a shared object, it may have come just before the birth.
        running.tell(address.home, Interrupt{address, interrupt.ticket, 1}, in.rest());
    }
}

}  // namespace

void track(const RunningEvent& running, Image& process, bool has_handle) {
    if (has_handle) process.extend().head.has_handle = 1;
    if (process.is_tracked()) return;
    process.extend().head.home = process.extra.head.seen_at = running.self();
    running.set_note(note_key(process.frame.birth, process.frame.origin, home_slot), Home{running.self(), 0});
}

void announce_end(const RunningEvent& running) {
    const Address process = running.process().address();
    const ByteView result =
        running.process().frame.is(Frame::has_result) ? ByteView(running.process().item) : ByteView();
    if (process.home == running.self()) return close_home(running, process.birth, process.origin, result);
    if (process.home != nowhere)
        running.tell(process.home, Sighting{process.birth, process.origin, nowhere}, result);
}

void untrack_if_idle(const RunningEvent& running) {
    Image& process = running.process();
    if (!process.is_tracked() || process.extra.head.has_handle != 0 || !process.extra.tickets.empty()) return;
    announce_end(running);
    process.extra.head.home = process.extra.head.seen_at = nowhere;
}

void stay(const RunningEvent& running, Image& process, Time delay) {
    tell_home(running, process);
    process.extend().head.is_staying = 1;
    const Stay head{running.send(process, running.self(), delay), running.now() + delay,
                    kind_id(process.kind)};
    process.extra.head.is_staying = 0;
    running.set_note(stay_key(process.frame.id()), head, running.bytes_of(process));
}

void stay_in_line(const RunningEvent& running, Image& process, const Place& place) {
    tell_home(running, process);
    running.set_note(stay_key(process.frame.id()), Stay{.place_in_line = place});
}

std::optional<Stay> find_stay(const RunningEvent& running, const ProcessId& process) {
    const auto note = running.note(stay_key(process));
    if (!note || note->size() == sizeof(Stay)) return std::nullopt;
    ByteReader in(*note);
    const auto found = in.get<Stay>();
    running.other().read(running.kind_with(found.kind_id), in.rest());
    return found;
}

void cut_short(const RunningEvent& running, Stay found) {
    running.retract(found.event);
    running.erase_note(stay_key(running.other().frame.id()));
}

bool has_ended(const RunningEvent& running, const Address& process) {
    return !running.note(note_key(process.birth, process.origin, home_slot));
}

Place place_for_joiner(const RunningEvent& running, const Address& process) {
    constexpr std::uint32_t slots = result_slot - first_free_slot;
    const Place key = note_key(process.birth, process.origin, home_slot);
    auto home = running.note_as<Home>(key);
    if (!home) reject_stale_event();
    Place place{};
    do {
        place = note_key(process.birth, process.origin, first_free_slot + home->joiners++ % slots);
    } while (running.note(place));
    running.set_note(key, *home);
    return place;
}

void take_result(const RunningEvent& running, const Address& process) {
    const Place key = note_key(process.birth, process.origin, result_slot);
    if (const auto result = running.note(key)) running.process().item = Bytes(*result);
    running.erase_note(key);
}

void for_each_stay(const QueueSet& annex,
                   const std::function<void(const Place&, const Stay&, ByteView)>& visit) {
    annex.for_each(QueueSet::notes, [&](const QueueSet::Record& record) {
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
