#pragma once

#include "core/process/running_event.hpp"

// How a process with a handle is found. It has a home, which it tells whenever it waits at another object
// than before, and where it waits it has a stay. An interrupt goes from the home to that object. If the
// process has left, it is between two waits, which takes no virtual time; the interrupt then returns to the
// home and tries again. All of this lies in annexes and events, so it is rolled back, moved and stored like
// the rest.
namespace lazywarp::detail {

/// A wait, as the annex knows it. A process that waits for time to pass is an event, and a copy of it follows
/// this. Any other stands in the object's line.
struct Stay {
    EventHandle event{};
    Time end = forever;
    std::uint64_t kind_id = 0;
    Place place_in_line{};
};

inline Place stay_key(const ProcessId& process) { return note_key(process.birth, process.origin, stay_slot); }

/// Its cause follows, as an item.
struct Interrupt {
    Address process;
    /// For a preemption: the server that is lost. It is void once the process has released that.
    Extra::Ticket ticket{{}, nowhere};
    /// Whether it has once found no home.
    std::uint64_t is_late = 0;
};

/// To a home: where its process waits, or `nowhere` once it has ended. Its result then follows, if it has
/// one.
struct Sighting {
    std::uint64_t birth;
    ObjectId origin;
    ObjectId at;
};

/// Makes this object the home of a process, unless it has one.
void track(const RunningEvent& running, Image& process, bool has_handle);
/// Closes the home of the running process if it has neither a handle nor a ticket.
void untrack_if_idle(const RunningEvent& running);
/// For the running process, which has ended.
void announce_end(const RunningEvent& running);

/// Sends a process to this object after `delay`, so that it can be called back.
void stay(const RunningEvent& running, Image& process, Time delay);
/// Before a process joins this object's line.
void stay_in_line(const RunningEvent& running, Image& process, const Place& place);
/// Copies the process that waits here for time to pass, if it does, to `running.other()`.
std::optional<Stay> find_stay(const RunningEvent& running, const ProcessId& process);
/// Takes back the event of that copy.
void cut_short(const RunningEvent& running, Stay found);

/// At the home of a process: whether it has ended, and else a place for one who waits for that.
bool has_ended(const RunningEvent& running, const Address& process);
Place place_for_joiner(const RunningEvent& running, const Address& process);
/// Makes the result of one that has ended the item of the running process, if it is still there.
void take_result(const RunningEvent& running, const Address& process);

/// Calls `visit(key, stay, copy of the process)`.
void for_each_stay(const QueueSet& annex,
                   const std::function<void(const Place&, const Stay&, ByteView)>& visit);

void add_directory_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
