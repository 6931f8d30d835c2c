#pragma once

#include <deque>
#include <map>

#include "core/kernel/kernel.hpp"

namespace lazywarp::detail {

/// The processed, uncommitted events of each object, with the object's state before each.
class ObjectHistories {
public:
    struct Entry {
        Event event;
        Outcome outcome;
        Bytes backup;
        /// Copies, with payloads of their own, to compare with if the event runs again.
        Tape<Event> children;
        Bytes effects;
        Entry* earlier;  // of the same object
        Entry* later;
        bool is_held;

        std::size_t bytes() const {
            return sizeof(Entry) + backup.size() + children.size() * sizeof(Event) + effects.size();
        }
    };

    explicit ObjectHistories(const Kernel& kernel)
        : kernel_(kernel), latest_(kernel.objects.placement().local_count()) {}

    const Entry* latest(ObjectId id) const { return latest_[index_of(id)]; }
    /// Starts to fetch what an event for the object will touch.
    [[gnu::always_inline]] void prefetch(ObjectId id) const {
        __builtin_prefetch(&latest_[index_of(id)], 1);
        __builtin_prefetch(kernel_.objects.find(id).slot, 1);
    }
    bool holds(const EventId& id) const;
    std::size_t size() const { return size_; }
    std::size_t bytes() const { return bytes_; }
    /// The most backups that one object has had.
    std::size_t deepest() const { return deepest_; }

    /// Backs the object up and runs the event. `route(entry, child)` gets what it has sent.
    template <class Route>
    void run(const Event& event, Route route) {
        Entry& entry = open_entry(event);
        entry.outcome = kernel_.step(
            entry.event, [&](const ObjectRef& object) { object.save(entry.backup); },
            [&](const Event& child) { route(entry, child); });
        complete(entry);
    }

    /// Undoes the object's latest event. The entry lasts until the next `run`.
    Entry& undo_latest(ObjectId id);
    /// The objects that have entries, some more than once.
    std::vector<ObjectId> objects() const;
    const Fault* earliest_failure() const { return failures_.empty() ? nullptr : &failures_.begin()->second; }
    /// Whether an event may have printed, and the earliest end time that one has set.
    bool may_print() const { return with_effects_ > 0 && kernel_.executor.has_printed(); }
    Time earliest_stop() const;

    void commit_before(const Key& gvt);

private:
    std::size_t index_of(ObjectId id) const { return kernel_.objects.placement().local_index(id); }
    Entry& open_entry(const Event& event);
    void complete(Entry& entry);
    void close(Entry& entry);

    Kernel kernel_;
    std::vector<Entry*> latest_;
    std::deque<Entry> storage_;
    std::vector<Entry*> used_;  // in the order in which they ran; some have been undone
    std::vector<Entry*> free_;
    std::map<EventId, Fault> failures_;
    std::size_t size_ = 0;
    std::size_t bytes_ = 0;
    std::size_t with_effects_ = 0;
    std::size_t deepest_ = 0;
};

}  // namespace lazywarp::detail
