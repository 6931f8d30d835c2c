#include "core/balance/link_plan.hpp"

#include "core/balance/bundles.hpp"
#include "core/balance/plan_file.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

using detail::Bundles;
using detail::Links;
using detail::Plan;

/// A torus whose columns have short links, and whose rows have long ones. Blocks of ids would cut the short.
Links torus_with_short_columns(ObjectId side) {
    Links links;
    links.add_rule([side](ObjectId id) {
        const ObjectId below = (id + side) % (side * side);
        const ObjectId right = id - id % side + (id + 1) % side;
        return std::vector<Links::Link>{{below, 0.025}, {right, 1}};
    });
    links.complete(side * side);
    return links;
}

Time shortest_link_cut_by(const Plan& plan, const Links& links) {
    Time shortest = forever;
    for (ObjectId id = 0; id < plan.objects; ++id) {
        for (const Links::Link& link : links.leaving(id)) {
            if (plan.rank_of(id) != plan.rank_of(link.to)) shortest = std::min(shortest, link.least_delay);
        }
    }
    return shortest;
}

ObjectId most_objects_on_a_rank(const Plan& plan) {
    std::vector<ObjectId> counts(plan.ranks);
    for (ObjectId id = 0; id < plan.objects; ++id) ++counts[plan.rank_of(id)];
    return *std::max_element(counts.begin(), counts.end());
}

/// Where the 12 sites of the campus are at the end of a run on three ranks.
Plan last_plan_of_campus(const std::string& options) {
    const ScratchFolder folder;
    const std::string path = folder / "plan.csv";
    expect_oracle_answer(campus, "", {.ranks = 3}, options + " --save-placement " + path);
    return detail::read_plan(path, 36);
}

}  // namespace

TEST(LinkPlan, CutsTheLongLinksAndSharesTheObjectsEvenly) {
    for (const ObjectId side : {16U, 64U}) {
        const Links links = torus_with_short_columns(side);
        for (const std::uint32_t ranks : {2U, 4U, 8U}) {
            const Plan plan = detail::plan_from_links(links, side * side, ranks);
            EXPECT_EQ(shortest_link_cut_by(plan, links), 1) << side << " on " << ranks;
            EXPECT_LE(most_objects_on_a_rank(plan), 1.15 * side * side / ranks) << side << " on " << ranks;
        }
    }
}

TEST(LinkPlan, IsWhereARunStarts) {
    const Plan plan = last_plan_of_campus("--placement model");
    for (ObjectId gate = 0; gate < 12; gate += 2) EXPECT_EQ(plan.rank_of(gate), plan.rank_of(gate + 1));
    EXPECT_EQ(most_objects_on_a_rank(plan), 12U);
}

TEST(LinkPlan, EveryPlacementKeepsGroupsWhole) {
    const ScratchFolder folder;
    const std::string file = folder.write("split.csv", "first,last,rank\n0,4,2\n5,19,0\n20,35,1\n");
    const std::vector<std::string> ways{"--placement block", "--placement round-robin", "--placement random",
                                        "--load-placement " + file};
    for (const std::string& options : ways) {
        const Plan plan = last_plan_of_campus(options);
        for (ObjectId id = 12; id < plan.objects; ++id)
            EXPECT_EQ(plan.rank_of(id), plan.rank_of(id % 12)) << options;
    }
}

TEST(Bundles, KeepANewPlanFromCuttingShorterLinksThanThePresentOne) {
    const Links links = torus_with_short_columns(16);
    const Plan by_columns{Plan::Rule::round_robin, 256, 4};
    const Plan by_rows{.objects = 256, .ranks = 4};
    const Plan folded{.objects = 256};
    EXPECT_EQ(shortest_link_cut_by(by_rows, links), 0.025);
    EXPECT_GE(shortest_link_cut_by(Bundles(links, by_columns, 4).kept_whole(by_rows), links), 1);
    EXPECT_GE(shortest_link_cut_by(Bundles(links, folded, 4).kept_whole(by_rows), links), 1);
    EXPECT_EQ(Bundles(links, by_rows, 4).kept_whole(by_rows), by_rows);
}

TEST(Bundles, LetShortLinksBeCutWhereRanksWouldElseBeIdle) {
    const Plan by_columns{Plan::Rule::round_robin, 256, 4};
    const Plan on_many{.objects = 256, .ranks = 32};
    EXPECT_EQ(Bundles(torus_with_short_columns(16), by_columns, 32).kept_whole(on_many), on_many);
}

}  // namespace lazywarp::test
