#pragma once

#include "core/model/plan.hpp"

namespace lazywarp::detail {

/// A plan as one rank uses it: where each object is and, if it is here, its local index. Local indices rise
/// with ids.
class Placement {
public:
    Placement(const Plan& plan, std::uint32_t rank);

    bool is_local(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_ < local_count_;
        return rule_ == Rule::table ? entries_[id >> grain_bits_] >= ranks_ : id % ranks_ == rank_;
    }

    std::uint32_t rank_of(ObjectId id) const {
        if (rule_ == Rule::table) return is_local(id) ? rank_ : entries_[id >> grain_bits_];
        if (rule_ == Rule::round_robin) return id % ranks_;
        return static_cast<std::uint32_t>(std::uint64_t{id} * ranks_ / objects_);
    }

    /// For an object that this rank hosts.
    std::uint32_t local_index(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_;
        return rule_ == Rule::table ? entries_[id >> grain_bits_] - ranks_ + (id & grain_mask_) : id / ranks_;
    }

    ObjectId id_at(std::uint32_t local_index) const {
        if (rule_ == Rule::block) return first_ + local_index;
        return rule_ == Rule::table ? firsts_[local_index >> grain_bits_] + (local_index & grain_mask_)
                                    : local_index * ranks_ + rank_;
    }

    std::uint32_t local_count() const { return local_count_; }

private:
    using Rule = Plan::Rule;

    Rule rule_;
    ObjectId objects_;
    std::uint32_t ranks_;
    std::uint32_t rank_;
    ObjectId first_ = 0;
    std::uint32_t local_count_ = 0;
    std::uint32_t grain_bits_;
    std::uint32_t grain_mask_ = (1U << grain_bits_) - 1;
    /// For each grain: its rank or, if it is here, `ranks_` plus its first local index.
    std::vector<std::uint32_t> entries_;
    /// The first id of each grain that is here.
    std::vector<ObjectId> firsts_;
};

}  // namespace lazywarp::detail
