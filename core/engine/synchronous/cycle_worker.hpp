#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <unordered_map>
#include <unordered_set>

#include "core/calendar/event_set.hpp"
#include "core/calendar/retraction_sweep.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/local_mail.hpp"
#include "core/engine/parallel/rollback_log.hpp"
#include "core/engine/synchronous/global_queue.hpp"
#include "core/engine/synchronous/object_histories.hpp"

namespace lazywarp::detail {

/// What one rank does with events in the cycles of SyncSim and simglobal: Figures 1 to 3 of Prasad and Cao
/// (2003). The loop of cycles itself is in synchronous.cpp.
///
/// Each object rolls back on its own. The paper's word for cancelling an event is to *void* it, and voiding
/// is lazy. A rollback only puts the children of the undone events *in doubt*. They are voided when their
/// parent has run again without sending them, or is itself voided.
///
/// The two engines differ in one rule. Under SyncSim an object has a single backup, so while it has an
/// uncommitted event, it runs no other.
class CycleWorker {
public:
    enum class Purge : std::uint8_t { if_worthwhile, always };

    CycleWorker(const EngineSetting& setting, Courier& courier);

    GlobalQueue& queue() { return queue_; }
    ObjectHistories& histories() { return histories_; }

    /// Sends an event to its target. If that is on this rank, the event waits for `finish_local_mail`.
    void send(const Event& event);
    /// Runs an event that was taken from the queue. Returns false if it was void, or had to go back.
    bool simulate(const Event& event);
    /// Applies what this rank's events have sent and voided among its own objects.
    void finish_local_mail();

    // These take an event and a voiding for one of this rank's objects, from the courier or the local mail.
    // Either may roll the object back.
    void deliver(const Event& event);
    void cancel(const EventId& id);

    /// Takes void and retracted events out of the queue, which they would otherwise leave only when their
    /// time comes. That may void their children.
    void purge(const Key& gvt, Purge when);
    /// Undoes all uncommitted events, and voids all children in doubt. Returns whether there were any.
    bool undo_all();
    /// The memory that counts against --memory.
    std::size_t bytes() const;

private:
    /// If the event has been voided, frees it, forgets the voiding, and returns true.
    bool drop_if_void(const Event& event);
    /// Removes the children that `parent` has in doubt from `doubts_`, and returns them.
    Tape<Event> take_doubts_of(const EventId& parent);
    /// Sends a child, unless the same one is among `doubts`, in which case that one stands. The children up
    /// to this one leave `doubts`. Returns a copy of the valid child for the history.
    Event send_unless_sent(const Event& child, Tape<Event>& doubts);
    /// Undoes the events of the target of `from` that are not earlier than that, and queues them again.
    void roll_back(const EventId& from, RollbackCause::Kind cause);
    /// It also frees this copy of the child.
    void void_child(const Event& child);
    void void_children_of(const EventId& parent);
    /// Removes the void events from the queue, and the others for which `is_doomed` returns true.
    void erase_void_or(const std::function<bool(const Event&)>& is_doomed);

    const Placement& placement_;
    PayloadPool& payloads_;
    /// The memory of the queues in which the model's processes and items wait.
    const QueuePool& queue_pool_;
    Counters& counters_;
    const Log& log_;
    Courier& courier_;
    bool has_single_backup_;
    GlobalQueue queue_;
    ObjectHistories histories_;
    RetractionSweep retractions_;
    /// The events that have been voided, but are still in the queue or are yet to arrive.
    std::unordered_set<EventId, EventIdHash> voided_;
    /// For each event that has been rolled back, its children in doubt, in the order of their sending.
    std::unordered_map<EventId, Tape<Event>, EventIdHash> doubts_;
    LocalMail mail_;
};

}  // namespace lazywarp::detail
