#include "core/model/placement.hpp"

namespace lazywarp::detail {

Placement::Placement(Rule rule, ObjectId objects, std::uint32_t ranks, std::uint32_t rank,
                     std::vector<std::uint32_t> table)
    : rule_(ranks == 1 ? Rule::block : rule), objects_(objects), ranks_(ranks), rank_(rank) {
    if (rank >= ranks) return;
    if (rule_ == Rule::block) {
        const auto first_of = [&](std::uint64_t part) {
            return static_cast<ObjectId>((part * objects + ranks - 1) / ranks);
        };
        first_ = first_of(rank);
        local_count_ = first_of(rank + 1) - first_;
    } else if (rule_ == Rule::round_robin) {
        local_count_ = objects / ranks + (rank < objects % ranks ? 1 : 0);
    } else {
        table_ = std::move(table);
        local_index_.resize(objects);
        for (ObjectId id = 0; id < objects; ++id) {
            if (table_[id] != rank) continue;
            local_index_[id] = local_count_++;
            ids_.push_back(id);
        }
    }
}

}  // namespace lazywarp::detail
