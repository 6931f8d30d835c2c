#include <cmath>
#include <random>

#include "models/fabric/network/routes.hpp"
#include "tests/models/fabric/lab.hpp"

namespace lazywarp::test {
namespace {

using fabric::NodeId;
using fabric::NodeKind;
using fabric::PortNumber;
using fabric::Routes;

fabric::Topology family(const std::string& word) { return fabric::generate_topology(word).value(); }

/// For each number of ports, how many nodes have it.
using Degrees = std::map<std::size_t, int>;

struct FamilyShape {
    int hosts;
    int switches;
    int links;
    int longest_path;
    double bisection;
    Degrees degrees;
};

void expect_shape(const std::string& word, const FamilyShape& shape) {
    SCOPED_TRACE(word);
    const auto results = FabricLab().run("--duration 0 --topology " + word);
    EXPECT_EQ(results.at("hosts"), shape.hosts);
    EXPECT_EQ(results.at("switches"), shape.switches);
    EXPECT_EQ(results.at("links"), shape.links);
    EXPECT_EQ(results.at("longest_path"), shape.longest_path);
    EXPECT_EQ(results.at("bisection"), shape.bisection);
    const fabric::Topology topology = family(word);
    Degrees degrees;
    for (NodeId node = 0; node < topology.nodes(); ++node) ++degrees[topology.links_of(node).size()];
    EXPECT_EQ(degrees, shape.degrees);
}

/// The ways to one host, found by relaxing all links until nothing changes.
class PlainWays {
public:
    PlainWays(const fabric::Topology& topology, const fabric::Cuts& cuts, NodeId destination)
        : topology_(topology),
          cuts_(cuts),
          destination_(destination),
          distances_(topology.nodes(), Routes::unreachable) {
        distances_[destination] = 0;
        for (bool has_changed = true; has_changed;) {
            has_changed = false;
            for (NodeId node = 0; node < topology.nodes(); ++node) {
                for (const fabric::Link& link : topology.links_of(node)) {
                    if (distance_by(node, link) >= distances_[node]) continue;
                    distances_[node] = distance_by(node, link);
                    has_changed = true;
                }
            }
        }
    }

    std::uint32_t distance(NodeId node) const { return distances_[node]; }
    /// In rising order. Where there is no way, it is `no_port` alone.
    std::vector<PortNumber> ports(NodeId node) const {
        if (distances_[node] == Routes::unreachable) return {Routes::no_port};
        std::vector<PortNumber> ports;
        for (PortNumber port = 0; port < topology_.links_of(node).size(); ++port) {
            if (distance_by(node, topology_.links_of(node)[port]) == distances_[node]) ports.push_back(port);
        }
        return ports;
    }

private:
    std::uint32_t distance_by(NodeId node, const fabric::Link& link) const {
        const bool is_other_host = topology_.is_host(link.peer) && link.peer != destination_;
        const bool is_cut = cuts_.contains(std::minmax(node, link.peer));
        if (is_other_host || is_cut || distances_[link.peer] == Routes::unreachable)
            return Routes::unreachable;
        return distances_[link.peer] + 1;
    }

