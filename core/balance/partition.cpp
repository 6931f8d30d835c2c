#include "core/balance/partition.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "core/balance/clusters.hpp"
#include "core/balance/metis.hpp"
#include "core/balance/negligible.hpp"

namespace lazywarp::detail {
namespace {

/// How full each part is. A part that has just its share of the load has a fullness of 1.
class PartFullness {
public:
    PartFullness(const Graph& graph, std::span<const double> shares)
        : shares_(shares), total_load_(graph.total_load() + negligible_load), fullness_(shares.size()) {}

    double of(std::uint32_t part) const { return fullness_[part]; }
    /// What it would be with this much more load.
    double with(std::uint32_t part, double load) const {
        return fullness_[part] + load / (total_load_ * shares_[part]);
    }
    void add(std::uint32_t part, double load) { fullness_[part] = with(part, load); }
    std::uint32_t emptiest() const {
        return static_cast<std::uint32_t>(std::ranges::min_element(fullness_) - fullness_.begin());
    }

private:
    std::span<const double> shares_;
    double total_load_;
    std::vector<double> fullness_;
};

/// Improves a division by moving single vertices to the part where they save most: in traffic, and in the
/// time for which other parts wait for their own.
class PartRefiner {
public:
    PartRefiner(const Graph& graph, std::span<const double> shares, std::vector<std::uint32_t>& part_of)
        : graph_(graph), part_of_(part_of), fullness_(graph, shares), traffic_(shares.size()) {
        for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
            fullness_.add(part_of[vertex], graph.loads[vertex]);
        }
        emptiest_ = fullness_.emptiest();
    }

    void refine() {
        // The run stands still meanwhile, so a large graph gets fewer passes.
        constexpr std::uint32_t large_graph = 8192;
        constexpr int passes_if_large = 2;
        constexpr int passes_if_small = 6;
        // A pass that moves no more than one vertex in so many is the last.
        constexpr std::uint32_t settled_one_in = 64;

        const int most_passes = graph_.size() > large_graph ? passes_if_large : passes_if_small;
        for (int pass = 0; pass < most_passes; ++pass) {
            const std::uint32_t moved = move_vertices();
            if (moved <= graph_.size() / settled_one_in) break;
        }
    }

private:
    /// Between parts whose fullness differs by this much or more, to move a second of load saves a second of
    /// waiting. A smaller difference counts in proportion, so that traffic can outweigh it.
    static constexpr double tolerance = 0.04;

    /// Makes one pass, and returns how many vertices it has moved.
    std::uint32_t move_vertices() {
        std::uint32_t moved = 0;
        for (std::uint32_t vertex = 0; vertex < graph_.size(); ++vertex) {
            const std::uint32_t own = part_of_[vertex];
            const bool is_about_even = fullness_.of(own) - fullness_.of(emptiest_) < tolerance / 2;
            if (is_about_even && !is_on_border(vertex)) continue;
            const std::uint32_t best = best_part_for(vertex);
            if (best == own) continue;
            const double load = graph_.loads[vertex];
            fullness_.add(own, -load);
            fullness_.add(best, load);
            part_of_[vertex] = best;
            emptiest_ = fullness_.emptiest();
            ++moved;
        }
        return moved;
    }

    /// Most vertices are not, so this avoids a branch for each link.
    bool is_on_border(std::uint32_t vertex) const {
        const std::uint32_t own = part_of_[vertex];
        std::uint32_t differences = 0;
        for (const Graph::Link& link : graph_.links_of(vertex)) differences |= part_of_[link.to] ^ own;
        return differences != 0;
    }

    /// The candidates are its own part, those of its neighbours, and the emptiest.
    std::uint32_t best_part_for(std::uint32_t vertex) {
        traffic_.count(graph_.links_of(vertex), part_of_);
        const std::uint32_t own = part_of_[vertex];
        const double load = graph_.loads[vertex];
        std::uint32_t best = own;
        double best_saving = 0;
        const auto consider = [&](std::uint32_t part) {
            // The difference halfway through the move is its mean over the move.
            const double difference = fullness_.with(own, -load / 2) - fullness_.with(part, load / 2);
            const float traffic_saved = traffic_.to(part) - traffic_.to(own);
            const double saving = traffic_saved + load * std::min(difference / tolerance, 1.0);
            if (part != own && saving > best_saving) {
                best = part;
                best_saving = saving;
            }
        };
        for (const std::uint32_t part : traffic_.labels()) consider(part);
        consider(emptiest_);
        return best;
    }

    const Graph& graph_;
    std::vector<std::uint32_t>& part_of_;
    PartFullness fullness_;
    TrafficByLabel traffic_;
    std::uint32_t emptiest_ = 0;
};

/// Gives each vertex, from the heaviest down, to the emptiest part. It takes no notice of traffic.
std::vector<std::uint32_t> deal_heaviest_first(const Graph& graph, std::span<const double> shares) {
    std::vector<std::uint32_t> order(graph.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](std::uint32_t a, std::uint32_t b) { return graph.loads[a] > graph.loads[b]; });
    std::vector<std::uint32_t> part_of(graph.size());
    PartFullness fullness(graph, shares);
    for (const std::uint32_t vertex : order) {
        part_of[vertex] = fullness.emptiest();
        fullness.add(part_of[vertex], graph.loads[vertex]);
    }
    return part_of;
}

/// Divides the graph of this one's clusters. Returns nothing if the graph is small already, or hardly
/// shrinks.
std::optional<std::vector<std::uint32_t>> partition_by_clusters(const Graph& graph,
                                                                std::span<const double> shares) {
    // A graph is small up to the larger of these sizes. METIS takes longer for more vertices, but needs
    // enough of them to make the parts even.
    constexpr std::size_t few_vertices = 1024;
    constexpr std::size_t few_vertices_per_part = 32;
    // Few clusters fill up, so one may have this many times the mean load of a small graph's vertex.
    constexpr double room_in_a_cluster = 4;
    // Clusters must save one vertex in so many, or the recursion would be deep for little gain.
    constexpr std::uint32_t shrinks_by_one_in = 8;

    const std::size_t small_size = std::max(few_vertices, few_vertices_per_part * shares.size());
    if (graph.size() <= small_size) return std::nullopt;
    const double most_load = room_in_a_cluster * graph.total_load() / static_cast<double>(small_size);
    const std::vector<std::uint32_t> cluster_of = find_clusters(graph, most_load);
    const Graph coarse = graph.contracted(cluster_of);
    if (coarse.size() >= graph.size() / shrinks_by_one_in * (shrinks_by_one_in - 1)) return std::nullopt;

    const std::vector<std::uint32_t> part_of_cluster = partition(coarse, shares);
    std::vector<std::uint32_t> part_of(graph.size());
    for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
        part_of[vertex] = part_of_cluster[cluster_of[vertex]];
    }
    return part_of;
}

}  // namespace

std::vector<std::uint32_t> partition(const Graph& graph, std::span<const double> shares) {
    std::optional<std::vector<std::uint32_t>> part_of = partition_by_clusters(graph, shares);
    if (!part_of) part_of = ask_metis(graph, shares);
    if (!part_of) part_of = deal_heaviest_first(graph, shares);
    PartRefiner(graph, shares, *part_of).refine();
    return std::move(*part_of);
}

}  // namespace lazywarp::detail
