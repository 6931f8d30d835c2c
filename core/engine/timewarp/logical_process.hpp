#pragma once

#include "comm/invariant.hpp"
#include "core/engine/timewarp/shared_use.hpp"
#include "core/engine/timewarp/state_saver.hpp"
#include "core/kernel/kernel.hpp"
#include "core/kernel/prefetch.hpp"
#include "core/results/counters.hpp"

namespace lazywarp::detail {

/// Where the children go that leave a logical process.
class Outbox {
public:
    /// Whether a child stays in the process.
    virtual bool keeps(const EventId& child) const = 0;
    /// `record` is the child's id in the history. It changes if an earlier child stands in for this one.
    virtual void send(const Event& child, const Key& parent, EventId& record) = 0;
    /// For the last child that was sent and not yet taken back.
    virtual void take_back(const EventId& child) = 0;

protected:
    ~Outbox() = default;
};

/// Objects that share a calendar and a history, and so can roll back together. Every processed event is
/// earlier than every unprocessed one, once stragglers are settled.
class LogicalProcess {
public:
    struct Parts {
        LazyCalendar& calendar;
        StateSaver& saver;
        Outbox& outbox;
    };
    enum class Arrival : std::uint8_t { in_time, straggler };

    LogicalProcess(const Kernel& kernel, const Parts& parts, VersionExchange& versions, Counters& counters)
        : kernel_(kernel),
          calendar_(parts.calendar),
          saver_(parts.saver),
          outbox_(parts.outbox),
          counters_(counters),
          shared_use_(kernel.shared, versions) {}

    /// The event to process next, or `no_event` while the process waits for a rollback or a shared object.
    [[gnu::always_inline]] const Event& next() {
        const Event& event = calendar_.top();
        // Of two events with one key, one has a cancellation on its way. Running both would double the work
        // that is already wrong, faster than cancellations can catch it.
        const bool is_twin = !history_.empty() && static_cast<const Key&>(event) == history_.last().event &&
                             event.kind() != retraction_kind;
        return failure_ || is_twin || shared_use_.holds_back(event) ? no_event : event;
    }
    /// Of the last processed event.
    const std::optional<Fault>& failure() const { return failure_; }

    /// Runs the calendar's earliest event, and records it at the end of the history. Returns the weight that
    /// it adds. The caller names the process's own saver and outbox again, so that it can give their exact
    /// types.
    template <class Saver, class Box>
    [[gnu::always_inline]] inline std::size_t process(const Event& next, Saver& saver, Box& outbox,
                                                      Arrival arrival = Arrival::in_time);

    /// Takes an event from outside. False if its cancellation has come first.
    [[gnu::always_inline]] bool accept(const Event& event) {
        if (calendar_.annihilate_on_arrival(event)) return false;
        calendar_.note_arrival(event);
        calendar_.insert(event);
        return true;
    }
    bool has_run_beyond(const EventId& event) const {
        return !history_.empty() && event < history_.last().event;
    }

    /// Undoes all processed events that are not earlier than `from`.
    void roll_back(const EventId& from);
    /// The same for an event that has failed. If it has lacked a shared object, it then waits for that.
    void roll_back_failed(const EventId& event);
    /// Undoes the last entry, which stays in the history.
    void undo_last();
    void react_to(const VersionExchange::Change& change);
    bool has_used_shared_objects() const { return shared_use_.bytes() > 0; }

    /// Fossil collection. No event before `bound`, which is the GVT or later, can be undone.
    void commit_before(const Key& gvt, const Key& bound);
    const Key& latest_committed() const { return latest_committed_; }

    LazyCalendar& calendar() { return calendar_; }
    History& history() { return history_; }
    std::size_t history_bytes() const { return history_.bytes() + saver_.bytes() + shared_use_.bytes(); }

private:
    Kernel kernel_;
    LazyCalendar& calendar_;
    StateSaver& saver_;
    Outbox& outbox_;
    Counters& counters_;
    History history_;
    SharedUse shared_use_;
    Key latest_committed_ = Key::first();
    std::optional<Fault> failure_;
    /// The shared object for lack of which that event has failed, if any.
    Replica* obstacle_ = nullptr;
};

template <class Saver, class Box>
std::size_t LogicalProcess::process(const Event& next, Saver& saver, Box& outbox, Arrival arrival) {
    LW_INVARIANT(arrival == Arrival::straggler || !has_run_beyond(next), "stragglers are settled first");
    LW_INVARIANT(!(next < latest_committed_), "no event runs before one that is committed");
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
        if (!outbox.keeps(child)) return outbox.send(child, event, record);
        calendar_.note_arrival(child);
        // A straggler's child may be one too, and only the future part can hold one.
        if (arrival == Arrival::straggler) return calendar_.insert(child);
        if (child.depth > 0) return calendar_.group(child);
        calendar_.schedule(child);
    };
    const Outcome outcome = kernel_.step(event, save, route);

    weight +=
        saver.close(checkpoint, history_, outcome == Outcome::failed) + kernel_.executor.effects().size();
    if (outcome == Outcome::failed) [[unlikely]] {
        failure_ = kernel_.executor.fault();
        obstacle_ = kernel_.shared.obstacle();
    }
    if (kernel_.shared.was_used()) [[unlikely]] {
        weight += shared_use_.record(event);
    }
    history_.close(entry, checkpoint, children, outcome == Outcome::passed_over, kernel_.executor.effects(),
                   weight);
    if (outcome == Outcome::failed && obstacle_ != nullptr && arrival == Arrival::in_time) [[unlikely]] {
        roll_back_failed(EventId(event));
    }
    return weight;
}

}  // namespace lazywarp::detail
