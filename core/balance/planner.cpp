#include "core/balance/planner.hpp"

#include <map>
#include <numeric>

#include "core/balance/partition.hpp"

namespace lazywarp::detail {
namespace {

/// Traffic up to this share of the work is not worth avoiding.
constexpr double slight_traffic = 0.02;

/// `plan` as a table with these grains.
Plan tabulate(const Plan& plan, std::uint32_t grain_bits) {
    Plan table{Plan::Rule::table, plan.objects, plan.ranks, grain_bits};
    table.table.edit().resize(Plan::grains_of(plan.objects, grain_bits));
    for (std::uint32_t grain = 0; grain < table.table->size(); ++grain)
        table.table.edit()[grain] = plan.rank_of(grain << grain_bits);
    return table;
}

/// Gives each part the rank that has most of it already, as far as that is free and as fast.
std::vector<std::uint32_t> match_ranks(
    const std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t>& overlaps,
    std::span<const double> shares) {
    std::vector<std::pair<std::pair<std::uint32_t, std::uint32_t>, std::size_t>> largest(overlaps.begin(),
                                                                                         overlaps.end());
    std::stable_sort(largest.begin(), largest.end(),
                     [](const auto& a, const auto& b) { return a.second > b.second; });
    std::vector<std::uint32_t> rank_of(shares.size());
    std::iota(rank_of.begin(), rank_of.end(), 0);
    std::vector<std::uint32_t> part_at = rank_of;
    std::vector<bool> is_matched(shares.size());
    for (const auto& [pair, overlap] : largest) {
        const auto [part, rank] = pair;
        const std::uint32_t other = part_at[rank];
        if (is_matched[part] || is_matched[other] || shares[part] != shares[rank]) continue;
        std::swap(part_at[rank], part_at[rank_of[part]]);
        std::swap(rank_of[part], rank_of[other]);
        is_matched[part] = true;
    }
    return rank_of;
}

/// Where neighbouring ids have mostly come out together, a grain of which nothing is known joins the one
/// before.
void fill_gaps(std::vector<std::uint32_t>& table, const std::vector<bool>& is_known) {
    std::size_t pairs = 0;
    std::size_t alike = 0;
    for (std::size_t grain = 1; grain < table.size(); ++grain) {
        if (is_known[grain - 1] && is_known[grain]) ++pairs, alike += table[grain - 1] == table[grain];
    }
    if (4 * alike <= 3 * pairs) return;
    constexpr std::size_t widest_gap = 16;
    std::size_t gap = widest_gap;
    for (std::size_t grain = 0; grain < table.size(); ++grain) {
        gap = is_known[grain] ? 0 : gap + 1;
        if (gap > 0 && gap < widest_gap) table[grain] = table[grain - 1];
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

template <class RankOf>
double Planner::crossing_under(RankOf rank_of) const {
    double crossing = 0;
    double all = 1e-9;
    for (const Survey::Part& part : survey_.parts) {
        std::size_t count = 0;
        for (const Sampler::Sample& sample : std::span(part.samples).last(held_back(part)))
            count += rank_of(sample.from) != rank_of(sample.to);
        crossing += static_cast<double>(count) * part.stride;
        all += static_cast<double>(held_back(part)) * part.stride;
    }
    return crossing / all;
}

// The ranks must keep pace in each slice of virtual time, and not only in total.
Planner::Forecast Planner::forecast(const Plan& plan) const {
    const std::size_t slices = std::clamp<std::size_t>(survey_.size() / plan.ranks / 2048, 1, 32);
    const double slices_per_time = survey_.span > 0 ? static_cast<double>(slices) / survey_.span : 0;
    std::vector<double> loads(slices * plan.ranks);
    for (const Survey::Part& part : survey_.parts) {
        for (const Sampler::Sample& sample : part.samples) {
            const double slice =
                std::min(std::max(0.0, sample.time * slices_per_time), static_cast<double>(slices - 1));
            loads[static_cast<std::size_t>(slice) * plan.ranks + plan.rank_of(sample.to)] +=
                sample.seconds * part.stride;
        }
    }
    double busiest_seconds = 1e-12;
    for (std::size_t slice = 0; slice < slices; ++slice) {
        double longest = 0;
        for (std::uint32_t rank = 0; rank < plan.ranks; ++rank)
            longest = std::max(longest, loads[slice * plan.ranks + rank] / survey_.speeds[rank]);
        busiest_seconds += longest;
    }
    const double speed = std::reduce(survey_.speeds.begin(), survey_.speeds.begin() + plan.ranks);
    const double crossing = crossing_under([&](ObjectId id) { return plan.rank_of(id); });
    return {busiest_seconds + crossing * events_ * crossing_seconds_ / speed, crossing,
            std::max(1 - seconds_ / speed / busiest_seconds, 0.0)};
}

std::vector<double> Planner::shares_of(std::uint32_t ranks) const {
    std::vector<double> shares(survey_.speeds.begin(), survey_.speeds.begin() + ranks);
    const double total = std::reduce(shares.begin(), shares.end());
    for (double& share : shares) share /= total;
    return shares;
}

Planner::Sketch Planner::sketch(const Plan& start) const {
    constexpr std::uint32_t unseen = ~std::uint32_t{0};
    // Fewer than two samples for each grain would show too little of its neighbours.
    std::uint32_t bits =
        Plan::finest_grain_bits(start.objects, static_cast<std::uint32_t>(survey_.speeds.size()));
    while (Plan::grains_of(start.objects, bits) > std::max<std::size_t>(survey_.size() / 2, 16384)) ++bits;

    std::vector<std::uint32_t> vertex_of(Plan::grains_of(start.objects, bits), unseen);
    std::vector<std::uint32_t> grains;
    std::vector<float> loads;
    const auto vertex = [&](ObjectId id) {
        std::uint32_t& number = vertex_of[id >> bits];
        if (number != unseen) return number;
        grains.push_back(id >> bits);
        loads.push_back(0);
        return number = static_cast<std::uint32_t>(grains.size() - 1);
    };
    std::vector<Graph::Edge> edges;
    edges.reserve(survey_.size());
    for (const Survey::Part& part : survey_.parts) {
        const auto traffic = static_cast<float>(crossing_seconds_ * part.stride);
        for (std::size_t index = 0; index < part.samples.size(); ++index) {
            const Sampler::Sample& sample = part.samples[index];
            const std::uint32_t to = vertex(sample.to);
            loads[to] += sample.seconds * part.stride;
            if (index + held_back(part) < part.samples.size() && sample.from != sample.to)
                edges.push_back({vertex(sample.from), to, traffic});
        }
    }
    return {bits, std::move(grains), Graph(std::move(loads), edges)};
}

Plan Planner::divide(const Sketch& sketch, const Plan& start) const {
    const std::vector<double> shares = shares_of(start.ranks);
    const std::vector<std::uint32_t> part_of = partition(sketch.graph, shares);
    Plan plan = tabulate(start, sketch.grain_bits);
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> overlaps;
    const std::size_t step = part_of.size() / (256 * shares.size()) + 1;
    for (std::size_t vertex = 0; vertex < part_of.size(); vertex += step)
        ++overlaps[{part_of[vertex], (*plan.table)[sketch.grains[vertex]]}];
    const std::vector<std::uint32_t> rank_of = match_ranks(overlaps, shares);
    std::vector<bool> is_known(plan.table->size());
    for (std::uint32_t vertex = 0; vertex < part_of.size(); ++vertex) {
        plan.table.edit()[sketch.grains[vertex]] = rank_of[part_of[vertex]];
        is_known[sketch.grains[vertex]] = !sketch.graph.links_of(vertex).empty();
    }
    fill_gaps(plan.table.edit(), is_known);
    return plan;
}

// The narrowest stripes of ids with slight traffic, but at least 32 for each rank.
Plan Planner::stripe(const Plan& start) const {
    std::uint32_t bits =
        Plan::finest_grain_bits(start.objects, static_cast<std::uint32_t>(survey_.speeds.size()));
    const auto traffic = [&] {
        return crossing_under([&](ObjectId id) { return (id >> bits) % start.ranks; }) * events_ *
               crossing_seconds_;
    };
    while (start.objects >> bits >= 64 * start.ranks && traffic() > slight_traffic * seconds_) ++bits;

    // Each in turn, but a slow rank misses some turns.
    const double fastest = *std::max_element(survey_.speeds.begin(), survey_.speeds.begin() + start.ranks);
    std::vector<double> credits(start.ranks);
    Plan plan{Plan::Rule::table, start.objects, start.ranks, bits};
    for (std::uint32_t rank = 0; plan.table->size() < Plan::grains_of(start.objects, bits);
         rank = (rank + 1) % start.ranks) {
        if ((credits[rank] += survey_.speeds[rank] / fastest) < 1) continue;
        credits[rank] -= 1;
        plan.table.edit().push_back(rank);
    }
    return plan;
}

// Where ids tell nothing of neighbours: many compact pieces of one size, dealt in turn.
Plan Planner::deal_pieces(Sketch sketch, const Plan& stripes) const {
    const std::size_t pieces =
        std::max<std::size_t>(std::min(32U, sketch.graph.size() / stripes.ranks / 16), 1) * stripes.ranks;
    std::fill(sketch.graph.loads.begin(), sketch.graph.loads.end(),
              static_cast<float>(seconds_ / sketch.graph.size()));
    const std::vector<double> rank_shares = shares_of(stripes.ranks);
    std::vector<double> shares;
    for (std::size_t piece = 0; piece < pieces; ++piece)
        shares.push_back(rank_shares[piece % stripes.ranks] * stripes.ranks / static_cast<double>(pieces));
    const std::vector<std::uint32_t> piece_of = partition(sketch.graph, shares);
    Plan plan = tabulate(stripes, sketch.grain_bits);
    for (std::size_t vertex = 0; vertex < piece_of.size(); ++vertex)
        plan.table.edit()[sketch.grains[vertex]] = piece_of[vertex] % stripes.ranks;
    return plan;
}

Planner::Proposal Planner::propose(const Plan& start, double premium) const {
    const auto judged = [&](Plan plan, bool is_interleaved) {
        const Forecast expected = forecast(plan);
        return Proposal{std::move(plan), expected, is_interleaved};
    };
    if (survey_.size() == 0) return judged(start, false);
    Proposal interleaved = judged(stripe(start), true);
    const double ideal = seconds_ / std::reduce(survey_.speeds.begin(), survey_.speeds.begin() + start.ranks);
    if (interleaved.forecast.seconds <= std::min(premium, 1.05) * ideal) return interleaved;

    Sketch seen = sketch(start);
    Proposal divided = judged(divide(seen, start), false);
    if (premium > 1.1) {
        Proposal pieces = judged(deal_pieces(std::move(seen), interleaved.plan), true);
        if (pieces.forecast.seconds < 0.95 * interleaved.forecast.seconds) interleaved = std::move(pieces);
    }
    return interleaved.forecast.seconds <= premium * divided.forecast.seconds ? interleaved : divided;
}

}  // namespace lazywarp::detail
