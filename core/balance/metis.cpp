#include "core/balance/metis.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>

#include "comm/held_signal.hpp"

namespace lazywarp::detail {
namespace {

/// METIS takes SIGTERM and SIGABRT for its own errors while it runs, and puts their handlers back without
/// their flags. This restores a handler in full.
class KeptHandler {
public:
    explicit KeptHandler(int number) : number_(number) { sigaction(number, nullptr, &action_); }
    KeptHandler(const KeptHandler&) = delete;
    KeptHandler& operator=(const KeptHandler&) = delete;
    ~KeptHandler() { sigaction(number_, &action_, nullptr); }

private:
    int number_;
    struct sigaction action_ {};
};

/// METIS seeds the C library's `rand` and draws from it. Meanwhile this gives that a state of its own, so
/// that the program's stream goes on afterwards.
class KeptRandomState {
public:
    KeptRandomState() : kept_(initstate(1, own_.data(), own_.size())) {}
    KeptRandomState(const KeptRandomState&) = delete;
    KeptRandomState& operator=(const KeptRandomState&) = delete;
    ~KeptRandomState() { setstate(kept_); }

private:
    static constexpr std::size_t usual_state_bytes = 128;

    alignas(std::int32_t) std::array<char, usual_state_bytes> own_{};
    char* kept_;
};

/// Where a part comes out empty, METIS complains on standard output. So it gets only graphs with several
/// vertices for each part, none of which nearly fills one.
bool suits_metis(const Graph& graph, std::span<const double> shares) {
    constexpr std::size_t least_vertices_per_part = 8;
    constexpr double most_share_of_a_part = 0.5;

    if (graph.size() < least_vertices_per_part * shares.size()) return false;
    const double least_share = *std::min_element(shares.begin(), shares.end());
    const float heaviest = *std::max_element(graph.loads.begin(), graph.loads.end());
    return heaviest < graph.total_load() * least_share * most_share_of_a_part;
}

/// A graph in the arrays that METIS takes, with positive whole numbers for weights.
struct MetisGraph {
    /// Loads and traffic are each scaled to this sum. It keeps small weights apart, and sums within 32 bits.
    static constexpr double total_weight = 1e8;

    explicit MetisGraph(const Graph& graph) {
        const double total_load = graph.total_load();
        for (const float load : graph.loads) {
            loads.push_back(1 + static_cast<idx_t>(load / total_load * total_weight));
        }
        const Graph scaled(graph.loads, scaled_edges(graph));
        starts.assign(scaled.starts.begin(), scaled.starts.end());
        for (const Graph::Link& link : scaled.links) {
            neighbours.push_back(static_cast<idx_t>(link.to));
            traffic.push_back(static_cast<idx_t>(link.traffic));
        }
    }

    /// The two links of an edge must weigh the same, but their sums may have been rounded differently. So
    /// each edge is taken from only one of them.
    static std::vector<Graph::Edge> scaled_edges(const Graph& graph) {
        double total_traffic = 0;
        for (const Graph::Link& link : graph.links) total_traffic += link.traffic;
        std::vector<Graph::Edge> edges;
        for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
            for (const Graph::Link& link : graph.links_of(vertex)) {
                if (link.to < vertex) continue;
                const auto weight = static_cast<float>(1 + link.traffic / total_traffic * total_weight);
                edges.push_back({vertex, link.to, weight});
            }
        }
        return edges;
    }

    std::vector<idx_t> loads;
    std::vector<idx_t> starts;
    std::vector<idx_t> neighbours;
    std::vector<idx_t> traffic;
};

}  // namespace

std::optional<std::vector<std::uint32_t>> ask_metis(const Graph& graph, std::span<const double> shares) {
    // A part may be too heavy by so many thousandths. All ranks wait for the heaviest, so they are few.
    constexpr idx_t most_excess = 10;

    if (!suits_metis(graph, shares)) return std::nullopt;
    MetisGraph input(graph);
    std::vector<real_t> targets(shares.begin(), shares.end());
    std::vector<idx_t> parts(graph.size());
    auto vertex_count = static_cast<idx_t>(graph.size());
    auto part_count = static_cast<idx_t>(shares.size());
    idx_t constraints = 1;
    idx_t cut = 0;
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_UFACTOR] = most_excess;

    const comm::HeldSignal stop(SIGTERM);
    const KeptHandler on_stop(SIGTERM);
    const KeptHandler on_abort(SIGABRT);
    const KeptRandomState random_state;
    const int status =
        METIS_PartGraphRecursive(&vertex_count, &constraints, input.starts.data(), input.neighbours.data(),
                                 input.loads.data(), nullptr, input.traffic.data(), &part_count,
                                 targets.data(), nullptr, options.data(), &cut, parts.data());
    if (status != METIS_OK) return std::nullopt;
    return std::vector<std::uint32_t>(parts.begin(), parts.end());
}

}  // namespace lazywarp::detail
