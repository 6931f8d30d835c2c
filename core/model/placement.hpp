#pragma once

#include <lazywarp/types.hpp>
#include <vector>

namespace lazywarp::detail {

/// Which rank hosts each object, and under which local index. Local indices rise with ids.
class Placement {
public:
    enum class Rule : std::uint8_t { block, round_robin, model };

    /// `table` is the rank of each object; only `Rule::model` reads it. `rank` may be `ranks` or more.
    Placement(Rule rule, ObjectId objects, std::uint32_t ranks, std::uint32_t rank,
              std::vector<std::uint32_t> table);

    bool is_local(ObjectId id) const {
        return rule_ == Rule::block ? id - first_ < local_count_ : rank_of(id) == rank_;
    }

    std::uint32_t rank_of(ObjectId id) const {
        if (rule_ == Rule::model) return table_[id];
        if (rule_ == Rule::round_robin) return id % ranks_;
        return static_cast<std::uint32_t>(std::uint64_t{id} * ranks_ / objects_);
    }

    /// For an object that this rank hosts.
    std::uint32_t local_index(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_;
        return rule_ == Rule::round_robin ? id / ranks_ : local_index_[id];
    }

    ObjectId id_at(std::uint32_t local_index) const {
        if (rule_ == Rule::block) return first_ + local_index;
        return rule_ == Rule::round_robin ? local_index * ranks_ + rank_ : ids_[local_index];
    }

    std::uint32_t local_count() const { return local_count_; }

private:
    Rule rule_;
    ObjectId objects_;
    std::uint32_t ranks_;
    std::uint32_t rank_;
    ObjectId first_ = 0;
    std::uint32_t local_count_ = 0;
    std::vector<std::uint32_t> table_;
    std::vector<std::uint32_t> local_index_;
    std::vector<ObjectId> ids_;
};

}  // namespace lazywarp::detail
