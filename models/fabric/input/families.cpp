// Topologies from one word. Hosts have the first ids, and the switches follow level by level.

#include <fmt/format.h>

#include <cmath>
#include <lazywarp/error.hpp>

#include "models/fabric/input/family_arguments.hpp"
#include "models/fabric/network/routes.hpp"

namespace lazywarp::fabric {
namespace {

/// It is wide, so that a size is compared with the limits before it can overflow.
using Count = std::uint64_t;

struct CableKind {
    double rate;
    Time delay;
};

CableKind usual_cable(const FamilyArguments& arguments) {
    constexpr double usual_gbps = 100;
    return {arguments.rate("rate", usual_gbps), arguments.delay("delay", microsecond)};
}

/// What a family is about to build.
struct FamilySize {
    Count hosts = 0;
    Count server_switches = 0;
    Count network_switches = 0;
    /// Among the network switches.
    Count switches_with_hosts = 0;
    Count cables_at_hosts = 0;
    Count cables_between_switches = 0;
    /// Of the switch that has most.
    Count ports = 0;
};

class Wiring {
public:
    /// It refuses a size past the limits, before anything is allocated.
    explicit Wiring(const FamilySize& size) {
        const Count nodes = size.hosts + size.server_switches + size.network_switches;
        const Count cables = size.cables_at_hosts + size.cables_between_switches;
        if (nodes > most_nodes || cables > most_cables) {
            throw BadValue(fmt::format("it would have {} nodes and {} links; the limits are {} and {}", nodes,
                                       cables, most_nodes, most_cables));
        }
        if (size.ports > most_ports)
            throw BadValue(
                fmt::format("a switch would have {} ports; the limit is {}", size.ports, most_ports));
        Routes::require_within_limits(
            {size.network_switches, size.switches_with_hosts, size.cables_between_switches});
        kinds_.assign(size.hosts, NodeKind::host);
        kinds_.resize(size.hosts + size.server_switches, NodeKind::server_switch);
        kinds_.resize(nodes, NodeKind::network_switch);
        cables_.reserve(cables);
    }

