#include "core/balance/planner.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "core/balance/partition.hpp"
#include "core/balance/rank_matching.hpp"

namespace lazywarp::detail {
namespace {

/// `plan` as a table with grains of this size. Each grain goes where `plan` has its first object.
Plan as_table(const Plan& plan, std::uint32_t grain_bits) {
    Plan table{Plan::Rule::table, plan.objects, plan.ranks, grain_bits};
    table.table.edit().resize(Plan::grains_of(plan.objects, grain_bits));
    for (std::uint32_t grain = 0; grain < table.table->size(); ++grain) {
        table.table.edit()[grain] = plan.rank_of(grain << grain_bits);
    }
    return table;
}

/// Whether consecutive grains, of those whose traffic is known, have mostly come out on the same rank.
bool do_ids_show_neighbours(const std::vector<std::uint32_t>& rank_of_grain,
                            const std::vector<bool>& is_known) {
    // This lies well above the half that chance would give on two ranks.
    constexpr double least_share_together = 0.75;

    double pairs = 0;
    double pairs_together = 0;
    for (std::size_t grain = 1; grain < rank_of_grain.size(); ++grain) {
        if (!is_known[grain - 1] || !is_known[grain]) continue;
        ++pairs;
        if (rank_of_grain[grain - 1] == rank_of_grain[grain]) ++pairs_together;
    }
    return pairs_together > least_share_together * pairs;
}

/// Puts each grain whose traffic is not known on the rank of the grain before it.
void fill_gaps_between_grains(std::vector<std::uint32_t>& rank_of_grain, const std::vector<bool>& is_known) {
    // A grain this far from a known one is left where it is, or a whole quiet region would go to one rank.
    constexpr std::size_t too_far = 16;

    std::size_t distance = too_far;
    for (std::size_t grain = 0; grain < rank_of_grain.size(); ++grain) {
        if (is_known[grain]) {
            distance = 0;
            continue;
        }
        ++distance;
        if (distance < too_far) rank_of_grain[grain] = rank_of_grain[grain - 1];
    }
}

}  // namespace

Planner::Planner(const Survey& survey, double crossing_seconds)
    : survey_(survey), crossing_seconds_(crossing_seconds) {
    for (const Survey::Part& part : survey.parts) {
        events_ += static_cast<double>(part.samples.size()) * part.stride;
        for (const Sampler::Sample& sample : part.samples) seconds_ += sample.seconds * part.stride;
    }
}

std::size_t Planner::held_back(const Survey::Part& part) {
    // To hold back more would give better forecasts, but worse plans.
    constexpr std::size_t one_in = 8;
    return part.samples.size() / one_in;
}

double Planner::total_speed(std::uint32_t ranks) const {
    return std::reduce(survey_.speeds.begin(), survey_.speeds.begin() + ranks);
}

std::vector<double> Planner::shares_of(std::uint32_t ranks) const {
    std::vector<double> shares(survey_.speeds.begin(), survey_.speeds.begin() + ranks);
    const double total = total_speed(ranks);
    for (double& share : shares) share /= total;
    return shares;
}

std::uint32_t Planner::finest_grain_bits(ObjectId objects) const {
    const auto all_ranks = static_cast<std::uint32_t>(survey_.speeds.size());
    return Plan::finest_grain_bits(objects, all_ranks);
}

// Forecasts.

Planner::Forecast Planner::forecast(const Plan& plan) const {
    const double busiest_seconds = seconds_of_busiest_ranks(plan);
    const double speed = total_speed(plan.ranks);
    const double crossing = crossing_share_under([&](ObjectId id) { return plan.rank_of(id); });
    const double traffic_seconds = crossing * events_ * crossing_seconds_ / speed;
    const double even_seconds = seconds_ / speed;
    return {.seconds = busiest_seconds + traffic_seconds,
            .crossing = crossing,
            .waiting = std::max(1 - even_seconds / busiest_seconds, 0.0)};
}

template <class RankOf>
double Planner::crossing_share_under(RankOf rank_of) const {
    double crossing = 0;
    double all = negligible_amount;
    for (const Survey::Part& part : survey_.parts) {
        const auto samples = std::span(part.samples).last(held_back(part));
        const auto count = std::ranges::count_if(samples, [&](const Sampler::Sample& sample) {
            return rank_of(sample.from) != rank_of(sample.to);
        });
        crossing += static_cast<double>(count) * part.stride;
        all += static_cast<double>(samples.size()) * part.stride;
    }
    return crossing / all;
}

/// The ranks must keep pace all the time, and not only in total. So this cuts the survey into slices of
/// virtual time, and adds up what the busiest rank takes in each.
double Planner::seconds_of_busiest_ranks(const Plan& plan) const {
    // With fewer samples for each rank in a slice, chance would look like an uneven load.
    constexpr std::size_t least_samples = 2048;
    constexpr std::size_t most_slices = 32;

    const auto slices = std::clamp<std::size_t>(survey_.size() / plan.ranks / least_samples, 1, most_slices);
    const auto last_slice = static_cast<double>(slices - 1);
    const double slices_per_time = survey_.span > 0 ? static_cast<double>(slices) / survey_.span : 0;
    std::vector<double> loads(slices * plan.ranks);
    for (const Survey::Part& part : survey_.parts) {
        for (const Sampler::Sample& sample : part.samples) {
            const double position = std::max(0.0, sample.time * slices_per_time);
            const auto slice = static_cast<std::size_t>(std::min(position, last_slice));
            loads[slice * plan.ranks + plan.rank_of(sample.to)] += sample.seconds * part.stride;
        }
    }
    double seconds = negligible_load;
    for (std::size_t slice = 0; slice < slices; ++slice) {
        double longest = 0;
        for (std::uint32_t rank = 0; rank < plan.ranks; ++rank) {
            longest = std::max(longest, loads[slice * plan.ranks + rank] / survey_.speeds[rank]);
        }
        seconds += longest;
    }
    return seconds;
}

// Plans.

Planner::Proposal Planner::propose(const Plan& start, double premium) const {
    // Stripes that come within this factor of a perfect plan are taken without the cost of dividing a graph.
    constexpr double nearly_perfect = 1.05;
    // Small regions cost a second division of the graph, so they are tried only where interleaving is worth
    // much. They must then take less than this share of the stripes' time.
    constexpr double least_premium_for_regions = 1.1;
    constexpr double most_time_of_regions = 0.95;

    if (survey_.size() == 0) return with_forecast(start);
    Proposal interleaved = with_forecast(striped_plan(start));
    interleaved.is_interleaved = true;
    const double perfect_seconds = seconds_ / total_speed(start.ranks);
    if (interleaved.forecast.seconds <= std::min(premium, nearly_perfect) * perfect_seconds)
        return interleaved;

    GrainGraph grains = graph_of_grains(start.objects);
    Proposal compact = with_forecast(compact_plan(grains, start));
    if (premium > least_premium_for_regions) {
        Proposal regions = with_forecast(plan_of_small_regions(std::move(grains), interleaved.plan));
        regions.is_interleaved = true;
        if (regions.forecast.seconds < most_time_of_regions * interleaved.forecast.seconds) {
            interleaved = std::move(regions);
        }
    }
    if (interleaved.forecast.seconds <= premium * compact.forecast.seconds) return interleaved;
    return compact;
}

Planner::Proposal Planner::with_forecast(Plan plan) const {
    const Forecast expected = forecast(plan);
    return {std::move(plan), expected};
}

Planner::GrainGraph Planner::graph_of_grains(ObjectId objects) const {
    // Grains are made larger until each has so many samples, as fewer would show too little of its
    // neighbours. But a graph may always have `few_grains`, so that a small model moves object by object.
    constexpr std::size_t least_samples_per_grain = 2;
    constexpr std::size_t few_grains = 16384;
    constexpr std::uint32_t no_vertex = std::numeric_limits<std::uint32_t>::max();

    const std::size_t most_grains = std::max(survey_.size() / least_samples_per_grain, few_grains);
    std::uint32_t grain_bits = finest_grain_bits(objects);
    while (Plan::grains_of(objects, grain_bits) > most_grains) ++grain_bits;

    std::vector<std::uint32_t> vertex_of_grain(Plan::grains_of(objects, grain_bits), no_vertex);
    std::vector<std::uint32_t> grain_of_vertex;
    std::vector<float> loads;
    const auto find_or_add_vertex = [&](ObjectId id) {
        const std::uint32_t grain = id >> grain_bits;
        if (vertex_of_grain[grain] == no_vertex) {
            vertex_of_grain[grain] = static_cast<std::uint32_t>(grain_of_vertex.size());
            grain_of_vertex.push_back(grain);
            loads.push_back(0);
        }
        return vertex_of_grain[grain];
    };
    std::vector<Graph::Edge> edges;
    edges.reserve(survey_.size());
    for (const Survey::Part& part : survey_.parts) {
        const auto traffic = static_cast<float>(crossing_seconds_ * part.stride);
        const std::size_t first_held_back = part.samples.size() - held_back(part);
        for (std::size_t index = 0; index < part.samples.size(); ++index) {
            const Sampler::Sample& sample = part.samples[index];
            const std::uint32_t to = find_or_add_vertex(sample.to);
            loads[to] += sample.seconds * part.stride;
            if (index >= first_held_back || sample.from == sample.to) continue;
            const std::uint32_t from = find_or_add_vertex(sample.from);
            edges.push_back({from, to, traffic});
        }
    }
    return {grain_bits, std::move(grain_of_vertex), Graph(std::move(loads), edges)};
}

Plan Planner::compact_plan(const GrainGraph& grains, const Plan& start) const {
    const std::vector<double> shares = shares_of(start.ranks);
    const std::vector<std::uint32_t> part_of = partition(grains.graph, shares);
    Plan plan = as_table(start, grains.grain_bits);
    std::vector<std::uint32_t>& rank_of_grain = plan.table.edit();

    std::vector<std::uint32_t> present_rank_of;
    present_rank_of.reserve(part_of.size());
    for (const std::uint32_t grain : grains.grain_of_vertex) present_rank_of.push_back(rank_of_grain[grain]);
    const std::vector<std::uint32_t> rank_of_part = match_parts_to_ranks(part_of, present_rank_of, shares);

    std::vector<bool> is_known(rank_of_grain.size());
    for (std::uint32_t vertex = 0; vertex < part_of.size(); ++vertex) {
        const std::uint32_t grain = grains.grain_of_vertex[vertex];
        rank_of_grain[grain] = rank_of_part[part_of[vertex]];
        is_known[grain] = !grains.graph.links_of(vertex).empty();
    }
    if (do_ids_show_neighbours(rank_of_grain, is_known)) fill_gaps_between_grains(rank_of_grain, is_known);
    return plan;
}

/// A stripe has 2 to this power of ids. Narrow stripes share a load more evenly, so these are the narrowest
/// whose traffic is slight.
std::uint32_t Planner::stripe_bits(const Plan& start) const {
    // Traffic that costs up to this share of the events' time is not worth avoiding.
    constexpr double slight_traffic = 0.02;
    // With fewer stripes, a busy region might not reach all ranks.
    constexpr std::uint32_t least_stripes_per_rank = 32;

    std::uint32_t bits = finest_grain_bits(start.objects);
    while ((start.objects >> bits) >= 2 * least_stripes_per_rank * start.ranks) {
        const double crossing = crossing_share_under([&](ObjectId id) { return (id >> bits) % start.ranks; });
        const bool is_heavy = crossing * events_ * crossing_seconds_ > slight_traffic * seconds_;
        if (!is_heavy) break;
        ++bits;
    }
    return bits;
}

/// Deals stripes of consecutive ids to the ranks in turn. A slow rank misses some of its turns.
Plan Planner::striped_plan(const Plan& start) const {
    Plan plan{Plan::Rule::table, start.objects, start.ranks, stripe_bits(start)};
    const std::size_t stripes = Plan::grains_of(plan.objects, plan.grain_bits);
    const double fastest = *std::max_element(survey_.speeds.begin(), survey_.speeds.begin() + plan.ranks);
    std::vector<double> stripes_earned(plan.ranks);
    for (std::uint32_t rank = 0; plan.table->size() < stripes; rank = (rank + 1) % plan.ranks) {
        stripes_earned[rank] += survey_.speeds[rank] / fastest;
        if (stripes_earned[rank] < 1) continue;
        stripes_earned[rank] -= 1;
        plan.table.edit().push_back(rank);
    }
    return plan;
}

/// Divides the graph into many small regions, and deals those to the ranks in turn. It interleaves a model
/// whose ids tell nothing of its neighbours. Grains that the survey has missed stay where `stripes` has them.
Plan Planner::plan_of_small_regions(GrainGraph grains, const Plan& stripes) const {
    // More regions share a load more evenly, but have more traffic across their borders.
    constexpr std::uint32_t most_regions_per_rank = 32;
    constexpr std::uint32_t least_grains_per_region = 16;

    Graph& graph = grains.graph;
    const std::uint32_t ranks = stripes.ranks;
    const std::size_t regions_per_rank =
        std::clamp(graph.size() / ranks / least_grains_per_region, 1U, most_regions_per_rank);
    const std::size_t regions = regions_per_rank * ranks;

    // The load will move on, so all grains count alike.
    std::ranges::fill(graph.loads, static_cast<float>(seconds_ / graph.size()));
    const std::vector<double> rank_shares = shares_of(ranks);
    std::vector<double> shares(regions);
    for (std::size_t region = 0; region < regions; ++region) {
        shares[region] = rank_shares[region % ranks] * ranks / static_cast<double>(regions);
    }
    const std::vector<std::uint32_t> region_of = partition(graph, shares);

    Plan plan = as_table(stripes, grains.grain_bits);
    for (std::size_t vertex = 0; vertex < region_of.size(); ++vertex) {
        plan.table.edit()[grains.grain_of_vertex[vertex]] = region_of[vertex] % ranks;
    }
    return plan;
}

}  // namespace lazywarp::detail
