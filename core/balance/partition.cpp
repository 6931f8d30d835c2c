#include "core/balance/partition.hpp"

#include <algorithm>
#include <numeric>

#include "core/balance/metis.hpp"

namespace lazywarp::detail {
namespace {

/// How full each part is: 1 if it has just its share.
class Fills {
public:
    Fills(const Graph& graph, std::span<const double> shares)
        : shares_(shares), total_(graph.total_load() + 1e-12), fills_(shares.size()) {}

    double with(std::uint32_t part, double load) const {
        return fills_[part] + load / (total_ * shares_[part]);
    }
    void add(std::uint32_t part, double load) { fills_[part] = with(part, load); }
    std::uint32_t emptiest() const {
        return static_cast<std::uint32_t>(std::min_element(fills_.begin(), fills_.end()) - fills_.begin());
    }

private:
    std::span<const double> shares_;
    double total_;
    std::vector<double> fills_;
};

std::vector<std::uint32_t> deal_heaviest_first(const Graph& graph, std::span<const double> shares) {
    std::vector<std::uint32_t> order(graph.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](auto a, auto b) { return graph.loads[a] > graph.loads[b]; });
    std::vector<std::uint32_t> part_of(graph.size());
    Fills fills(graph, shares);
    for (const std::uint32_t vertex : order)
        fills.add(part_of[vertex] = fills.emptiest(), graph.loads[vertex]);
    return part_of;
}

/// Moves each vertex to where it saves most: in traffic, and in the time for which other parts wait for its
/// own.
void refine(const Graph& graph, std::span<const double> shares, std::vector<std::uint32_t>& part_of) {
    // Parts that differ by more than this make a second of load count as a second of waiting.
    constexpr double tolerance = 0.04;
    Fills fills(graph, shares);
    for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex)
        fills.add(part_of[vertex], graph.loads[vertex]);
    Pulls pulls(shares.size());
    const int most_passes = graph.size() > 8192 ? 2 : 6;
    std::uint32_t moved = graph.size();
    for (int pass = 0; pass < most_passes && moved > graph.size() / 64; ++pass) {
        moved = 0;
        std::uint32_t emptiest = fills.emptiest();
        for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
            const std::uint32_t own = part_of[vertex];
            const auto links = graph.links_of(vertex);
            std::uint32_t differences = 0;
            for (const Graph::Link& link : links) differences |= part_of[link.to] ^ own;
            if (differences == 0 && fills.with(own, 0) - fills.with(emptiest, 0) < tolerance / 2) continue;
            pulls.count(links, part_of);
            const double load = graph.loads[vertex];
            std::uint32_t best = own;
            double best_gain = 0;
            const auto consider = [&](std::uint32_t part) {
                const double excess = fills.with(own, -load / 2) - fills.with(part, load / 2);
                const double gain = pulls.to(part) - pulls.to(own) + load * std::min(excess / tolerance, 1.0);
                if (part != own && gain > best_gain) best = part, best_gain = gain;
            };
            std::for_each(pulls.labels().begin(), pulls.labels().end(), consider);
            consider(emptiest);
            if (best == own) continue;
            fills.add(own, -load);
            fills.add(part_of[vertex] = best, load);
            emptiest = fills.emptiest();
            ++moved;
        }
    }
}

}  // namespace

std::vector<std::uint32_t> partition(const Graph& graph, std::span<const double> shares) {
    const std::size_t small = std::max<std::size_t>(1024, 32 * shares.size());
    std::vector<std::uint32_t> part_of;
    if (graph.size() > small) {
        part_of = graph.clusters(4 * graph.total_load() / static_cast<double>(small));
        if (const Graph coarse = graph.contracted(part_of); coarse.size() < graph.size() / 8 * 7) {
            const std::vector<std::uint32_t> coarse_parts = partition(coarse, shares);
            for (std::uint32_t& part : part_of) part = coarse_parts[part];
        } else {
            part_of.clear();
        }
    }
    if (part_of.empty()) {
        auto found = ask_metis(graph, shares);
        part_of = found ? std::move(*found) : deal_heaviest_first(graph, shares);
    }
    refine(graph, shares, part_of);
    return part_of;
}

}  // namespace lazywarp::detail
