#pragma once

#include <unordered_map>
#include <unordered_set>

#include "core/calendar/retraction_sweep.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/local_mail.hpp"
#include "core/engine/synchronous/global_queue.hpp"
#include "core/engine/synchronous/object_histories.hpp"

namespace lazywarp::detail {

/// What one rank does with events under SyncSim and simglobal: Figures 1 to 3 of Prasad and Cao (2003).
/// Each object rolls back on its own. Children are voided lazily, when their parent has run again without
/// sending them or is itself voided.
class Shard {
public:
    /// With `single_backup`, an object that holds an uncommitted event runs no other.
    Shard(const EngineSetting& setting, Courier& courier, bool single_backup);

    GlobalQueue& queue() { return queue_; }
    ObjectHistories& histories() { return histories_; }

    void send(const Event& event);
    /// Returns false if the event was void or had to go back to the queue.
    bool simulate(const Event& event);
    /// Applies what this rank's events have sent to and voided among its own objects.
    void finish_local_mail();

    // From any rank.
    void deliver(const Event& event);
    void cancel(const EventId& id);

    /// Frees void and retracted events: if `is_urgent`, or else if there are many. It may void children.
    void purge(const Key& gvt, bool is_urgent);
    /// Undoes all uncommitted events, and voids their children at once. Returns whether there were any.
    bool undo_all();
    std::size_t bytes() const;

private:
    Event send_unless_sent(const Event& child, Tape<Event>& old);
    void roll_back(const EventId& from);
    void void_child(const Event& child);
    void void_children_of(const EventId& parent);
    void erase_if(const std::function<bool(const Event&)>& doomed);

    const Placement& placement_;
    PayloadPool& payloads_;
    const QueuePool& lines_;
    Counters& counters_;
    Courier& courier_;
    bool single_backup_;
    GlobalQueue queue_;
    ObjectHistories histories_;
    RetractionSweep retractions_;
    std::unordered_set<EventId, EventIdHash> voided_;  // in the queue, or yet to arrive
    /// The children of events that have been rolled back.
    std::unordered_map<EventId, Tape<Event>, EventIdHash> doubts_;
    LocalMail mail_;
};

}  // namespace lazywarp::detail