    void join(Count a, Count b, CableKind kind) {
        cables_.push_back({static_cast<NodeId>(a), static_cast<NodeId>(b), kind.rate, kind.delay});
    }
    /// Joins each leaf to each spine. The spines' ids follow those of the leaves.
    void join_leaves_to_spines(Count first_leaf, Count leaves, Count spines, CableKind kind) {
        for (Count leaf = 0; leaf < leaves; ++leaf) {
            for (Count spine = 0; spine < spines; ++spine)
                join(first_leaf + leaf, first_leaf + leaves + spine, kind);
        }
    }
    Topology finish() { return {std::move(kinds_), cables_}; }

private:
    std::vector<NodeKind> kinds_;
    std::vector<Cable> cables_;
};

/// Al-Fares, Loukissas and Vahdat's, of switches with k ports.
Topology fat_tree(const FamilyWords& words) {
    const FamilyArguments arguments(words, {"k", "rate", "delay"});
    const CableKind cable = usual_cable(arguments);
    const Count k = arguments.count("k");
    if (k % 2 != 0) throw BadValue("k must be even");
    const Count half = k / 2;
    const Count on_a_level = k * half;
    const Count hosts = on_a_level * half;
    Wiring wiring({.hosts = hosts,
                   .network_switches = 2 * on_a_level + half * half,
                   .switches_with_hosts = on_a_level,
                   .cables_at_hosts = hosts,
                   .cables_between_switches = 2 * hosts,
                   .ports = k});
    const Count first_edge = hosts;
    const Count first_middle = first_edge + on_a_level;
    const Count first_core = first_middle + on_a_level;
    for (Count host = 0; host < hosts; ++host) wiring.join(host, first_edge + host / half, cable);
    for (Count edge = 0; edge < on_a_level; ++edge) {
        for (Count up = 0; up < half; ++up)
            wiring.join(first_edge + edge, first_middle + edge / half * half + up, cable);
    }
    for (Count middle = 0; middle < on_a_level; ++middle) {
        for (Count up = 0; up < half; ++up)
            wiring.join(first_middle + middle, first_core + middle % half * half + up, cable);
    }
    return wiring.finish();
}

struct Spines {
    Count count;
    CableKind uplink;
};

/// Oversubscription is what the hosts of a leaf can send, over what its uplinks can carry.
Spines spines_above(const FamilyArguments& arguments, Count hosts_on_a_leaf) {
    // So that 1.33 passes for four thirds.
    constexpr double tolerance = 0.005;
    const CableKind cable = usual_cable(arguments);
    const CableKind uplink{arguments.rate("uplink", cable.rate), cable.delay};
    if (arguments.has("spines")) {
        if (arguments.has("oversubscription"))
            throw BadValue("give spines or oversubscription, but not both");
        return {arguments.count("spines"), uplink};
    }
    const double ratio = arguments.ratio("oversubscription", 1);
    const double spines = static_cast<double>(hosts_on_a_leaf) * cable.rate / (ratio * uplink.rate);
    if (spines > most_ports || std::abs(spines - std::round(spines)) > tolerance * spines) {
        throw BadValue(
            fmt::format("an oversubscription of {} takes {:.6g} spines, which is not a whole number up to "
                        "{}; give spines=N",
                        ratio, spines, most_ports));
    }
    return {static_cast<Count>(std::round(spines)), uplink};
}

Topology leaf_spine(const FamilyWords& words) {
    const FamilyArguments arguments(
        words, {"leaves", "hosts", "spines", "oversubscription", "uplink", "rate", "delay"});
    const CableKind cable = usual_cable(arguments);
    const Count leaves = arguments.count("leaves");
    const Count on_a_leaf = arguments.count("hosts");
    const Spines spines = spines_above(arguments, on_a_leaf);
    const Count hosts = leaves * on_a_leaf;
    Wiring wiring({.hosts = hosts,
                   .network_switches = leaves + spines.count,
                   .switches_with_hosts = leaves,
                   .cables_at_hosts = hosts,
                   .cables_between_switches = leaves * spines.count,
                   .ports = std::max(leaves, on_a_leaf + spines.count)});
    for (Count host = 0; host < hosts; ++host) wiring.join(host, hosts + host / on_a_leaf, cable);
    wiring.join_leaves_to_spines(hosts, leaves, spines.count, spines.uplink);
    return wiring.finish();
}

/// The GPUs with the same number in their servers form a rail. A segment is a run of servers, and has one
/// leaf for each rail.
Topology rails(const FamilyWords& words) {
    // Half the ports of a leaf with 64.
    constexpr Count usual_servers_on_a_leaf = 32;
    // NVLink between A100s, as SimAI's files have it.
    constexpr CableKind usual_inner_cable{2400, 25};
    const FamilyArguments arguments(
        words, {"servers", "gpus", "servers-per-leaf", "spines", "oversubscription", "uplink", "server-rate",
                "server-delay", "rate", "delay"});
    const CableKind cable = usual_cable(arguments);
    const CableKind inner_cable{arguments.rate("server-rate", usual_inner_cable.rate),
                                arguments.delay("server-delay", usual_inner_cable.delay)};
    const Count servers = arguments.count("servers");
    const Count gpus = arguments.count("gpus");
    if (gpus > Routes::most_ports_of_local_switch)
        throw BadValue(fmt::format("gpus can be at most {}", Routes::most_ports_of_local_switch));
    const Count on_a_leaf = arguments.count("servers-per-leaf", std::min(servers, usual_servers_on_a_leaf));
    if (on_a_leaf > servers) throw BadValue("servers-per-leaf cannot be more than servers");
    const Spines spines = spines_above(arguments, on_a_leaf);
    const Count segments = (servers + on_a_leaf - 1) / on_a_leaf;
    const Count leaves = segments * gpus;
    const Count hosts = servers * gpus;
    Wiring wiring({.hosts = hosts,
                   .server_switches = servers,
                   .network_switches = leaves + spines.count,
                   .switches_with_hosts = leaves,
                   .cables_at_hosts = 2 * hosts,
                   .cables_between_switches = leaves * spines.count,
                   .ports = std::max(leaves, on_a_leaf + spines.count)});
    const Count first_leaf = hosts + servers;
    for (Count host = 0; host < hosts; ++host) {
        const Count server = host / gpus;
        const Count rail = host % gpus;
        wiring.join(host, hosts + server, inner_cable);
        wiring.join(host, first_leaf + server / on_a_leaf * gpus + rail, cable);
    }
    wiring.join_leaves_to_spines(first_leaf, leaves, spines.count, spines.uplink);
    return wiring.finish();
}

/// Kim, Dally, Scott and Abts's (2008). A group has `a` switches, all joined to each other, and each has `p`
/// hosts and `h` ports for global links to other groups.
Topology dragonfly(const FamilyWords& words) {
    const FamilyArguments arguments(words, {"p", "a", "h", "groups", "global-delay", "rate", "delay"});
    const CableKind cable = usual_cable(arguments);
    const CableKind global_cable{cable.rate, arguments.delay("global-delay", cable.delay)};
    const Count p = arguments.count("p");
    const Count a = arguments.count("a");
    const Count h = arguments.count("h");
    // This also keeps the products below from overflowing.
    const Count ports = p + (a - 1) + h;
    if (ports > most_ports)
        throw BadValue(fmt::format("a switch would have {} ports; the limit is {}", ports, most_ports));
    const Count groups = arguments.count("groups", a * h + 1);
    if (groups < 2 || groups > a * h + 1)
        throw BadValue(fmt::format("groups must be from 2 to a*h+1, which is {}", a * h + 1));
    const Count other_groups = groups - 1;
    // Each two groups get the same number of links, so some ports may stay free.
    const Count links_for_a_pair = a * h / other_groups;
    const Count switches = groups * a;
    const Count hosts = switches * p;
    Wiring wiring(
        {.hosts = hosts,
         .network_switches = switches,
         .switches_with_hosts = switches,
         .cables_at_hosts = hosts,
         .cables_between_switches = (switches * (a - 1) + groups * other_groups * links_for_a_pair) / 2,
         .ports = ports});
    for (Count host = 0; host < hosts; ++host) wiring.join(host, hosts + host / p, cable);
    for (Count one = 0; one < switches; ++one) {
        const Count end_of_group = (one / a + 1) * a;
        for (Count other = one + 1; other < end_of_group; ++other)
            wiring.join(hosts + one, hosts + other, cable);
    }
    // A group's global ports lead to the groups after it in turn, round the circle.
    const auto gateway = [&](Count from, Count to, Count turn) {
        const Count port = turn * other_groups + (to + other_groups - from) % groups;
        return hosts + from * a + port / h;
    };
    for (Count one = 0; one < groups; ++one) {
        for (Count other = one + 1; other < groups; ++other) {
            for (Count turn = 0; turn < links_for_a_pair; ++turn)
                wiring.join(gateway(one, other, turn), gateway(other, one, turn), global_cable);
        }
    }
    return wiring.finish();
}

}  // namespace

std::optional<Topology> generate_topology(const std::string& word, const ArgumentSource& elsewhere) {
    const std::map<std::string, Topology (*)(const FamilyWords&)> families{
        {"fat-tree", fat_tree}, {"leaf-spine", leaf_spine}, {"rails", rails}, {"dragonfly", dragonfly}};
    const std::size_t colon = word.find(':');
    const auto family = families.find(word.substr(0, colon));
    if (family == families.end()) return std::nullopt;
    try {
        return family->second({colon == std::string::npos ? "" : word.substr(colon + 1), elsewhere});
    } catch (const BadValue& error) {
        throw UsageError(fmt::format("--topology {}: {}", word, error.what()));
    } catch (const UsageError& error) {
        throw UsageError(fmt::format("--topology {}: {}", word, error.what()));
    }
}

}  // namespace lazywarp::fabric
