#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "comm/invariant.hpp"
#include "core/calendar/lazy_calendar.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/parallel/rollback_log.hpp"
#include "core/engine/timewarp/history.hpp"
#include "core/engine/timewarp/shared_use.hpp"
#include "core/engine/timewarp/state_saver.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// Where a logical process puts the children that are for objects outside it. Its scheduler provides this.
class Outbox {
public:
    /// Whether a child stays in the logical process, and so does not pass through here.
    virtual bool keeps(const EventId& child) const = 0;
    /// Sends a child on. `record` is the child's id in the history. Lazy cancellation replaces that if an
    /// equal child that was sent before stands in for this one.
    virtual void send(const Event& child, const Key& parent, EventId& record) = 0;
    /// The child's parent has been undone. Children are taken back in the opposite order of their sending.
    virtual void take_back(const EventId& child) = 0;

protected:
    ~Outbox() = default;
};

/// Time Warp's logical process: a set of objects that share a calendar of unprocessed events and a history of
/// processed ones, and so can roll back together. It has nothing to do with the processes of a model.
///
/// It runs, undoes and commits events when its `Scheduler` says so. An event that arrives with a key before
/// the end of the history is a *straggler*. The scheduler must settle all stragglers, by a rollback or
/// otherwise, before it runs further events.
class LogicalProcess {
public:
    /// The scheduler owns these, and chooses their types.
    struct Parts {
        LazyCalendar& calendar;
        StateSaver& saver;
        Outbox& outbox;
    };
    enum class Arrival : std::uint8_t { in_time, straggler };

    LogicalProcess(const EngineSetting& setting, const Parts& parts, VersionExchange& versions)
        : kernel_(setting.kernel),
          calendar_(parts.calendar),
          saver_(parts.saver),
          outbox_(parts.outbox),
          counters_(setting.counters),
          shared_use_(setting.kernel.shared, versions),
          log_(setting.log) {}

    /// The event to run next. It is `no_event` while the logical process must wait: for a rollback after a
    /// failure, for the cancellation of a twin, or for a shared object.
    [[gnu::always_inline]] const Event& next() {
        const Event& event = calendar_.top();
        // Of two events with one key, one has a cancellation on its way. Running both would double the work
        // that is already wrong, faster than cancellations can catch it.
        const bool is_twin = !history_.empty() && static_cast<const Key&>(event) == history_.last().event &&
                             event.kind() != retraction_kind;
        return failure_ || is_twin || shared_use_.holds_back(event) ? no_event : event;
    }
    /// Set if the last event of the history has failed. A rollback clears it.
    const std::optional<Fault>& failure() const { return failure_; }

    /// Runs the calendar's earliest event, which is `next`, by `Kernel::step`. It saves the object first, and
    /// records the event at the end of the history. Returns the event's weight (see `History::Entry`).
    ///
    /// `saver` and `outbox` must be those of the `Parts`. The caller passes them again with their exact
    /// types, so that the calls to them can be inlined.
    template <class Saver, class Box>
    [[gnu::always_inline]] inline std::size_t run_next(const Event& next, Saver& saver, Box& outbox,
                                                       Arrival arrival = Arrival::in_time);

    /// Adds an event from outside to the calendar. Returns false if its cancellation has come first, in which
    /// case both are gone.
    [[gnu::always_inline]] bool accept(const Event& event) {
        const bool is_annihilated = calendar_.annihilate_on_arrival(event);
        if (is_annihilated) return false;
        calendar_.note_arrival(event);
        calendar_.insert(event);
        return true;
    }
    /// Whether this unprocessed event is a straggler.
    bool has_run_beyond(const EventId& event) const {
        return !history_.empty() && event < history_.last().event;
    }

