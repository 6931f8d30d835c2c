#pragma once

#include <functional>
#include <optional>

#include "core/calendar/event_bag.hpp"
#include "core/kernel/ledger.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// What the checkpoint stack holds for an event.
enum class CheckpointKind : std::uint8_t {
    copy,
    header,
    /// A copy without the lines, and their undo records.
    lines,
    /// Nothing: the event is in its object's log, or there are snapshots.
    mark
};

struct Checkpoint {
    CheckpointKind kind;
    /// On the stack or, for a mark, in the log.
    std::size_t bytes;
};

/// The executed part of a logical process's calendar: its events in order, with their causality records
/// (Fujimoto 1989, 4.1) and their effects end to end on stacks of their own.
class History {
public:
    struct Entry {
        Event event;
        std::uint32_t checkpoint_bytes;
        std::uint32_t children : 29;
        std::uint32_t kind_bits : 2;
        std::uint32_t passed_over : 1;
        std::uint32_t effect_bytes;
        /// The memory that it and its children take, here or on other ranks.
        std::uint32_t weight;

        CheckpointKind checkpoint_kind() const { return static_cast<CheckpointKind>(kind_bits); }
        std::size_t bytes_on_stack() const {
            return checkpoint_kind() != CheckpointKind::mark ? checkpoint_bytes : 0;
        }
    };

    /// What some committed entries had on the checkpoint stack, and how many they are.
    struct Fossils {
        std::size_t count = 0;
        std::size_t checkpoint_bytes = 0;
    };

    /// The entries that are later than a straggler, and what they have on each stack.
    struct Overtakers {
        std::size_t count = 0;
        std::size_t children = 0;
        std::size_t effect_bytes = 0;
        std::size_t checkpoint_bytes = 0;
        const Entry* first_at_target = nullptr;
        /// Whether any entry has the straggler's key.
        bool has_twin = false;
    };

    bool empty() const { return entries_.empty(); }
    std::size_t size() const { return entries_.size(); }
    const Entry& last() const { return entries_.back(); }
    std::span<const Entry> entries() const { return entries_; }
    std::span<const Entry> uncommitted() const { return entries_.last(size() - committed_); }
    /// The number of events that have run and not been rolled back.
    std::uint64_t position() const { return dropped_ + size(); }

    /// An entry is opened, gets its children, and is closed with all else that is known of it.
    Entry& open(const Event& event) {
        Entry& entry = *entries_.extend(1);
        entry.event = event;
        return entry;
    }
    EventId& add_child(const EventId& child) { return *children_.extend(1) = child; }
    void close(Entry& entry, const Checkpoint& checkpoint, std::uint32_t children, bool passed_over,
               Bytes& effects, std::size_t weight) {
        if (weight > std::numeric_limits<std::uint32_t>::max()) [[unlikely]] {
            reject_size(entry.event);
        }
        entry.checkpoint_bytes = static_cast<std::uint32_t>(checkpoint.bytes);
        entry.children = children & 0x1fff'ffff;
        entry.kind_bits = static_cast<std::uint32_t>(checkpoint.kind) & 3;
        entry.passed_over = passed_over;
        entry.effect_bytes = static_cast<std::uint32_t>(effects.size());
        entry.weight = static_cast<std::uint32_t>(weight);
        weight_ += weight;
        if (!effects.empty()) [[unlikely]] {
            effects_.append(effects);
            effects.clear();
        }
    }

    std::span<const EventId> last_children() const { return children_.last(last().children); }
    void drop_last() {
        children_.drop_back(last().children);
        effects_.drop_back(last().effect_bytes);
        weight_ -= last().weight;
        entries_.drop_back();
    }

    Overtakers overtakers_of(const EventId& straggler) const;
    /// Moves the last entry before these.
    void sink_last(const Overtakers& ahead);
    /// Moves the entry before these to the end.
    void raise(const Overtakers& ahead);
    /// Lists, by their indices, a processed event and those that depend on it through an object or as
    /// children. False if they are too many to be picked out.
    bool find_dependents(const EventId& first, std::vector<std::size_t>& indices);

    /// Commits the entries before `gvt`. They stay until `drop_committed`.
    Fossils commit_before(const Key& gvt, Ledger& ledger);
    void drop_committed(std::size_t count, PayloadPool& payloads);

    bool has(const EventId& id) const;
    /// Of the events after `gvt` that matter or have a child that does, the one that starts the later half.
    std::optional<EventId> middle_parent(const Key& gvt,
                                         const std::function<bool(const EventId&)>& matters) const;
    /// How many of the last `most` events lie beyond `clock`.
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;

    /// Of the uncommitted events.
    ByteView effects() const { return effects_; }
    std::size_t weight() const { return weight_; }
    std::size_t bytes() const { return entries_.size_bytes() + children_.size_bytes() + effects_.size(); }

private:
    [[noreturn]] static void reject_size(const Event& event);

    Tape<Entry> entries_;
    Tape<EventId> children_;
    Bytes effects_;
    std::vector<EventId> spoilt_;  // for `find_dependents`: objects, each from an event on
    std::size_t weight_ = 0;
    std::size_t committed_ = 0;  // entries at the start
    std::uint64_t dropped_ = 0;
};

}  // namespace lazywarp::detail
