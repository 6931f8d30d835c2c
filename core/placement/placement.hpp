#pragma once

#include <cstdint>
#include <vector>

#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A `Plan` as one rank uses it. It tells where each object is, and numbers the rank's own objects from 0, in
/// the order of their ids. That number is an object's *local index*.
///
/// `is_local` and `local_index` are called for every event. So each form of plan has its own way to answer
/// them, with data that is small enough to stay in the cache.
class Placement {
public:
    /// `rank` may be one that the plan does not use. It then has no objects.
    Placement(const Plan& plan, std::uint32_t rank);

    [[gnu::always_inline]] bool is_local(ObjectId id) const {
        // For an id below the first, the difference wraps round to a large number.
        if (rule_ == Rule::block) return id - first_ < local_count_;
        if (!index_by_id_.empty()) return index_by_id_[id] != elsewhere;
        if (rule_ == Rule::table) {
            const std::uint32_t grain = id >> grain_bits_;
            return strips_[grain / Strip::grains].has(grain % Strip::grains);
        }
        if (rule_ == Rule::round_robin) return id % ranks_ == rank_;
        return index_in_runs(id) < local_count_;
    }

    [[gnu::always_inline]] std::uint32_t rank_of(ObjectId id) const { return plan_.rank_of(id); }

    /// The object must be local.
    [[gnu::always_inline]] std::uint32_t local_index(ObjectId id) const {
        if (rule_ == Rule::block) return id - first_;
        if (!index_by_id_.empty()) return index_by_id_[id];
        if (rule_ == Rule::round_robin) return id / ranks_;
        if (rule_ == Rule::runs) return index_in_runs(id);
        const std::uint32_t grain = id >> grain_bits_;
        const Strip& strip = strips_[grain / Strip::grains];
        const std::uint32_t local_grain = strip.local_grains_before(grain % Strip::grains);
        return (local_grain << grain_bits_) | (id & grain_mask_);
    }

    /// The inverse of `local_index`.
    ObjectId id_at(std::uint32_t local_index) const {
        if (rule_ == Rule::block) return first_ + local_index;
        if (rule_ == Rule::runs) return id_in_runs(local_index);
        if (rule_ == Rule::table) return firsts_[local_index >> grain_bits_] + (local_index & grain_mask_);
        return local_index * ranks_ + rank_;
    }

    std::uint32_t local_count() const { return local_count_; }

private:
    using Rule = Plan::Rule;

    /// In `index_by_id_`, marks an object of another rank.
    static constexpr std::uint16_t elsewhere = 0xffff;

    /// Tells which of 32 consecutive grains of a table are on this rank. It takes a sixteenth of the room
    /// that they take in the table.
    struct Strip {
        static constexpr std::uint32_t grains = 32;

        /// One bit for each grain.
        std::uint32_t local_bits = 0;
        /// How many grains of all earlier strips are on this rank.
        std::uint32_t earlier_local_grains = 0;

        [[gnu::always_inline]] bool has(std::uint32_t bit) const { return ((local_bits >> bit) & 1) != 0; }
        /// How many local grains the whole table has before the grain of this bit.
        [[gnu::always_inline]] std::uint32_t local_grains_before(std::uint32_t bit) const {
            const std::uint32_t lower_bits = (1U << bit) - 1;
            return earlier_local_grains + count_ones(local_bits & lower_bits);
        }
    };

    /// Adds up the bits in pairs, then in fours, and then in bytes. It stands in for std::popcount, which is
    /// a call unless the build may use the processor's own instruction.
    static std::uint32_t count_ones(std::uint32_t bits) {
        bits -= (bits >> 1) & 0x5555'5555;
        bits = (bits & 0x3333'3333) + ((bits >> 2) & 0x3333'3333);
        bits = (bits + (bits >> 4)) & 0x0f0f'0f0f;
        return (bits * 0x0101'0101) >> 24;
    }

    // The constructor calls the one of these that fits the plan's rule.
    void find_own_block();
    void count_own_turns();
    void find_own_grains();
    void find_own_runs();
    /// Fills `index_by_id_`, if the model is small enough.
    void list_indices();

    /// The local index under `Rule::runs`, or `local_count_` for an object that is elsewhere.
    std::uint32_t index_in_runs(ObjectId id) const;
    ObjectId id_in_runs(std::uint32_t local_index) const;

    Rule rule_;
    std::uint32_t ranks_;
    std::uint32_t rank_;
    /// Under `Rule::block`, the first local id.
    ObjectId first_ = 0;
    std::uint32_t local_count_ = 0;
    std::uint32_t grain_bits_;
    /// The bits of an id that tell its place within its grain.
    std::uint32_t grain_mask_ = (1U << grain_bits_) - 1;
    /// Only under `Rule::table`.
    std::vector<Strip> strips_;
    /// Each object's local index, which spares all arithmetic. It is empty under `Rule::block`, and for a
    /// model so large that it would not stay in the cache.
    std::vector<std::uint16_t> index_by_id_;
    /// The first id of each local grain or run.
    std::vector<ObjectId> firsts_;
    /// The local index at which each local run begins, and then that at which the last one ends.
    std::vector<std::uint32_t> run_indices_{0};
    Plan plan_;
};

}  // namespace lazywarp::detail
