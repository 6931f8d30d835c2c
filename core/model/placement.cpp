#include "core/model/placement.hpp"

namespace lazywarp::detail {

Placement::Placement(const Plan& plan, std::uint32_t rank)
    : rule_(plan.ranks == 1 ? Rule::block : plan.rule),
      objects_(plan.objects),
      ranks_(plan.ranks),
      rank_(rank),
      grain_bits_(plan.grain_bits) {
    if (rule_ == Rule::table) {
        entries_ = plan.table;
        for (std::uint32_t grain = 0; grain < entries_.size(); ++grain) {
            if (entries_[grain] != rank) continue;
            entries_[grain] = ranks_ + local_count_;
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
