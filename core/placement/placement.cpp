#include "core/placement/placement.hpp"

namespace lazywarp::detail {

Placement::Placement(const Plan& plan, std::uint32_t rank)
    : rule_(plan.ranks == 1 ? Rule::block : plan.rule),
      ranks_(plan.ranks),
      rank_(rank),
      grain_bits_(plan.grain_bits),
      plan_(plan) {
    if (rule_ == Rule::table) {
        for (std::uint32_t grain = 0; grain < plan.table->size(); ++grain) {
            if (grain % 32 == 0) strips_.push_back({0, static_cast<std::uint32_t>(firsts_.size())});
            if ((*plan.table)[grain] != rank) continue;
            strips_.back().here |= 1U << grain % 32;
            firsts_.push_back(grain << grain_bits_);
            local_count_ += std::min(grain_mask_ + 1, plan.objects - firsts_.back());
        }
    } else if (rule_ == Rule::runs) {
        for (std::size_t run = 0; run < plan.table->size(); ++run) {
            if ((*plan.table)[run] != rank) continue;
            const ObjectId end = run + 1 < plan.firsts->size() ? (*plan.firsts)[run + 1] : plan.objects;
            firsts_.push_back((*plan.firsts)[run]);
            local_count_ += end - firsts_.back();
            run_indices_.push_back(local_count_);
        }
    } else if (rank < ranks_ && rule_ == Rule::block) {
        const auto first_of = [&](std::uint64_t part) {
            return static_cast<ObjectId>((part * plan.objects + ranks_ - 1) / ranks_);
        };
        first_ = first_of(rank);
        local_count_ = first_of(rank + 1) - first_;
    } else if (rank < ranks_) {
        local_count_ = plan.objects / ranks_ + (rank < plan.objects % ranks_ ? 1 : 0);
    }
    list_indices();
}

void Placement::list_indices() {
    constexpr ObjectId most_objects = 1 << 16;
    if (rule_ == Rule::block || plan_.objects > most_objects || local_count_ >= elsewhere) return;
    index_by_id_.assign(plan_.objects, elsewhere);
    for (std::uint32_t index = 0; index < local_count_; ++index)
        index_by_id_[id_at(index)] = static_cast<std::uint16_t>(index);
}

std::uint32_t Placement::index_in_runs(ObjectId id) const {
    const auto later =
        static_cast<std::size_t>(std::upper_bound(firsts_.begin(), firsts_.end(), id) - firsts_.begin());
    if (later == 0 || id - firsts_[later - 1] >= run_indices_[later] - run_indices_[later - 1])
        return local_count_;
    return run_indices_[later - 1] + (id - firsts_[later - 1]);
}

ObjectId Placement::id_in_runs(std::uint32_t local_index) const {
    const auto run = std::upper_bound(run_indices_.begin(), run_indices_.end(), local_index) - 1;
    return firsts_[static_cast<std::size_t>(run - run_indices_.begin())] + (local_index - *run);
}

}  // namespace lazywarp::detail
