#include "core/model/placement.hpp"

namespace lazywarp::detail {

Placement::Placement(const Plan& plan, std::uint32_t rank)
    : rule_(plan.ranks == 1 ? Rule::block : plan.rule),
      objects_(plan.objects),
      ranks_(plan.ranks),
      rank_(rank),
      grain_bits_(plan.grain_bits) {
    if (rule_ == Rule::table) {
        table_ = plan.table;
        for (std::uint32_t grain = 0; grain < table_.size(); ++grain) {
            if (grain % 32 == 0) strips_.push_back({0, static_cast<std::uint32_t>(firsts_.size())});
            if (table_[grain] != rank) continue;
            strips_.back().here |= 1U << grain % 32;
            local_count_ += std::min(grain_mask_ + 1, objects_ - firsts_.emplace_back(grain << grain_bits_));
        }
    } else if (rank < ranks_ && rule_ == Rule::block) {
        const auto first_of = [&](std::uint64_t part) {
            return static_cast<ObjectId>((part * objects_ + ranks_ - 1) / ranks_);
        };
        first_ = first_of(rank);
        local_count_ = first_of(rank + 1) - first_;
    } else if (rank < ranks_) {
        local_count_ = objects_ / ranks_ + (rank < objects_ % ranks_ ? 1 : 0);
    }
}

}  // namespace lazywarp::detail
