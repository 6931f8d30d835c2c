#include "core/balance/metis.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "comm/held_signal.hpp"

namespace lazywarp::detail {
namespace {

/// METIS takes SIGTERM and SIGABRT for its own errors while it runs, and puts their handlers back without
/// their flags.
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

}  // namespace

std::optional<std::vector<std::uint32_t>> ask_metis(const Graph& graph, std::span<const double> shares) {
    // Where a part comes out empty, it complains on standard output.
    const double total_load = graph.total_load();
    const double least_share = *std::min_element(shares.begin(), shares.end());
    if (graph.size() < 8 * shares.size() ||
        !(*std::max_element(graph.loads.begin(), graph.loads.end()) < total_load * least_share / 2))
        return std::nullopt;

    constexpr double total_weight = 1e8;
    double total_traffic = 0;
    for (const Graph::Link& link : graph.links) total_traffic += link.traffic;
    std::vector<idx_t> loads;
    for (const float load : graph.loads)
        loads.push_back(1 + static_cast<idx_t>(load / total_load * total_weight));
    // The sums for an edge's two links may have rounded differently, but their weights must be equal.
    std::vector<Graph::Edge> edges;
    for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
        for (const Graph::Link& link : graph.links_of(vertex)) {
            if (vertex < link.to)
                edges.push_back(
                    {vertex, link.to, static_cast<float>(1 + link.traffic / total_traffic * total_weight)});
        }
    }
    const Graph even(graph.loads, edges);
    std::vector<idx_t> starts(even.starts.begin(), even.starts.end());
    std::vector<idx_t> neighbours;
    std::vector<idx_t> traffic;
    for (const Graph::Link& link : even.links) {
        neighbours.push_back(static_cast<idx_t>(link.to));
        traffic.push_back(static_cast<idx_t>(link.traffic));
    }

    std::vector<real_t> targets(shares.begin(), shares.end());
    std::vector<idx_t> parts(graph.size());
    auto vertex_count = static_cast<idx_t>(graph.size());
    auto part_count = static_cast<idx_t>(shares.size());
    idx_t constraints = 1;
    idx_t cut = 0;
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_UFACTOR] = 10;  // thousandths by which a part may be too heavy

    const comm::HeldSignal stop(SIGTERM);
    const KeptHandler on_stop(SIGTERM);
    const KeptHandler on_abort(SIGABRT);
    const KeptRandomState random_state;
    if (METIS_PartGraphRecursive(&vertex_count, &constraints, starts.data(), neighbours.data(), loads.data(),
                                 nullptr, traffic.data(), &part_count, targets.data(), nullptr,
                                 options.data(), &cut, parts.data()) != METIS_OK)
        return std::nullopt;
    return std::vector<std::uint32_t>(parts.begin(), parts.end());
}

}  // namespace lazywarp::detail
