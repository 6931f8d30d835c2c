#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/types.hpp>
#include <memory>
#include <vector>

namespace lazywarp::detail {

/// A vector of numbers that is copied on write. A plan may have millions, and is passed around by value.
class SharedTable {
public:
    using Numbers = std::vector<std::uint32_t>;

    const Numbers& operator*() const { return *numbers_; }
    const Numbers* operator->() const { return numbers_.get(); }
    Numbers& edit() {
        if (numbers_.use_count() > 1) numbers_ = std::make_shared<Numbers>(*numbers_);
        return *numbers_;
    }

    friend bool operator==(const SharedTable& a, const SharedTable& b) {
        return a.numbers_ == b.numbers_ || *a == *b;
    }

private:
    std::shared_ptr<Numbers> numbers_ = std::make_shared<Numbers>();
};

/// Which rank has each object. It is the same on all ranks, so an event can be sent straight to its target.
/// `Placement` is one rank's view of it.
///
/// Every rank keeps the whole plan, so it has several forms, of which the first two take no memory.
struct Plan {
    /// Checkpoints store these values.
    enum class Rule : std::uint8_t {
        /// Each rank has an equal range of consecutive ids.
        block,
        /// The ids are dealt to the ranks in turn.
        round_robin,
        /// The ids are cut into *grains* of equal size, and `table` has the rank of each.
        table,
        /// The ids are cut into *runs* of any length. `firsts` has the first id of each, and `table` its
        /// rank.
        runs
    };

    Rule rule = Rule::block;
    ObjectId objects = 0;
    /// How many ranks the plan uses. Any further ranks of the job have no objects, and sleep.
    std::uint32_t ranks = 1;
    /// The size of a grain is 2 to this power.
    std::uint32_t grain_bits = 0;
    SharedTable table{};
    SharedTable firsts{};

    std::uint32_t rank_of(ObjectId id) const {
        if (rule == Rule::table) return (*table)[id >> grain_bits];
        if (rule == Rule::round_robin) return id % ranks;
        if (rule == Rule::runs) return rank_in_runs(id);
        return static_cast<std::uint32_t>(std::uint64_t{id} * ranks / objects);
    }
    std::uint32_t rank_in_runs(ObjectId id) const;

    /// The plan that puts each object exactly where `rank_of` says, which is called once for each. Where a
    /// table would be large beside a rank's share of the objects, it takes a smaller form if one fits.
    static Plan of(ObjectId objects, std::uint32_t ranks,
                   const std::function<std::uint32_t(ObjectId)>& rank_of);

    /// How many grains the objects fill, counting an incomplete one at the end.
    static std::size_t grains_of(ObjectId objects, std::uint32_t grain_bits) {
        return (objects + (std::size_t{1} << grain_bits) - 1) >> grain_bits;
    }
    /// The least `grain_bits` for which every rank can afford the table.
    static std::uint32_t finest_grain_bits(ObjectId objects, std::uint32_t ranks);

    /// A plan like this one for fewer ranks. In a table or runs, neighbouring ranks become one.
    Plan narrowed(std::uint32_t fewer) const;
    /// A plan that has each object on the rank that this one gives to `leader_of(id)`.
    Plan following(const std::function<ObjectId(ObjectId)>& leader_of) const;

    Bytes encode() const;
    /// Throws if the bytes are not those of a sound plan.
    static Plan decode(ByteView bytes);

    friend bool operator==(const Plan&, const Plan&) = default;
};

}  // namespace lazywarp::detail
