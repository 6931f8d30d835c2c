#include "core/balance/planner.hpp"

#include <numeric>

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using detail::Plan;
using detail::Planner;
using detail::Survey;

/// `draw(time)` gives a sample for a time from 0 to 1.
Survey survey_of(std::size_t samples, std::vector<double> speeds,
                 const std::function<detail::Sampler::Sample(float)>& draw) {
    Survey survey{.span = 1, .parts = {{}}, .speeds = std::move(speeds)};
    for (std::size_t index = 0; index < samples; ++index)
        survey.parts[0].samples.push_back(draw(static_cast<float>(index) / static_cast<float>(samples)));
    return survey;
}

/// A square grid that wraps around, with ids in no order.
struct ShuffledGrid {
    explicit ShuffledGrid(ObjectId side) : side(side), id_of(side * side) {
        std::iota(id_of.begin(), id_of.end(), 0);
        for (ObjectId last = side * side - 1; last > 0; --last)
            std::swap(id_of[last], id_of[random.below(last + 1)]);
    }
    /// In one of so many rows from the first.
    detail::Sampler::Sample step(float time, ObjectId first_row, ObjectId rows) {
        const ObjectId row = (first_row + random.below(rows)) % side;
        const ObjectId column = random.below(side);
        const ObjectId next =
            random.chance(0.5) ? row * side + (column + 1) % side : (row + 1) % side * side + column;
        return {id_of[row * side + column], id_of[next], time, 1e-7F};
    }

    ObjectId side;
    std::vector<ObjectId> id_of;
    Random random{1, 0};
};

}  // namespace

TEST(Planner, FindsTheNeighboursInAShuffledGrid) {
    for (const std::uint32_t ranks : {2U, 3U, 16U}) {
        ShuffledGrid grid(128);
        const Survey survey =
            survey_of(80'000, std::vector(ranks, 1.0), [&](float time) { return grid.step(time, 0, 128); });
        const Planner planner(survey, 1e-7);
        const Plan block{.objects = 128 * 128, .ranks = ranks};
        EXPECT_GT(planner.forecast(block).crossing, 0.45);
        const Planner::Forecast found = planner.propose(block, 1.05).forecast;
        // The best division into squares cuts this share.
        EXPECT_LT(found.crossing, 2.5 * std::sqrt(ranks) / 128) << ranks;
        EXPECT_LT(found.waiting, 0.08) << ranks;
    }
}

TEST(Planner, LeavesEachPartOnTheRankThatHasMostOfIt) {
    constexpr ObjectId side = 64;
    constexpr std::uint32_t ranks = 3;
    ShuffledGrid grid(side);
    const Survey survey =
        survey_of(40'000, std::vector(ranks, 1.0), [&](float time) { return grid.step(time, 0, side); });
    const Planner planner(survey, 1e-7);
    Plan start = planner.propose({.objects = side * side, .ranks = ranks}, 1.05).plan;
    for (std::uint32_t turn = 0; turn < ranks; ++turn) {
        for (std::uint32_t& rank : start.table.edit()) rank = (rank + 1) % ranks;
        const Plan next = planner.propose(start, 1.05).plan;
        ObjectId moved = 0;
        for (ObjectId id = 0; id < start.objects; ++id) {
            if (next.rank_of(id) != start.rank_of(id)) ++moved;
        }
        EXPECT_LT(moved, start.objects / 10) << turn;
    }
}

TEST(Planner, SeesNoGainInRandomTraffic) {
    Random random(1, 0);
    const Survey survey = survey_of(40'000, {1, 1}, [&](float time) -> detail::Sampler::Sample {
        return {random.below(16'000U), random.below(16'000U), time, 1e-7F};
    });
    EXPECT_GT(Planner(survey, 1e-7).propose({.objects = 16'000, .ranks = 2}, 1.05).forecast.crossing, 0.47);
}

TEST(Planner, GivesLessToASlowRank) {
    for (const double crossing_seconds : {1e-7, 1e-10}) {
        ShuffledGrid grid(64);
        const Survey survey = survey_of(40'000, {1, 0.5}, [&](float time) { return grid.step(time, 0, 64); });
        const Plan plan = Planner(survey, crossing_seconds).propose({.objects = 4096, .ranks = 2}, 1.05).plan;
        double slow = 0;
        for (ObjectId id = 0; id < 4096; ++id) slow += plan.rank_of(id);
        EXPECT_NEAR(slow / 4096, 1.0 / 3, 0.03);
    }
}

TEST(Planner, InterleavesALoadThatMoves) {
    ShuffledGrid grid(128);
    const Survey survey = survey_of(
        120'000, {1, 1}, [&](float time) { return grid.step(time, static_cast<ObjectId>(time * 256), 32); });
    const Planner::Proposal found = Planner(survey, 5e-8).propose({.objects = 128 * 128, .ranks = 2}, 1.25);
    EXPECT_TRUE(found.is_interleaved);
    EXPECT_LT(found.forecast.crossing, 0.2);
    EXPECT_LT(found.forecast.waiting, 0.15);
}

TEST(Planner, CopesWithFewObjectsUnevenLoadsAndNoTraffic) {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
        Random random(seed, 0);
        const ObjectId objects = 1 + random.below(1U << random.below(13));
        const std::uint32_t ranks = 2 + random.below(1U << random.below(6));
        const double talks = random.below(3) / 2.0;
        const double skew = 1 + 8 * random.below(2);
        const Survey survey =
            survey_of(random.below(1U << random.below(14)), std::vector(ranks, 1.0),
                      [&](float time) -> detail::Sampler::Sample {
                          const auto to = static_cast<ObjectId>(std::pow(random.uniform(), skew) * objects);
                          return {random.chance(talks) ? random.below(objects) : to, to, time, 1e-7F};
                      });
        ::testing::internal::CaptureStdout();
        const Plan plan = Planner(survey, 1e-7)
                              .propose({.objects = objects, .ranks = ranks}, random.uniform(0.5, 1.5))
                              .plan;
        EXPECT_EQ(::testing::internal::GetCapturedStdout(), "") << seed;
        EXPECT_TRUE(Plan::decode(plan.encode()) == plan && plan.ranks == ranks && plan.objects == objects)
            << seed;
    }
}

TEST(Plan, HasAnEntryForEachOfAMillionObjectsOnAnyRanksButNotForFarMore) {
    for (const std::uint32_t ranks : {2U, 17U, 1024U, 65'536U})
        EXPECT_EQ(Plan::finest_grain_bits(1'048'576, ranks), 0U);
    EXPECT_EQ(Plan::finest_grain_bits(10'000'000, 16), 0U);
    constexpr ObjectId objects = 100'000'000;
    EXPECT_LE(Plan::grains_of(objects, Plan::finest_grain_bits(objects, 256)), objects / 16);
}

}  // namespace lazywarp::test
