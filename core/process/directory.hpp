#pragma once

#include <functional>
#include <optional>

#include "core/process/running_event.hpp"

// How a process is found, to be interrupted, preempted or joined. A process that can be found is tracked.
//
// A tracked process has a home: an object that notes where it was last seen. The process tells its home
// whenever it waits at another object than before. The object where it waits has a note too, its stay.
//
// An interrupt goes to the home, and from there to that object. If the process has left, it is between two
// waits, which takes no virtual time; the interrupt then returns to the home and tries again.
//
// All of this lies in annexes and events, so it is rolled back, moved and stored like the rest.
namespace lazywarp::detail {

/// The note of a process that waits at this object, which has one of two forms.
///
/// A process that waits for time to pass is an event. The note then has the first three members, and a copy
/// of the process follows it, so that the event can be retracted and the process resumed early. Any other
/// process is parked in the object's queue, and the note has only its place.
struct Stay {
    EventHandle event{};
    /// The time of that event.
    Time end = forever;
    /// The type of the copy's innermost routine.
    std::uint64_t kind_id = 0;
    Place place_in_queue{};
};

inline Place stay_key(const ProcessId& process) { return note_key(process, stay_slot); }

/// The event that interrupts or preempts a process. The cause follows it in the payload, as an item.
struct Interrupt {
    Address process;
    /// For a preemption, the server that is lost. The interrupt is void once the process has released that.
    Extra::Ticket ticket{{}, nowhere};
    /// 1 if it has already been at the home once, and found no note of the process.
    std::uint64_t is_late = 0;

    bool is_preemption() const { return ticket.facility != nowhere; }
};

/// The event that tells a home where its process waits. If that is `nowhere`, the process has ended, and its
/// result follows in the payload if it has one.
struct Sighting {
    std::uint64_t birth;
    ObjectId origin;
    ObjectId at;
};

// Tracking.

/// Makes this object the home of a process, unless it has one.
void track(const RunningEvent& running, Image& process);
/// The same, for a process with a handle, which stays tracked until it ends.
void track_for_good(const RunningEvent& running, Image& process);
/// Closes the home of the running process if it has neither a handle nor a ticket.
void untrack_if_idle(const RunningEvent& running);
/// Closes the home of the running process, if it has one, and so tells those who have joined it.
void announce_end(const RunningEvent& running);

// Stays.

/// Sends a process to this object after `delay`, and notes its stay.
void stay_for(const RunningEvent& running, Image& process, Time delay);
/// Notes the stay of a process that is about to be parked at this place.
void stay_in_queue(const RunningEvent& running, Image& process, const Place& place);
/// If the process waits here for time to pass, this reads its copy into `running.other_process()` and returns
/// its stay.
std::optional<Stay> read_staying_process(const RunningEvent& running, const ProcessId& process);
/// Retracts the event of the stay that has just been read, and erases the note. The caller must send or park
/// the copy.
void cut_stay_short(const RunningEvent& running, const Stay& stay);
/// Calls `visit(key, stay, copy of the process)`. The copy is empty for a parked process.
void for_each_stay(const QueueSet& annex,
                   const std::function<void(const Place&, const Stay&, ByteView)>& visit);

// Joining. These run at the home of the joined process.

bool has_ended(const RunningEvent& running, const Address& process);
/// Returns a free key among the notes, for the proxy of one who waits for the end of the process.
Place take_place_for_joiner(const RunningEvent& running, const Address& process);
/// Makes the result of a process that has ended the item of the running one, if no other has taken it.
void take_result(const RunningEvent& running, const Address& process);

void add_directory_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
