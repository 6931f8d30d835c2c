#include "core/process/directory.hpp"

#include <algorithm>
#include <lazywarp/error.hpp>

#include "core/process/claims.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp {

void Context::send_interrupt(ProcessHandle process, detail::ByteView cause) {
    if (!process) throw Error("it interrupted by a handle that names no process");
    const detail::Address& address = detail::RunningEvent::address_of(process);
    detail::RunningEvent(*this).tell(address.home, detail::Interrupt{address}, cause);
}

ProcessHandle ProcessContext::me() {
    detail::track_for_good(detail::RunningEvent(*this), process_);
    return detail::RunningEvent::handle_of(process_.address());
}

namespace detail {
namespace {

/// What a home knows of its process. The note exists until the process ends.
struct HomeNote {
    ObjectId seen_at;
    /// How many slots have been tried for joiners, so that each gets the next.
    std::uint32_t joiners;
};

Place home_key(const ProcessId& process) { return note_key(process, home_slot); }

/// Tells the home of a tracked process that it waits at this object, unless the home knows that.
void tell_home(const RunningEvent& running, Image& process) {
    if (!process.is_tracked()) return;
    Extra::Head& head = process.extra.head;
    if (head.seen_at == running.self()) return;
    head.seen_at = running.self();
    running.tell(head.home, Sighting{process.frame.birth, process.frame.origin, running.self()});
}

/// Forgets a process that has ended, makes an offer to each joiner, and keeps the result if there is one.
void close_home(const RunningEvent& running, const ProcessId& process, ByteView result) {
    running.erase_note(home_key(process));

    const Place first_joiner = note_key(process, first_free_slot);
    const Place beyond_joiners = note_key(process.birth, process.origin + 1, 0);
    const ProxyFate fate = result.empty() ? ProxyFate::erased : ProxyFate::erased_with_result;
    QueueSet& annex = running.object().annex();
    auto record = annex.from(QueueSet::notes, first_joiner);
    while (record && record->place < beyond_joiners) {
        make_offer(running, Waiter::of(*record), fate);
        annex.erase(QueueSet::notes, record->place);
        record = annex.from(QueueSet::notes, first_joiner);
    }

    if (!result.empty())
        annex.insert(QueueSet::notes, QueueSet::Record{note_key(process, result_slot), result});
}

void on_sighting(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto sighting = in.get<Sighting>();
    const ProcessId process{sighting.birth, sighting.origin};
    const auto home = running.note_as<HomeNote>(home_key(process));
    if (!home) return;
    if (sighting.at == nowhere) {
        close_home(running, process, in.rest());
    } else {
        running.set_note(home_key(process), HomeNote{sighting.at, home->joiners});
    }
}

/// Whether the interrupt is the preemption of a server that the process has released in the meantime.
bool is_void_for(const Interrupt& interrupt, const Image& process) {
    if (!interrupt.is_preemption()) return false;
    if (!process.has_tickets()) return true;
    const Tape<Extra::Ticket>& tickets = process.extra.tickets;
    return std::find(tickets.begin(), tickets.end(), interrupt.ticket) == tickets.end();
}

/// Makes the interrupt the outcome of the process's wait.
void mark_interrupted(Image& process, const Interrupt& interrupt, ByteView cause, Time time_left) {
    Extra& extra = process.ensure_extra();
    if (interrupt.is_preemption()) {
        const Extra::Ticket* const kept_end =
            std::remove(extra.tickets.begin(), extra.tickets.end(), interrupt.ticket);
        extra.tickets.drop_back(static_cast<std::size_t>(extra.tickets.end() - kept_end));
        process.frame.set_outcome(Frame::interrupted | Frame::preempted);
    } else {
        process.frame.set_outcome(Frame::interrupted);
    }
    extra.head.time_left = time_left;
    extra.head.winner = -1;
    process.item = Bytes(cause);
}

/// For the process that `read_staying_process` has just read.
void interrupt_staying(const RunningEvent& running, const Stay& stay, const Interrupt& interrupt,
                       ByteView cause) {
    Image& process = running.other_process();
    if (is_void_for(interrupt, process)) return;
    // The end of a choice's stay is only its timeout.
    const bool is_in_choice = process.frame.pending == Operation::conclude;
    mark_interrupted(process, interrupt, cause, is_in_choice ? 0 : stay.end - running.now());
    cut_stay_short(running, stay);
    running.resume_here(process);
}

void interrupt_parked(const RunningEvent& running, const Place& place, const Interrupt& interrupt,
                      ByteView cause) {
    const Waiter waiter = Dispatcher::waiter_at(running, place);
    Image& process = running.read_other_process(waiter.head.kind_id, waiter.process);
    const Time time_left = waiter.head.operation == Operation::use ? plain_item<Time>(waiter.item) : 0;
    if (is_void_for(interrupt, process)) return;
    mark_interrupted(process, interrupt, cause, time_left);
    running.retract(waiter.head.timeout);
    running.erase_note(stay_key(process.frame.id()));
    running.resume_here(process);
    Dispatcher::give_up(running, place, /*has_timed_out=*/false);
}

/// Sends on an interrupt whose process does not wait here, or drops it if that has ended.
void forward_interrupt(const RunningEvent& running, const Interrupt& interrupt, ByteView cause) {
    const Address& address = interrupt.process;
    if (running.self() != address.home) {
        running.tell(address.home, interrupt, cause);
    } else if (const auto home = running.note_as<HomeNote>(home_key(id_of(address)))) {
        running.tell(home->seen_at, interrupt, cause);
    } else if (interrupt.is_late == 0) {
        // If it was sent from a `start`, or by a handle in a shared object, it may have come just before the
        // process. So it tries once more.
        running.tell(address.home, Interrupt{.process = address, .ticket = interrupt.ticket, .is_late = 1},
                     cause);
    }
}

void on_interrupt(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto interrupt = in.get<Interrupt>();
    const ByteView cause = in.rest();
    const ProcessId process = id_of(interrupt.process);
    if (const auto stay = read_staying_process(running, process)) {
        interrupt_staying(running, *stay, interrupt, cause);
    } else if (const auto parked = running.note_as<Stay>(stay_key(process))) {
        interrupt_parked(running, parked->place_in_queue, interrupt, cause);
    } else {
        forward_interrupt(running, interrupt, cause);
    }
}

}  // namespace

void track(const RunningEvent& running, Image& process) {
    if (process.is_tracked()) return;
    Extra::Head& head = process.ensure_extra().head;
    head.home = running.self();
    head.seen_at = running.self();
    running.set_note(home_key(process.frame.id()), HomeNote{.seen_at = running.self(), .joiners = 0});
}

void track_for_good(const RunningEvent& running, Image& process) {
    process.ensure_extra().head.has_handle = 1;
    track(running, process);
}

void untrack_if_idle(const RunningEvent& running) {
    Image& process = running.process();
    if (!process.is_tracked() || process.extra.head.has_handle != 0 || process.has_tickets()) return;
    announce_end(running);
    process.extra.head.home = nowhere;
    process.extra.head.seen_at = nowhere;
}

void announce_end(const RunningEvent& running) {
    const Image& process = running.process();
    const Address address = process.address();
    const ByteView result = process.frame.is(Frame::has_result) ? ByteView(process.item) : ByteView();
    if (address.home == running.self()) {
        close_home(running, id_of(address), result);
    } else if (address.home != nowhere) {
        running.tell(address.home, Sighting{address.birth, address.origin, nowhere}, result);
    }
}

void stay_for(const RunningEvent& running, Image& process, Time delay) {
    tell_home(running, process);
    // The process in the event is to erase the note when it arrives. The copy in the note is not, as it
    // leaves only after the note has been erased.
    process.ensure_extra().head.is_staying = 1;
    const EventHandle event = running.send(process, running.self(), delay);
    process.extra.head.is_staying = 0;
    const Stay stay{.event = event, .end = running.now() + delay, .kind_id = kind_id(process.kind)};
    running.set_note(stay_key(process.frame.id()), stay, running.bytes_of(process));
}

void stay_in_queue(const RunningEvent& running, Image& process, const Place& place) {
    tell_home(running, process);
    running.set_note(stay_key(process.frame.id()), Stay{.place_in_queue = place});
}

std::optional<Stay> read_staying_process(const RunningEvent& running, const ProcessId& process) {
    const auto note = running.note(stay_key(process));
    const bool has_copy = note && note->size() != sizeof(Stay);
    if (!has_copy) return std::nullopt;
    ByteReader in(*note);
    const auto stay = in.get<Stay>();
    running.read_other_process(stay.kind_id, in.rest());
    return stay;
}

void cut_stay_short(const RunningEvent& running, const Stay& stay) {
    running.retract(stay.event);
    running.erase_note(stay_key(running.other_process().frame.id()));
}

void for_each_stay(const QueueSet& annex,
                   const std::function<void(const Place&, const Stay&, ByteView)>& visit) {
    annex.for_each(QueueSet::notes, [&](const QueueSet::Record& record) {
        if (!is_in_slot(record.place, stay_slot)) return;
        ByteReader in(record.bytes);
        const auto stay = in.get<Stay>();
        visit(record.place, stay, in.rest());
    });
}

bool has_ended(const RunningEvent& running, const Address& process) {
    return !running.note(home_key(id_of(process)));
}

Place take_place_for_joiner(const RunningEvent& running, const Address& process) {
    constexpr std::uint32_t joiner_slots = result_slot - first_free_slot;
    const ProcessId id = id_of(process);
    auto home = running.note_as<HomeNote>(home_key(id));
    if (!home) reject_stale_event();
    // A slot can be in use only after the count has wrapped around.
    Place place{};
    do {
        place = note_key(id, first_free_slot + home->joiners % joiner_slots);
        ++home->joiners;
    } while (running.note(place));
    running.set_note(home_key(id), *home);
    return place;
}

void take_result(const RunningEvent& running, const Address& process) {
    const Place key = note_key(id_of(process), result_slot);
    if (const auto result = running.note(key)) running.process().item = Bytes(*result);
    running.erase_note(key);
}

void add_directory_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Interrupt>(), &on_interrupt});
    handlers.push_back({find_kind<Sighting>(), &on_sighting});
}

}  // namespace detail
}  // namespace lazywarp