    /// Undoes all processed events that are not earlier than `from`, and puts them back into the calendar.
    void roll_back(const EventId& from, const RollbackCause& cause);
    /// The same from an event that has failed. If it has lacked a shared object, it then waits for that.
    void roll_back_failed(const EventId& event);
    /// Cancels the children of the last entry, and restores its object. The entry stays in the history.
    void undo_last();
    /// Rolls back the events that have seen a shared object as it was before this change.
    void react_to(const VersionExchange::Change& change);
    /// Whether any uncommitted event has.
    bool has_used_shared_objects() const { return shared_use_.has_accesses(); }

    /// Fossil collection: commits the events before `bound`, which is the GVT or a safe bound beyond it.
    void commit_before(const Key& gvt, const Key& bound);
    const Key& latest_committed() const { return latest_committed_; }

    LazyCalendar& calendar() { return calendar_; }
    History& history() { return history_; }
    /// The memory of all that is kept so that events can be undone.
    std::size_t history_bytes() const { return history_.bytes() + saver_.bytes() + shared_use_.bytes(); }

private:
    /// Puts a child that stays in this logical process into the cheapest part of the calendar.
    [[gnu::always_inline]] void keep_child(const Event& child, Arrival parent) {
        calendar_.note_arrival(child);
        if (parent == Arrival::straggler) {
            // A straggler's child may be one too, and only the future part can hold one.
            calendar_.insert(child);
        } else if (child.depth > 0) {
            calendar_.group(child);
        } else {
            calendar_.schedule(child);
        }
    }

    Kernel kernel_;
    LazyCalendar& calendar_;
    StateSaver& saver_;
    Outbox& outbox_;
    Counters& counters_;
    History history_;
    SharedUse shared_use_;
    Key latest_committed_ = Key::first();
    std::optional<Fault> failure_;
    /// The shared object for lack of which the last failure came about, or null if it had another reason.
    Replica* obstacle_ = nullptr;
    const Log& log_;
};

template <class Saver, class Box>
std::size_t LogicalProcess::run_next(const Event& next, Saver& saver, Box& outbox, Arrival arrival) {
    LW_INVARIANT(arrival == Arrival::straggler || !has_run_beyond(next), "stragglers are settled first");
    LW_INVARIANT(!(next < latest_committed_), "no event runs before one that is committed");
    // `next` lies in the calendar, so from here on the history's copy is used.
    History::Entry& entry = history_.open(next);
    const Event& event = entry.event;
    calendar_.pop();
    prefetch_upcoming(calendar_, kernel_.objects,
                      [&](const ObjectRef& object, ObjectId id) { saver.prefetch(object, id); });

    Checkpoint checkpoint{};
    std::uint32_t children = 0;
    std::size_t weight = sizeof entry;
    const auto save = [&](const ObjectRef& object) __attribute__((always_inline)) {
        checkpoint = saver.save(object, event);
    };
    const auto route = [&](const Event& child) __attribute__((always_inline)) {
        LW_INVARIANT(event < child, "a child is later than its parent");
        ++children;
        weight += sizeof(EventId) + sizeof child + (child.spilled() ? child.spill.size : 0);
        EventId& record = history_.add_child(child);
        if (!outbox.keeps(child)) {
            outbox.send(child, event, record);
            return;
        }
        keep_child(child, arrival);
    };
    const Outcome outcome = kernel_.step(event, save, route);

    const bool has_failed = outcome == Outcome::failed;
    weight += saver.close(checkpoint, history_, has_failed);
    weight += kernel_.executor.effects().size();
    if (has_failed) [[unlikely]] {
        failure_ = kernel_.executor.fault();
        obstacle_ = kernel_.shared.obstacle();
    }
    if (kernel_.shared.was_used()) [[unlikely]] {
        weight += shared_use_.record(event);
    }
    history_.close(entry, checkpoint, children, outcome == Outcome::passed_over, kernel_.executor.effects(),
                   weight);
    // A straggler is not yet at its place in the history, so its caller does this once it is.
    if (has_failed && obstacle_ != nullptr && arrival == Arrival::in_time) [[unlikely]] {
        // The id is copied, as the rollback removes the entry.
        roll_back_failed(EventId(event));
    }
    return weight;
}

}  // namespace lazywarp::detail
