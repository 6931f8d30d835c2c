#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <vector>

#include "core/kernel/kernel.hpp"

namespace lazywarp::detail {

/// The processed, uncommitted events of a rank under the synchronous engines. There each object rolls back on
/// its own, so each has its own history: a linked list of its events, with a *backup* of its state before
/// each (Prasad and Cao 2003).
class ObjectHistories {
public:
    /// One processed event. Entries are reused, so that their buffers need not be allocated again.
    struct Entry {
        Event event;
        Outcome outcome;
        /// The object's state before the event.
        Bytes backup;
        /// Copies of what it sent, with payloads of their own, to compare with if the event runs again.
        Tape<Event> children;
        /// Its output and other effects, which wait until it commits.
        Bytes effects;
        // Its neighbours in the list of its object.
        Entry* earlier;
        Entry* later;
        /// Whether it is in that list, which it leaves when it is undone or committed.
        bool is_linked;

        std::size_t bytes() const {
            return sizeof(Entry) + backup.size() + children.size() * sizeof(Event) + effects.size();
        }
    };

    explicit ObjectHistories(const Kernel& kernel)
        : kernel_(kernel), latest_(kernel.objects.placement().local_count()) {}

    /// The object's latest uncommitted event, or null.
    const Entry* latest(ObjectId id) const { return latest_[index_of(id)]; }
    /// Starts to fetch what an event for the object will touch.
    [[gnu::always_inline]] void prefetch(ObjectId id) const {
        __builtin_prefetch(&latest_[index_of(id)], 1);
        __builtin_prefetch(kernel_.objects.find(id).slot, 1);
    }
    /// Whether this event has been processed, and is neither undone nor committed.
    bool has(const EventId& id) const;
    /// The number of such events.
    std::size_t size() const { return size_; }
    std::size_t bytes() const { return bytes_; }
    /// The most backups that one object has had at a time.
    std::size_t most_backups() const { return most_backups_; }

    /// Backs the object up and runs the event by `Kernel::step`. `route(entry, child)` gets each event that
    /// it sends, and must add a copy of that to the entry's children.
    template <class Route>
    void run(const Event& event, Route route) {
        Entry& entry = link_new_entry(event);
        const auto back_up = [&](const ObjectRef& object) { object.save(entry.backup); };
        entry.outcome = kernel_.step(entry.event, back_up, [&](const Event& child) { route(entry, child); });
        record_outcome(entry);
    }

    /// Restores the object to its state before its latest event, and returns that event's entry. The caller
    /// takes over the event and its children. The entry lasts until the next `commit_before`.
    Entry& undo_latest(ObjectId id);
    /// The objects that have uncommitted events, each once for every such event.
    std::vector<ObjectId> objects() const;
    /// The earliest failure of an uncommitted event, or null.
    const Fault* earliest_failure() const { return failures_.empty() ? nullptr : &failures_.begin()->second; }
    /// Whether an uncommitted event may have printed.
    bool may_have_output() const { return entries_with_effects_ > 0 && kernel_.executor.has_printed(); }
    /// The earliest end time that an uncommitted event has set by `Context::stop`.
    Time earliest_stop() const;

    /// Fossil collection: gives the events before `gvt` to the ledger, and frees their entries.
    void commit_before(const Key& gvt);

private:
    std::size_t index_of(ObjectId id) const { return kernel_.objects.placement().local_index(id); }
    Entry& link_new_entry(const Event& event);
    void update_most_backups(const Entry& latest);
    /// Takes the failure and the effects of the event that has just run from the executor.
    void record_outcome(Entry& entry);
    void unlink(Entry& entry);
    void commit(Entry& entry);

    Kernel kernel_;
    /// The end of each object's list, by local index.
    std::vector<Entry*> latest_;
    /// It owns all entries, and never moves one.
    std::deque<Entry> storage_;
    /// In the order in which their events ran. Those that were undone stay until the next `commit_before`.
    std::vector<Entry*> used_;
    std::vector<Entry*> free_;
    std::map<EventId, Fault> failures_;
    // These three count only linked entries.
    std::size_t size_ = 0;
    std::size_t bytes_ = 0;
    std::size_t entries_with_effects_ = 0;
    std::size_t most_backups_ = 0;
};

}  // namespace lazywarp::detail
