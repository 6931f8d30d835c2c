#pragma once

#include "core/balance/graph.hpp"
#include "core/balance/survey.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// Makes plans from a survey, and foretells how long its events would take under a plan.
class Planner {
public:
    struct Forecast {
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

    /// `crossing_seconds` is what an event costs more, over all ranks, if it crosses.
    Planner(const Survey& survey, double crossing_seconds);

    Forecast forecast(const Plan& plan) const;
    /// The best plan for as many ranks as `start` has, which is where it leaves the objects that it has not
    /// seen. An interleaved plan holds when the load moves on, and wins unless it is `premium` times as slow.
    Proposal propose(const Plan& start, double premium) const;

private:
    /// The grains that have been seen, as vertices.
    struct Sketch {
        std::uint32_t grain_bits;
        std::vector<std::uint32_t> grains;
        Graph graph;
    };

    /// The last samples of each rank make no plan, so that they can tell what traffic it would really have.
    static std::size_t held_back(const Survey::Part& part) { return part.samples.size() / 8; }
    template <class RankOf>
    double crossing_under(RankOf rank_of) const;
    std::vector<double> shares_of(std::uint32_t ranks) const;

    Sketch sketch(const Plan& start) const;
    Plan divide(const Sketch& sketch, const Plan& start) const;
    Plan stripe(const Plan& start) const;
    Plan deal_pieces(Sketch sketch, const Plan& stripes) const;

    const Survey& survey_;
    double crossing_seconds_;
    double events_ = 1e-9;
    double seconds_ = 1e-12;
};

}  // namespace lazywarp::detail
