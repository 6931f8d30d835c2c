#include "core/placement/placement.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Placement, GivesEachObjectOneRankAndOneIndex) {
    using detail::Placement;
    using detail::Plan;
    for (const auto rule : {Plan::Rule::block, Plan::Rule::round_robin, Plan::Rule::table}) {
        for (std::uint32_t size = 0; size < 9 * 30; ++size) {
            const std::uint32_t ranks = size % 9 + 1;
            const ObjectId objects = size / 9;
            Plan plan{rule, objects, ranks, size % 4};
            for (ObjectId grain = 0; grain < Plan::grains_of(objects, plan.grain_bits); ++grain) {
                plan.table.edit().push_back(grain * grain % ranks);
            }
            ObjectId hosted = 0;
            for (std::uint32_t rank = 0; rank <= ranks; ++rank) {
                const Placement placement(plan, rank);
                std::uint32_t index = 0;
                for (ObjectId id = 0; id < objects; ++id) {
                    ASSERT_EQ(placement.is_local(id), placement.rank_of(id) == rank);
                    ASSERT_EQ(placement.rank_of(id), plan.rank_of(id));
                    if (!placement.is_local(id)) continue;
                    ASSERT_EQ(placement.local_index(id), index);
                    ASSERT_EQ(placement.id_at(index++), id);
                }
                ASSERT_EQ(placement.local_count(), index);
                hosted += index;
            }
            ASSERT_EQ(hosted, objects);
        }
    }
}

TEST(Placement, RefusesAPartThatDoesNotExist) {
    const auto setup = [](Model& model) {
        model.add<int>(4);
        model.place([](ObjectId id, std::size_t) { return id; });
    };
    EXPECT_THAT(run_model(setup, "", {.ranks = 2}).error, HasSubstr("object 2 in part 2 of 2"));
}

TEST(Placement, AModelsOwnIsExactAndSmallWhereItHasRunsOrARule) {
    using detail::Plan;
    constexpr ObjectId side = 300;
    const std::vector<std::pair<Plan::Rule, std::function<std::uint32_t(ObjectId)>>> cases{
        {Plan::Rule::runs, [](ObjectId id) { return id / side / 30 * 10 + id % side / 30; }},
        {Plan::Rule::round_robin, [](ObjectId id) { return id % 100; }},
        {Plan::Rule::table, [](ObjectId id) { return id < 500 ? id % 100 : id * id % 97; }}};
    for (const auto& [rule, rank_of] : cases) {
        const Plan plan = Plan::decode(Plan::of(side * side, 100, rank_of).encode());
        EXPECT_EQ(plan.rule, rule);
        const detail::Placement placement(plan, 16);
        std::uint32_t here = 0;
        for (ObjectId id = 0; id < side * side; ++id) {
            ASSERT_EQ(placement.rank_of(id), rank_of(id));
            ASSERT_EQ(placement.is_local(id), rank_of(id) == 16);
            if (!placement.is_local(id)) continue;
            ASSERT_EQ(placement.id_at(here), id);
            ASSERT_EQ(placement.local_index(id), here++);
        }
        EXPECT_EQ(placement.local_count(), here);
    }
}

}  // namespace lazywarp::test
