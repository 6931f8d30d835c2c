#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <lazywarp/prefetch.hpp>
#include <limits>
#include <map>
#include <span>
#include <vector>

#include "core/model/blueprint.hpp"
#include "core/placement/placement.hpp"

namespace lazywarp::detail {

/// Checks the events that a rank's objects send against the links and groups that the model has declared.
/// The engines rely on those declarations, so the `Executor` does this after every handler.
///
/// To make that quick, each local object has a small hash table from the targets of its links to their least
/// delays. The tables use linear probing, are at most half full, and lie end to end in one vector.
class LinkCheck {
public:
    /// Whether the least delay depends on the target. If not, `Context::send` can check it alone.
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
            const Time least =
                is_linked ? delays_[slot.delay_index] : least_delay_without_link(sender, event.target);
            if (event.time < now + least) [[unlikely]] {
                reject(event, now, is_linked, least);
            }
        }
    }

    /// Starts loading what `check` needs for this sender.
    void prefetch(ObjectId sender, Prefetch cache) const {
        // This function must itself read a `Table`. A window goes through the objects in order, so it also
        // asks for one that it will need a few objects later.
        constexpr std::size_t tables_ahead = 8;
        const std::size_t index = placement_.local_index(sender);
        const Table& table = tables_[index];
        cache.load_elements(std::span(slots_).subspan(table.first_slot, table.size()));
        cache.load(tables_[std::min(index + tables_ahead, tables_.size() - 1)]);
    }

    /// The least delay of the links from this rank's objects to those of other ranks, or infinity if there is
    /// no such link.
    Time shortest_cut_link() const { return shortest_cut_link_; }

private:
    static constexpr ObjectId no_target = ~ObjectId{0};
    static constexpr std::uint32_t hash_bits = 32;

    /// One link, or an empty place in a table.
    struct Slot {
        ObjectId target = no_target;
        /// An index into `delays_`. Most models have few different delays, and an index makes the tables
        /// smaller, and so quicker to load.
        std::uint32_t delay_index = 0;
    };
    /// One object's part of `slots_`. Its size is a power of 2.
    struct Table {
        std::size_t first_slot;
        /// A target's hash is the top bits of its product with this.
        std::uint32_t factor;
        /// How far that product is shifted, to leave as many bits as an index into this table has.
        std::uint32_t shift;

        std::uint32_t last_index() const { return ~std::uint32_t{0} >> shift; }
        std::size_t size() const { return std::size_t{last_index()} + 1; }
        /// Where the search for `target` begins.
        std::uint32_t index_of(ObjectId target) const { return (target * factor) >> shift; }
    };
    /// While the tables are built: the index of each delay in `delays_`.
    using DelayIndices = std::map<Time, std::uint32_t>;

    /// The index in `slots_` of the slot that has `target`, or else of the empty one where it belongs.
    [[gnu::always_inline]] std::size_t find_slot(const Table& table, ObjectId target) const {
        const Slot* const slots = slots_.data() + table.first_slot;
        std::uint32_t index = table.index_of(target);
        while (slots[index].target != target && slots[index].target != no_target) [[unlikely]] {
                index = (index + 1) & table.last_index();
            }
        return table.first_slot + index;
    }

    /// A factor for `table` with which few of these links collide.
    static std::uint32_t best_factor(Table table, std::span<const Links::Link> links);
    void add_table(ObjectId id, DelayIndices& delay_indices);
    std::uint32_t index_of_delay(Time delay, DelayIndices& delay_indices);
    Time least_delay_without_link(ObjectId sender, ObjectId target) const;
    [[noreturn]] void reject(const Event& event, Time now, bool is_linked, Time least) const;

    const Links& links_;
    const ObjectNames& names_;
    Placement placement_;
    /// By the local index of the sender.
    std::vector<Table> tables_;
    std::vector<Slot> slots_;
    /// Each least delay that occurs, once.
    std::vector<Time> delays_;
    Time shortest_cut_link_ = std::numeric_limits<Time>::infinity();
};

}  // namespace lazywarp::detail