    const fabric::Topology& topology_;
    const fabric::Cuts& cuts_;
    NodeId destination_;
    std::vector<std::uint32_t> distances_;
};

void expect_plain_ways_to(NodeId destination, const fabric::Topology& topology, const fabric::Cuts& cuts,
                          const Routes& routes) {
    const PlainWays plain(topology, cuts, destination);
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (node == destination) continue;
        const std::vector<PortNumber> ports = plain.ports(node);
        for (std::uint32_t hash = 0; hash <= ports.size(); ++hash) {
            const PortNumber port = topology.is_host(node)
                                        ? routes.port_at_host(topology, node, destination, hash)
                                        : routes.port_at_switch(topology, node, destination, hash);
            ASSERT_EQ(port, ports[hash % ports.size()]) << node << " to " << destination;
        }
        if (topology.is_host(node)) continue;
        ASSERT_EQ(routes.distance(node, destination), plain.distance(node)) << node << " to " << destination;
        ASSERT_EQ(routes.choices_at_switch(node, destination), ports.size()) << node << " to " << destination;
    }
}

void expect_extremes_of_all_pairs(const fabric::Topology& topology, const Routes& routes) {
    constexpr std::uint32_t payload = 1000;
    fabric::IdlePath most;
    std::set<std::pair<NodeId, NodeId>> unconnected;
    for (const NodeId source : topology.hosts()) {
        for (const NodeId destination : topology.hosts()) {
            if (source == destination) continue;
            const auto path =
                routes.idle_path(topology, source, destination, payload).value_or(fabric::IdlePath{});
            if (path.links == 0) unconnected.emplace(source, destination);
            most.links = std::max(most.links, path.links);
            most.rtt = std::max(most.rtt, path.rtt);
            most.window = std::max(most.window, path.window);
        }
    }
    const fabric::IdlePath extremes = routes.extremes(topology, payload);
    EXPECT_EQ(extremes.links, most.links);
    EXPECT_EQ(extremes.rtt, most.rtt);
    EXPECT_EQ(extremes.window, most.window);
    const auto pair = routes.unconnected_pair(topology);
    EXPECT_TRUE(pair ? unconnected.contains(*pair) : unconnected.empty());
}

void expect_plain_routes(const fabric::Topology& topology, const fabric::Cuts& cuts) {
    const Routes routes(topology, cuts);
    for (const NodeId host : topology.hosts()) expect_plain_ways_to(host, topology, cuts, routes);
    expect_extremes_of_all_pairs(topology, routes);
}

/// Hosts have up to three links, a few of them to other hosts. Some switches have only hosts, some nodes
/// have several links between them, and the ids of hosts and switches are mixed.
fabric::Topology random_topology(std::mt19937& random) {
    const auto below = [&](std::size_t count) { return static_cast<NodeId>(random() % count); };
    std::vector<NodeKind> kinds{NodeKind::host, NodeKind::network_switch};
    for (NodeId more = 2 + below(24); more > 0; --more)
        kinds.push_back(below(3) == 0 ? NodeKind::network_switch : NodeKind::host);
    std::vector<NodeId> hosts;
    std::vector<NodeId> switches;
    for (NodeId node = 0; node < kinds.size(); ++node) {
        std::vector<NodeId>& nodes = kinds[node] == NodeKind::host ? hosts : switches;
        nodes.push_back(node);
    }

    std::vector<fabric::Cable> cables;
    const auto join = [&](NodeId a, NodeId b) {
        if (a != b) cables.push_back({a, b, below(4) == 0 ? 25.0 : 100.0, 500.0 * (1 + below(3))});
    };
    join(0, 1);
    const NodeId least_links = below(3);
    for (const NodeId host : hosts) {
        for (NodeId links = least_links + below(2); links > 0; --links)
            join(host, below(12) == 0 ? hosts[below(hosts.size())] : switches[below(switches.size())]);
    }
    const NodeId joined = 1 + below(switches.size());
    for (NodeId links = below(3 * switches.size()); links > 0; --links) {
        const NodeId one = switches[below(joined)];
        join(one, switches[below(joined)]);
    }
    return {kinds, cables};
}

fabric::Cuts random_cuts(const fabric::Topology& topology, std::mt19937& random) {
    fabric::Cuts cuts;
    for (auto left = 1 + random() % 4; left > 0; --left) {
        const fabric::Cable cable = topology.cable(random() % topology.cables());
        cuts.insert(std::minmax(cable.a, cable.b));
    }
    return cuts;
}

const std::vector<std::string> small_families{"fat-tree:k=4",
                                              "leaf-spine:leaves=3,spines=2,hosts=3,uplink=40Gbps",
                                              "rails:servers=5,gpus=3,servers-per-leaf=2",
                                              "rails:servers=1,gpus=4",
                                              "dragonfly:p=2,a=3,h=1,global-delay=2.5us",
                                              "dragonfly:p=1,a=3,h=2,groups=3"};

}  // namespace

TEST(FabricFamilies, AFatTreeHasItsClosedForms) {
    for (const int k : {4, 6}) {
        const int hosts = k * k * k / 4;
        const int switches = 5 * k * k / 4;
        expect_shape(fmt::format("fat-tree:k={}", k),
                     {hosts, switches, 3 * hosts, 6, 50.0 * hosts, {{1, hosts}, {k, switches}}});
    }
}

TEST(FabricFamilies, OversubscriptionDecidesTheSpines) {
    expect_shape("leaf-spine:leaves=4,hosts=6", {24, 4 + 6, 24 + 4 * 6, 4, 1200, {{1, 24}, {4, 6}, {12, 4}}});
    expect_shape("leaf-spine:leaves=4,hosts=6,oversubscription=3:1",
                 {24, 4 + 2, 24 + 4 * 2, 4, 1200.0 / 3, {{1, 24}, {4, 2}, {8, 4}}});
    expect_shape("leaf-spine:leaves=4,hosts=16,oversubscription=2,rate=25Gbps,uplink=100Gbps",
                 {64, 4 + 2, 64 + 4 * 2, 4, 800.0 / 2, {{1, 64}, {4, 2}, {18, 4}}});
}

