#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/balance/graph.hpp"
#include "core/balance/negligible.hpp"
#include "core/balance/survey.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// Makes plans from a survey, and forecasts how long the surveyed events would take under any plan.
///
/// A plan is of one of two kinds. A *compact* plan gives each rank one region of neighbouring objects, which
/// makes for the least traffic. An *interleaved* plan deals many narrow stripes of ids, or small regions, to
/// the ranks in turn. It has more traffic, but stays even when the load moves on.
class Planner {
public:
    struct Forecast {
        /// How long the surveyed events would take.
        double seconds = 0;
        /// The share of the events that cross ranks.
        double crossing = 0;
        /// The share of the ranks' time in which they wait for the busiest.
        double waiting = 0;
    };
    struct Proposal {
        Plan plan;
        Forecast forecast;
        bool is_interleaved = false;
    };

    /// `crossing_seconds` is what an event costs more, over all ranks, if it crosses. The survey must outlive
    /// the planner.
    Planner(const Survey& survey, double crossing_seconds);

    Forecast forecast(const Plan& plan) const;
    /// The best plan for as many ranks as `start` has. An interleaved plan wins unless it is over `premium`
    /// times as slow as the compact one. That one starts from `start` for objects that the survey has missed.
    Proposal propose(const Plan& start, double premium) const;

private:
    /// The survey as a graph, with a vertex for each grain of consecutive ids that it has seen.
    struct GrainGraph {
        std::uint32_t grain_bits;
        std::vector<std::uint32_t> grain_of_vertex;
        Graph graph;
    };

    /// How many of a rank's last samples are kept out of the graph's edges. A plan fits the edges that it was
    /// made from too well, so only others can tell what traffic it would really have.
    static std::size_t held_back(const Survey::Part& part);
    template <class RankOf>
    double crossing_share_under(RankOf rank_of) const;
    double seconds_of_busiest_ranks(const Plan& plan) const;
    /// The sum of the speeds of the first so many ranks.
    double total_speed(std::uint32_t ranks) const;
    /// The share of the load that each of the first so many ranks should get.
    std::vector<double> shares_of(std::uint32_t ranks) const;
    std::uint32_t finest_grain_bits(ObjectId objects) const;

    GrainGraph graph_of_grains(ObjectId objects) const;
    Plan compact_plan(const GrainGraph& grains, const Plan& start) const;
    std::uint32_t stripe_bits(const Plan& start) const;
    Plan striped_plan(const Plan& start) const;
    Plan plan_of_small_regions(GrainGraph grains, const Plan& stripes) const;
    Proposal with_forecast(Plan plan) const;

    const Survey& survey_;
    double crossing_seconds_;
    // The number of events that the samples stand for, and their cost.
    double events_ = negligible_amount;
    double seconds_ = negligible_load;
};

}  // namespace lazywarp::detail
