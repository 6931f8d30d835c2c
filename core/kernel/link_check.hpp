#pragma once

#include "core/model/blueprint.hpp"
#include "core/placement/placement.hpp"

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
            const Time least =
                is_linked ? delays_[slot.delay] : least_delay_without_link(sender, event.target);
            if (event.time < now + least) [[unlikely]] {
                reject(event, now, is_linked, least);
            }
        }
    }

    /// Starts loading what `check` needs for this sender, and where to find it for some that follow.
    void prefetch(ObjectId sender, Prefetch cache) const {
        constexpr std::size_t tables_ahead = 8;
        const std::size_t index = placement_.local_index(sender);
        const Table& table = tables_[index];
        cache.load_elements(std::span(slots_).subspan(table.first_slot, std::size_t{table.last_index()} + 1));
        cache.load(tables_[std::min(index + tables_ahead, tables_.size() - 1)]);
    }

    /// Of the links from this rank's objects to those of other ranks. Infinity if there is none.
    Time shortest_cut_link() const { return shortest_cut_link_; }

private:
    static constexpr ObjectId no_target = ~ObjectId{0};
    static constexpr std::uint32_t hash_bits = 32;

    struct Slot {
        ObjectId target = no_target;
        /// In `delays_`. Most models have few, and smaller tables are quicker to load.
        std::uint32_t delay = 0;
    };
    /// One object's part of `slots_`. Its size is a power of 2.
    struct Table {
        std::size_t first_slot;
        /// A target's hash is the top bits of its product with this.
        std::uint32_t factor;
        /// Leaves as many bits as the size needs.
        std::uint32_t shift;

        std::uint32_t last_index() const { return ~std::uint32_t{0} >> shift; }
        std::uint32_t index_of(ObjectId target) const { return target * factor >> shift; }
    };

    /// The slot that has `target`, or else the empty one where it belongs.
    [[gnu::always_inline]] std::size_t find_slot(const Table& table, ObjectId target) const {
        const Slot* const slots = slots_.data() + table.first_slot;
        std::uint32_t index = table.index_of(target);
        while (slots[index].target != target && slots[index].target != no_target) [[unlikely]] {
                index = (index + 1) & table.last_index();
            }
        return table.first_slot + index;
    }

    static std::uint32_t best_factor(Table table, std::span<const Links::Link> links);
    /// `known_delays` has the index of each in `delays_`.
    void add_table(ObjectId id, std::map<Time, std::uint32_t>& known_delays);
    Time least_delay_without_link(ObjectId sender, ObjectId target) const;
    [[noreturn]] void reject(const Event& event, Time now, bool is_linked, Time least) const;

    const Links& links_;
    const ObjectNames& names_;
    Placement placement_;
    std::vector<Table> tables_;  // by local index
    std::vector<Slot> slots_;
    std::vector<Time> delays_;
    Time shortest_cut_link_ = std::numeric_limits<Time>::infinity();
};

}  // namespace lazywarp::detail