TEST(FabricFamilies, RailsHaveTheirClosedForms) {
    // 6 server switches, 2 segments of 4 leaves, and 3 spines, or 1.
    expect_shape("rails:servers=6,gpus=4,servers-per-leaf=3",
                 {24, 6 + 8 + 3, 2 * 24 + 8 * 3, 4, 1200, {{2, 24}, {4, 6}, {6, 8}, {8, 3}}});
    expect_shape("rails:servers=6,gpus=4,servers-per-leaf=3,spines=1",
                 {24, 6 + 8 + 1, 2 * 24 + 8, 4, 400, {{2, 24}, {4, 6 + 8}, {8, 1}}});
}

TEST(FabricFamilies, GpusMeetInTheirServerOrOnTheirRail) {
    const fabric::Topology topology = family("rails:servers=4,gpus=4,server-rate=800Gbps,server-delay=50ns");
    const Routes routes(topology, {});
    const auto path_to = [&](NodeId host) { return routes.idle_path(topology, 0, host, 1000).value(); };
    EXPECT_EQ(topology.kind(topology.links_of(0)[0].peer), NodeKind::server_switch);
    EXPECT_EQ(path_to(3).rate, 800);
    EXPECT_EQ(path_to(3).rtt, 2 * (2 * 50 + 10));
    EXPECT_EQ(path_to(4).links, 2U);
    EXPECT_EQ(path_to(4).rate, 100);
    EXPECT_EQ(path_to(5).links, 4U);
}

TEST(FabricFamilies, ADragonflyHasItsClosedForms) {
    // With an even number of groups, the bisection is the global links between the two halves.
    expect_shape("dragonfly:p=3,a=5,h=1",
                 {6 * 15, 6 * 5, 90 + 6 * 10 + 15, 5, 3 * 3 * 100, {{1, 90}, {3 + 4 + 1, 30}}});
    // Two links for each pair of groups leave one of a group's seven global ports free.
    expect_shape("dragonfly:p=2,a=7,h=1,groups=4",
                 {4 * 14, 4 * 7, 56 + 4 * 21 + 6 * 2, 5, 2 * 2 * 2 * 100, {{1, 56}, {8, 4}, {9, 24}}});
}

TEST(FabricFamilies, OneGlobalLinkJoinsEachTwoGroups) {
    constexpr NodeId groups = 4 * 2 + 1;
    const fabric::Topology topology = family("dragonfly:p=1,a=4,h=2,global-delay=3us");
    const auto group_of = [](NodeId node) { return node / 4 % groups; };
    std::multiset<std::pair<NodeId, NodeId>> pairs;
    for (std::size_t index = 0; index < topology.cables(); ++index) {
        const fabric::Cable cable = topology.cable(index);
        const bool is_global = group_of(cable.a) != group_of(cable.b);
        EXPECT_EQ(cable.delay, is_global ? 3000 : 1000);
        if (is_global) pairs.emplace(group_of(cable.a), group_of(cable.b));
    }
    EXPECT_EQ(pairs.size(), groups * (groups - 1) / 2);
    for (const auto& pair : pairs) EXPECT_EQ(pairs.count(pair), 1U);
}

TEST(FabricFamilies, RoutesAreThoseOfAPlainSearch) {
    std::mt19937 random(1);
    for (const std::string& word : small_families) {
        SCOPED_TRACE(word);
        const fabric::Topology topology = family(word);
        expect_plain_routes(topology, {});
        for (int round = 0; round < 3; ++round) expect_plain_routes(topology, random_cuts(topology, random));
    }
}

TEST(FabricFamilies, RoutesOfRandomTopologiesAreThoseOfAPlainSearch) {
    for (std::uint32_t seed = 0; seed < 200 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        std::mt19937 random(seed);
        const fabric::Topology topology = random_topology(random);
        expect_plain_routes(topology, {});
        expect_plain_routes(topology, random_cuts(topology, random));
    }
}

TEST(FabricFamilies, AWrittenTopologyGivesTheSameRun) {
    const std::string traffic = " --pattern permutation --bytes 10KB";
    for (const std::string& word : small_families) {
        SCOPED_TRACE(word);
        FabricLab lab;
        const Outcome first =
            lab.attempt("--topology " + word + " --write-topology " + lab.path("one") + traffic);
        const Outcome second =
            lab.attempt("--topology " + lab.path("one") + " --write-topology " + lab.path("two") + traffic);
        ASSERT_EQ(first.error, "");
        expect_same_answer(second, first);
        EXPECT_EQ(content_of(lab.path("two")), content_of(lab.path("one")));
    }
}

