#pragma once

#include "core/model/blueprint.hpp"
#include "core/model/placement.hpp"

namespace lazywarp::detail {

/// Holds what a rank's objects send against the links and groups that the model has declared.
///
/// That is done for every event, so each object has a small hash table of its links, at most half full.
class LinkCheck {
public:
    /// Whether the least delay depends on the target. If not, the context checks it alone.
    static bool is_needed(const Links& links) {
        return links.has_links() || (links.has_groups() && links.least_delay_without_link() > 0);
    }

    LinkCheck(const Blueprint& blueprint, Placement placement);

    /// Throws if one of the events, which a local object has sent at `now`, breaks a declaration.
    [[gnu::always_inline]] void check(ObjectId sender, Time now, std::span<const Event> sent) const {
        const Table& table = tables_[placement_.local_index(sender)];
        for (const Event& event : sent) {
            const Slot& slot = slots_[find_slot(table, event.target)];
            const bool is_linked = slot.target == event.target;
            const Time least = is_linked ? slot.least_delay : least_delay_without_link(sender, event.target);
            if (event.time < now + least) [[unlikely]] {
                reject(event, now, is_linked, least);
            }
        }
    }

    /// Of the links from this rank's objects to those of other ranks. Infinity if there is none.
    Time shortest_cut_link() const { return shortest_cut_link_; }

private:
    static constexpr ObjectId no_target = ~ObjectId{0};
    static constexpr std::uint32_t hash_bits = 32;

    struct Slot {
        ObjectId target = no_target;
        Time least_delay = 0;
    };
    /// One object's part of `slots_`. Its size is a power of 2.
    struct Table {
        std::size_t first_slot;
        /// The size less 1.
        std::uint32_t mask;
        /// Leaves as many of a hash's top bits as the mask has.
        std::uint32_t shift;
    };

    /// The slot that has `target`, or else the empty one where it belongs.
    [[gnu::always_inline]] std::size_t find_slot(const Table& table, ObjectId target) const {
        // 2^32 over the golden ratio. It spreads consecutive ids evenly, so that few of them collide.
        constexpr std::uint32_t fibonacci_factor = 0x9e37'79b9;
        for (std::uint32_t index = (target * fibonacci_factor) >> table.shift;; ++index) {
            const std::size_t slot = table.first_slot + (index & table.mask);
            if (slots_[slot].target == target || slots_[slot].target == no_target) return slot;
        }
    }

    void add_table(ObjectId id);
    Time least_delay_without_link(ObjectId sender, ObjectId target) const;
    [[noreturn]] void reject(const Event& event, Time now, bool is_linked, Time least) const;

    const Links& links_;
    const ObjectNames& names_;
    Placement placement_;
    std::vector<Table> tables_;  // by local index
    std::vector<Slot> slots_;
    Time shortest_cut_link_ = std::numeric_limits<Time>::infinity();
};

}  // namespace lazywarp::detail
