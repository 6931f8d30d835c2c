// Topologies from one word. Hosts have the first ids, and the switches follow level by level.

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <map>
#include <sstream>

#include "models/fabric/input/units.hpp"
#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {
namespace {

/// The `name=value` list after a family's colon.
class FamilyArguments {
public:
    explicit FamilyArguments(const std::string& list) {
        std::istringstream items(list);
        for (std::string item; std::getline(items, item, ',');) {
            const std::size_t equals = item.find('=');
            if (equals == std::string::npos)
                throw BadValue(fmt::format("expected name=value, not '{}'", item));
            values_[item.substr(0, equals)] = item.substr(equals + 1);
        }
    }

    std::string take(const std::string& name, const std::string& fallback) {
        auto given = values_.extract(name);
        return given ? given.mapped() : fallback;
    }
    NodeId take_count(const std::string& name) {
        if (!values_.contains(name)) throw BadValue(fmt::format("it needs {}=N", name));
        return static_cast<NodeId>(whole_in(take(name, ""), name, 1, most_ports));
    }
    void refuse_the_rest() const {
        if (!values_.empty()) throw BadValue(fmt::format("it has no argument '{}'", values_.begin()->first));
    }

private:
    std::map<std::string, std::string> values_;
};

/// Cables of one kind between some hosts and switches.
class Wiring {
public:
    Wiring(FamilyArguments& arguments, std::uint64_t hosts, std::uint64_t switches, std::uint64_t cables)
        : rate_(rate_in(arguments.take("rate", "100Gbps"), "rate")),
          delay_(time_in(arguments.take("delay", "1us"), "delay")) {
        arguments.refuse_the_rest();
        if (rate_ == 0) throw BadValue("rate must be more than 0");
        if (hosts + switches > most_nodes || cables > most_cables) {
            throw BadValue(fmt::format("it would have {} nodes and {} links; the limits are {} and {}",
                                       hosts + switches, cables, most_nodes, most_cables));
        }
        kinds_.assign(hosts, NodeKind::host);
        kinds_.resize(hosts + switches, NodeKind::network_switch);
    }

    void join(NodeId a, NodeId b) { cables_.push_back({a, b, rate_, delay_}); }
    Topology finish() { return {std::move(kinds_), cables_}; }

private:
    double rate_;
    Time delay_;
    std::vector<NodeKind> kinds_;
    std::vector<Cable> cables_;
};

/// Al-Fares, Loukissas and Vahdat's, of switches with k ports.
Topology fat_tree(FamilyArguments& arguments) {
    const NodeId k = arguments.take_count("k");
    if (k % 2 != 0) throw BadValue("k must be even");
    const NodeId half = k / 2;
    const NodeId on_a_level = k * half;
    const std::uint64_t hosts = std::uint64_t{on_a_level} * half;
    Wiring wiring(arguments, hosts, 2 * on_a_level + half * half, 3 * hosts);
    const auto first_edge = static_cast<NodeId>(hosts);
    const NodeId first_middle = first_edge + on_a_level;
    const NodeId first_core = first_middle + on_a_level;
    for (NodeId host = 0; host < hosts; ++host) wiring.join(host, first_edge + host / half);
    for (NodeId edge = 0; edge < on_a_level; ++edge) {
        for (NodeId up = 0; up < half; ++up)
            wiring.join(first_edge + edge, first_middle + edge / half * half + up);
    }
    for (NodeId middle = 0; middle < on_a_level; ++middle) {
        for (NodeId up = 0; up < half; ++up)
            wiring.join(first_middle + middle, first_core + middle % half * half + up);
    }
    return wiring.finish();
}

Topology leaf_spine(FamilyArguments& arguments) {
    const NodeId leaves = arguments.take_count("leaves");
    const NodeId spines = arguments.take_count("spines");
    const NodeId on_a_leaf = arguments.take_count("hosts");
    const NodeId hosts = leaves * on_a_leaf;
    Wiring wiring(arguments, hosts, leaves + spines, hosts + leaves * spines);
    for (NodeId host = 0; host < hosts; ++host) wiring.join(host, hosts + host / on_a_leaf);
    for (NodeId leaf = 0; leaf < leaves; ++leaf) {
        for (NodeId spine = 0; spine < spines; ++spine) wiring.join(hosts + leaf, hosts + leaves + spine);
    }
    return wiring.finish();
}

}  // namespace

std::optional<Topology> generate_topology(const std::string& word) {
    const std::map<std::string, Topology (*)(FamilyArguments&)> families{{"fat-tree", fat_tree},
                                                                         {"leaf-spine", leaf_spine}};
    const std::size_t colon = word.find(':');
    const auto family = families.find(word.substr(0, colon));
    if (family == families.end()) return std::nullopt;
    try {
        FamilyArguments arguments(colon == std::string::npos ? "" : word.substr(colon + 1));
        return family->second(arguments);
    } catch (const BadValue& error) {
        throw UsageError(fmt::format("--topology {}: {}", word, error.what()));
    }
}

}  // namespace lazywarp::fabric
