#include "core/placement/placement.hpp"

#include <algorithm>
#include <cstddef>

namespace lazywarp::detail {

// On one rank all rules mean the same, and a block is the quickest to look up.
Placement::Placement(const Plan& plan, std::uint32_t rank)
    : rule_(plan.ranks == 1 ? Rule::block : plan.rule),
      ranks_(plan.ranks),
      rank_(rank),
      grain_bits_(plan.grain_bits),
      plan_(plan) {
    switch (rule_) {
    case Rule::block:
        find_own_block();
        break;
    case Rule::round_robin:
        count_own_turns();
        break;
    case Rule::table:
        find_own_grains();
        break;
    case Rule::runs:
        find_own_runs();
        break;
    }
    list_indices();
}

void Placement::find_own_block() {
    if (rank_ >= ranks_) return;
    // This rounds up, because `Plan::rank_of` rounds down.
    const auto first_of = [&](std::uint64_t rank) {
        return static_cast<ObjectId>((rank * plan_.objects + ranks_ - 1) / ranks_);
    };
    first_ = first_of(rank_);
    local_count_ = first_of(rank_ + 1) - first_;
}

void Placement::count_own_turns() {
    if (rank_ >= ranks_) return;
    local_count_ = plan_.objects / ranks_;
    if (rank_ < plan_.objects % ranks_) ++local_count_;
}

void Placement::find_own_grains() {
    const SharedTable::Numbers& table = *plan_.table;
    const std::uint32_t grain_size = grain_mask_ + 1;
    for (std::uint32_t grain = 0; grain < table.size(); ++grain) {
        const std::uint32_t bit = grain % Strip::grains;
        if (bit == 0) strips_.push_back({.earlier_local_grains = static_cast<std::uint32_t>(firsts_.size())});
        if (table[grain] != rank_) continue;
        strips_.back().local_bits |= 1U << bit;
        const ObjectId first = grain << grain_bits_;
        firsts_.push_back(first);
        // The model's last grain may be incomplete.
        local_count_ += std::min(grain_size, plan_.objects - first);
    }
}

void Placement::find_own_runs() {
    const SharedTable::Numbers& table = *plan_.table;
    const SharedTable::Numbers& all_firsts = *plan_.firsts;
    for (std::size_t run = 0; run < table.size(); ++run) {
        if (table[run] != rank_) continue;
        const ObjectId first = all_firsts[run];
        const ObjectId end = run + 1 < all_firsts.size() ? all_firsts[run + 1] : plan_.objects;
        firsts_.push_back(first);
        local_count_ += end - first;
        run_indices_.push_back(local_count_);
    }
}

void Placement::list_indices() {
    // The list then takes at most 128 KB.
    constexpr ObjectId most_objects = 1 << 16;
    if (rule_ == Rule::block || plan_.objects > most_objects || local_count_ >= elsewhere) return;
    index_by_id_.assign(plan_.objects, elsewhere);
    for (std::uint32_t index = 0; index < local_count_; ++index) {
        index_by_id_[id_at(index)] = static_cast<std::uint16_t>(index);
    }
}

std::uint32_t Placement::index_in_runs(ObjectId id) const {
    const auto later_run = std::upper_bound(firsts_.begin(), firsts_.end(), id);
    if (later_run == firsts_.begin()) return local_count_;
    const std::size_t run = static_cast<std::size_t>(later_run - firsts_.begin()) - 1;
    const std::uint32_t offset = id - firsts_[run];
    const std::uint32_t length = run_indices_[run + 1] - run_indices_[run];
    if (offset >= length) return local_count_;
    return run_indices_[run] + offset;
}

ObjectId Placement::id_in_runs(std::uint32_t local_index) const {
    const auto later_run = std::upper_bound(run_indices_.begin(), run_indices_.end(), local_index);
    const std::size_t run = static_cast<std::size_t>(later_run - run_indices_.begin()) - 1;
    return firsts_[run] + (local_index - run_indices_[run]);
}

}  // namespace lazywarp::detail