TEST(FabricFamilies, ATopologyIsWrittenInTheFormThatSuitsIt) {
    EXPECT_EQ(text_of(family("rails:servers=1,gpus=2")),
              "6 2 1 3 6 A100\n2 3 4 5\n"
              "0 2 2400Gbps 25ns 0\n0 3 100Gbps 1000ns 0\n1 2 2400Gbps 25ns 0\n1 4 100Gbps 1000ns 0\n"
              "3 5 100Gbps 1000ns 0\n4 5 100Gbps 1000ns 0\n");
    const std::string plain = "3 1 2\n1\n2 1 0.125Gbps 1.001ns 1e-07\n1 0 40Gbps 0ns 0\n";
    EXPECT_EQ(text_of(fabric::read_topology({.path = "plain", .text = plain})), plain);
}

TEST(FabricFamilies, MistakesAndSizesPastTheLimitsAreRefused) {
    const std::map<std::string, std::string> causes{
        {"torus:x=4", "neither a file nor one of fat-tree:k=K"},
        {"rails", "it needs servers=N"},
        {"rails:servers", "expected name=value, not 'servers'"},
        {"rails:servers=4,gpus=0", "gpus must be from 1"},
        {"rails:servers=4,gpus=300", "gpus can be at most 256"},
        {"rails:servers=4,gpus=2,servers-per-leaf=5", "cannot be more than servers"},
        {"rails:servers=4,gpus=2,server-rate=0", "server-rate must be more than 0"},
        {"fat-tree:k=4,uplink=1Gbps", "no argument 'uplink'; it takes k, rate, delay"},
        {"fat-tree:k=4,k=6", "k is given twice"},
        {"leaf-spine:leaves=2,hosts=8,spines=2,oversubscription=4", "but not both"},
        {"leaf-spine:leaves=2,hosts=8,oversubscription=3", "takes 2.66667 spines"},
        {"dragonfly:p=1,a=2,h=2,groups=6", "groups must be from 2 to a*h+1, which is 5"},
        {"dragonfly:p=1,a=2,h=2,global-delay=5", "needs a unit"},
        {"fat-tree:k=100", "the limits are 262144 and 8388607"},
        {"fat-tree:k=262144", "the limits are"},
        {"rails:servers=262144,gpus=256", "the limits are"},
        {"dragonfly:p=5000,a=5000,h=5000", "the limits are"},
        {"dragonfly:p=262144,a=262144,h=262144", "ports; the limit is 16384"},
        {"leaf-spine:leaves=2,spines=1,hosts=16384", "16385 ports; the limit is 16384"},
        {"dragonfly:p=1,a=32,h=16", "routes from 16416 switches"},
        {"leaf-spine:leaves=8000,spines=1000,hosts=1", "8000000 links between switches"}};
    for (const auto& [word, cause] : causes) {
        const Outcome outcome = FabricLab().attempt("--topology " + word);
        EXPECT_TRUE(outcome.is_usage_error) << word;
        EXPECT_THAT(outcome.error, AllOf(HasSubstr("--topology " + word), HasSubstr(cause)));
    }
}

TEST(FabricFamilies, RanksStartWithWholeServersAndEqualShares) {
    constexpr std::size_t ranks = 4;
    for (const char* word :
         {"fat-tree:k=8", "leaf-spine:leaves=16,spines=4,hosts=2", "rails:servers=32,gpus=8",
          "rails:servers=16,gpus=4,servers-per-leaf=8", "dragonfly:p=2,a=7,h=1"}) {
        SCOPED_TRACE(word);
        const fabric::Topology topology = family(word);
        const std::vector<double> positions = positions_of(topology);
        std::vector<std::size_t> ports(ranks);
        for (NodeId node = 0; node < topology.nodes(); ++node)
            ports.at(static_cast<std::size_t>(positions[node] * ranks)) += topology.links_of(node).size();
        EXPECT_THAT(ports, ::testing::Each(topology.links().size() / ranks));
        for (const NodeId host : topology.hosts())
            EXPECT_EQ(positions[host], positions[topology.links_of(host)[0].peer]);
        // So the hosts of a pod or of a dragonfly's group stay together.
        EXPECT_TRUE(std::ranges::is_sorted(std::span(positions).first(topology.hosts().size())));
    }
}

TEST(FabricFamilies, RailsAndDragonfliesHaveOneAnswerOnSeveralRanks) {
    for (const std::string word : {"rails:servers=4,gpus=4,servers-per-leaf=2", "dragonfly:p=2,a=3,h=1"}) {
        for (const std::string routing : {"ecmp", "adaptive"}) {
            const std::string options =
                fmt::format("--topology {} --routing {} --pattern permutation --bytes 30KB", word, routing);
            const Outcome outcome = expect_oracle_answer(models::fabric, options, {.ranks = 3});
            EXPECT_EQ(outcome.summary.results.at("flows_finished"), outcome.summary.results.at("hosts"));
        }
    }
}

}  // namespace lazywarp::test
