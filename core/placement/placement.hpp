#pragma once

#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A plan as one rank uses it: where each object is and, if it is here, its local index. Local indices rise
/// with ids.
class Placement {
public:
    Placement(const Plan& plan, std::uint32_t rank);

    [[gnu::always_inline]] bool is_local(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_ < local_count_;
        if (!index_by_id_.empty()) return index_by_id_[id] != elsewhere;
        const std::uint32_t grain = id >> grain_bits_;
        if (rule_ == Rule::table) return (strips_[grain / 32].here >> grain % 32 & 1) != 0;
        return rule_ == Rule::round_robin ? id % ranks_ == rank_ : index_in_runs(id) < local_count_;
    }

    [[gnu::always_inline]] std::uint32_t rank_of(ObjectId id) const {
        if (ranks_ == 2 && rank_ < 2) return rank_ ^ (is_local(id) ? 0 : 1);
        return plan_.rank_of(id);
    }

    /// For an object that this rank hosts.
    [[gnu::always_inline]] std::uint32_t local_index(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_;
        if (!index_by_id_.empty()) return index_by_id_[id];
        if (rule_ == Rule::round_robin) return id / ranks_;
        if (rule_ == Rule::runs) return index_in_runs(id);
        const std::uint32_t grain = id >> grain_bits_;
        const Strip& strip = strips_[grain / 32];
        return (strip.here_before + count_ones(strip.here & ((1U << grain % 32) - 1))) << grain_bits_ |
               (id & grain_mask_);
    }

    ObjectId id_at(std::uint32_t local_index) const {
        if (rule_ == Rule::block) return first_ + local_index;
        if (rule_ == Rule::runs) return id_in_runs(local_index);
        return rule_ == Rule::table ? firsts_[local_index >> grain_bits_] + (local_index & grain_mask_)
                                    : local_index * ranks_ + rank_;
    }

    std::uint32_t local_count() const { return local_count_; }

private:
    using Rule = Plan::Rule;

    static constexpr std::uint16_t elsewhere = 0xffff;

    /// Which of 32 grains are here. Unlike the table, these stay in the cache.
    struct Strip {
        std::uint32_t here = 0;
        std::uint32_t here_before = 0;
    };

    /// Without a processor's own instruction, std::popcount is a call.
    static std::uint32_t count_ones(std::uint32_t bits) {
        bits -= bits >> 1 & 0x5555'5555;
        bits = (bits & 0x3333'3333) + (bits >> 2 & 0x3333'3333);
        return ((bits + (bits >> 4)) & 0x0f0f'0f0f) * 0x0101'0101 >> 24;
    }

    void list_indices();
    /// `local_count_` for an object that is elsewhere.
    std::uint32_t index_in_runs(ObjectId id) const;
    ObjectId id_in_runs(std::uint32_t local_index) const;

    Rule rule_;
    std::uint32_t ranks_;
    std::uint32_t rank_;
    ObjectId first_ = 0;
    std::uint32_t local_count_ = 0;
    std::uint32_t grain_bits_;
    std::uint32_t grain_mask_ = (1U << grain_bits_) - 1;
    std::vector<Strip> strips_;
    /// For a model so small that this stays in the cache too. It saves the counting.
    std::vector<std::uint16_t> index_by_id_;
    /// The first id of each grain or run that is here; and the local index of each such run, and of their
    /// end.
    std::vector<ObjectId> firsts_;
    std::vector<std::uint32_t> run_indices_{0};
    Plan plan_;
};

}  // namespace lazywarp::detail
