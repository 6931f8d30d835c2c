#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/calendar/event_order.hpp"
#include "core/kernel/ledger.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// How an object was saved before an event.
enum class CheckpointKind : std::uint8_t {
    /// The checkpoint stack has a copy of the whole object.
    copy,
    /// It has only the engine's own header, as the handler can change nothing else.
    header,
    /// It has a copy without the object's queues, and an undo record for each change to those.
    without_queues,
    /// It has nothing. The event is in its object's log (`LargeObjects`), or there are snapshots instead.
    off_stack
};

struct Checkpoint {
    CheckpointKind kind;
    /// What it takes on the checkpoint stack or, if it is off the stack, in the object's log.
    std::size_t bytes;
};

/// The processed events of a logical process under Time Warp, in the order of their keys. Rollbacks take
/// entries off the end, and fossil collection takes them off the front.
///
/// An entry has a fixed size. What varies in size lies end to end, in the same order, on three stacks:
///  - the ids of the event's children, which are its causality record (Fujimoto 1989, 4.1);
///  - its effects, such as output, which wait until it commits;
///  - its object's checkpoint. That stack belongs to the `StateSaver`.
///
/// An entry says how much it has on each stack, so it needs no pointers into them.
class History {
public:
    /// With its bit fields, it fills exactly one cache line.
    struct Entry {
        static constexpr int children_bits = 29;
        static constexpr int kind_bits = 2;

        Event event;
        std::uint32_t checkpoint_bytes;
        /// How many events it has sent.
        std::uint32_t children : children_bits;
        /// A `CheckpointKind`.
        std::uint32_t kind : kind_bits;
        /// Whether its handler did not run, as it is a retraction or the victim of one.
        std::uint32_t passed_over : 1;
        std::uint32_t effect_bytes;
        /// The *weight* of an event is the bytes that its speculation takes, here or on other ranks: this
        /// entry, its checkpoint, its effects and its children. The limits on memory go by it.
        std::uint32_t weight;

        CheckpointKind checkpoint_kind() const { return static_cast<CheckpointKind>(kind); }
        std::size_t bytes_on_stack() const {
            return checkpoint_kind() != CheckpointKind::off_stack ? checkpoint_bytes : 0;
        }
    };

    /// The entries that one call of `commit_before` has committed.
    struct Fossils {
        std::size_t count = 0;
        /// What they have on the checkpoint stack.
        std::size_t checkpoint_bytes = 0;
    };

    /// The entries at the end of the history that are later than some event, and what they have on each
    /// stack.
    struct LaterEntries {
        std::size_t count = 0;
        std::size_t children = 0;
        std::size_t effect_bytes = 0;
        std::size_t checkpoint_bytes = 0;
        /// The earliest of them that ran at that event's own object, or null.
        const Entry* first_at_target = nullptr;
        /// Whether the history has a *twin* of that event, which is an entry with the same key.
        bool has_twin = false;
    };

    bool empty() const { return entries_.empty(); }
    std::size_t size() const { return entries_.size(); }
    const Entry& last() const { return entries_.back(); }
    /// All entries. The first may be committed ones that a `StateSaver` still needs for coasting.
    std::span<const Entry> entries() const { return entries_; }
    std::span<const Entry> committed() const { return entries().first(committed_); }
    std::span<const Entry> uncommitted() const { return entries_.last(size() - committed_); }
    /// The number of events that have ever joined the history and have not been undone.
    std::uint64_t position() const { return dropped_ + size(); }

    // To record an event, open an entry before it runs, add each child, and close the entry.
    Entry& open(const Event& event) {
        Entry& entry = *entries_.extend(1);
        entry.event = event;
        return entry;
    }
    /// Returns the recorded id, which lasts until the next child is added.
    EventId& add_child(const EventId& child) {
        EventId& record = *children_.extend(1);
        record = child;
        return record;
    }
    /// It takes the `effects`, and leaves that buffer empty.
    void close(Entry& entry, const Checkpoint& checkpoint, std::uint32_t children, bool passed_over,
               Bytes& effects, std::size_t weight) {
        // The weight includes all the other sizes, so this one check shows that each fits its field.
        if (weight > std::numeric_limits<std::uint32_t>::max()) [[unlikely]] {
            reject_size(entry.event);
        }
        entry.checkpoint_bytes = static_cast<std::uint32_t>(checkpoint.bytes);
        entry.children = children & ((1U << Entry::children_bits) - 1);
        entry.kind = static_cast<std::uint32_t>(checkpoint.kind) & ((1U << Entry::kind_bits) - 1);
        entry.passed_over = passed_over;
        entry.effect_bytes = static_cast<std::uint32_t>(effects.size());
        entry.weight = static_cast<std::uint32_t>(weight);
        weight_ += weight;
        if (!effects.empty()) [[unlikely]] {
            effects_.append(effects);
            effects.clear();
        }
    }

    /// The children of the last entry.
    std::span<const EventId> last_children() const { return children_.last(last().children); }
    /// Removes the last entry, once it has been undone.
    void drop_last() {
        children_.drop_back(last().children);
        effects_.drop_back(last().effect_bytes);
        weight_ -= last().weight;
        entries_.drop_back();
    }

    // With these four, `Stragglers` reorders the history so as to undo less of it.
    LaterEntries later_than(const EventId& event) const;
    /// Moves the last entry in front of `later`, which were the end of the history before it was added.
    void move_last_before(const LaterEntries& later);
    /// Moves the entry that precedes `later` to the end, from where it can be undone.
    void move_to_end(const LaterEntries& later);
    /// Fills `indices` with the positions in `entries` of the processed event `first` and of all that depend
    /// on it, in rising order. An event depends on its parent, and on the earlier events of its object.
    /// Returns false if they are so many that it is cheaper to undo everything from `first` on.
    bool find_dependents(const EventId& first, std::vector<std::size_t>& indices);

    /// Gives the entries before `bound` to the ledger. They stay in the history until `drop_committed`.
    Fossils commit_before(const Key& bound, Ledger& ledger);
    /// Removes the first `count` entries, which must be committed, and frees their payloads.
    void drop_committed(std::size_t count, PayloadPool& payloads);

    /// Whether this very event is in the history.
    bool has(const EventId& id) const;
    /// Considers the uncommitted events after `gvt` that match, or have a child that does. Returns the one
    /// with which their later half begins, if there are any.
    std::optional<EventId> middle_of_matching(const Key& gvt,
                                              const std::function<bool(const EventId&)>& matches) const;
    /// How many of the last `most` events lie beyond `clock`.
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;

    /// The effects of the uncommitted events, end to end.
    ByteView effects() const { return effects_; }
    /// The sum of the weights of the uncommitted events.
    std::size_t weight() const { return weight_; }
    /// The memory of the history itself, without checkpoints and payloads.
    std::size_t bytes() const { return entries_.size_bytes() + children_.size_bytes() + effects_.size(); }

private:
    [[noreturn]] static void reject_size(const Event& event);

    Tape<Entry> entries_;
    // These two have only what belongs to uncommitted entries.
    Tape<EventId> children_;
    Bytes effects_;
    /// The buffer of `find_dependents`. Each id says that its target's events depend on the first, from that
    /// id on.
    std::vector<EventId> affected_;
    std::size_t weight_ = 0;
    /// How many entries at the front are committed.
    std::size_t committed_ = 0;
    /// How many committed entries have been removed so far.
    std::uint64_t dropped_ = 0;
};

}  // namespace lazywarp::detail
