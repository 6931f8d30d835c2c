#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <lazywarp/error.hpp>

#include "models/fabric/input/lines.hpp"
#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {
namespace {

struct TopologyCounts {
    std::size_t nodes = 0;
    /// The first so many of the listed switches.
    std::size_t server_switches = 0;
    std::size_t switches = 0;
    std::size_t cables = 0;
};

TopologyCounts read_counts(const LineReader& line) {
    const bool is_simai = line.size() == 6;
    if (line.size() != 3 && !is_simai) {
        throw BadValue(
            "expected the numbers of nodes, switches and links, or SimAI's 'nodes gpus_in_a_server "
            "server_switches switches links gpu_type'");
    }
    TopologyCounts counts;
    counts.nodes = whole_in(line[0], "the number of nodes", 2, most_nodes);
    if (is_simai)
        counts.server_switches = whole_in(line[2], "the number of server switches", 0, counts.nodes);
    counts.switches = counts.server_switches + whole_in(line[is_simai ? 3 : 1], "the number of switches", 0,
                                                        counts.nodes - counts.server_switches);
    counts.cables = whole_in(line[is_simai ? 4 : 2], "the number of links", 1, most_cables);
    return counts;
}

NodeId node_in(std::string_view word, const TopologyCounts& counts) {
    return static_cast<NodeId>(whole_in(word, "a node's id", 0, counts.nodes - 1));
}

std::vector<NodeKind> read_switches(LineReader& line, const TopologyCounts& counts) {
    std::vector<NodeKind> kinds(counts.nodes, NodeKind::host);
    for (std::size_t listed = 0; listed < counts.switches;) {
        const bool has_ids = line.next() && (line.size() < 3 || is_number(line[2]));
        if (!has_ids)
            throw BadValue(fmt::format("only {} of the {} switches are listed", listed, counts.switches));
        if (listed + line.size() > counts.switches)
            throw BadValue(
                fmt::format("more than the {} switches of the first line are listed", counts.switches));
        for (std::size_t index = 0; index < line.size(); ++index, ++listed) {
            NodeKind& kind = kinds[node_in(line[index], counts)];
            if (kind != NodeKind::host) throw BadValue(fmt::format("switch {} is listed twice", line[index]));
            kind = listed < counts.server_switches ? NodeKind::server_switch : NodeKind::network_switch;
        }
    }
    return kinds;
}

Cable read_cable(const LineReader& line, const TopologyCounts& counts) {
    if (line.size() != 4 && line.size() != 5)
        throw BadValue(fmt::format("expected a link as 'a b rate delay loss', not '{:.60}'", line.from(0)));
    const Cable cable{node_in(line[0], counts), node_in(line[1], counts), rate_in(line[2], "the rate"),
                      time_in(line[3], "the delay"),
                      line.size() == 5 ? number_in(line[4], "the loss", 0, 1) : 0};
    if (cable.a == cable.b) throw BadValue(fmt::format("the link joins node {} to itself", cable.a));
    if (cable.rate == 0) throw BadValue("the rate of a link must be more than 0");
    return cable;
}

std::vector<NodeId> nodes_of_kind(const Topology& topology, NodeKind kind) {
    std::vector<NodeId> nodes;
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (topology.kind(node) == kind) nodes.push_back(node);
    }
    return nodes;
}

/// The counts, and the ids of the switches.
std::string first_lines_of(const Topology& topology) {
    // SimAI's form needs one, and this is the GPU whose links `rails` has by default.
    constexpr const char* gpu_type = "A100";
    const std::vector<NodeId> inner = nodes_of_kind(topology, NodeKind::server_switch);
    const std::vector<NodeId> outer = nodes_of_kind(topology, NodeKind::network_switch);
    if (inner.empty())
        return fmt::format("{} {} {}\n{}\n", topology.nodes(), outer.size(), topology.cables(),
                           fmt::join(outer, " "));
    const auto gpus = std::ranges::count_if(topology.links_of(inner.front()),
                                            [&](const Link& link) { return topology.is_host(link.peer); });
    return fmt::format("{} {} {} {} {} {}\n{} {}\n", topology.nodes(), gpus, inner.size(), outer.size(),
                       topology.cables(), gpu_type, fmt::join(inner, " "), fmt::join(outer, " "));
}

}  // namespace

std::string text_of(const Topology& topology) {
    std::string text = first_lines_of(topology);
    for (std::size_t index = 0; index < topology.cables(); ++index) {
        const Cable cable = topology.cable(index);
        text += fmt::format("{} {} {}Gbps {}ns {}\n", cable.a, cable.b, cable.rate, cable.delay, cable.loss);
    }
    return text;
}

Topology read_topology(const InputFile& file) {
    LineReader line(file);
    return line.reading([&] {
        if (!line.next_with_number()) throw BadValue("the numbers of nodes, switches and links are missing");
        const TopologyCounts counts = read_counts(line);
        std::vector<NodeKind> kinds = read_switches(line, counts);
        std::vector<Cable> cables;
        while (cables.size() < counts.cables) {
            if (!line.next() || !is_number(line[0]))
                throw BadValue(
                    fmt::format("the links end after {}, but the count is {}", cables.size(), counts.cables));
            cables.push_back(read_cable(line, counts));
        }
        if (line.next() && is_number(line[0]))
            file.warn(line.line(),
                      fmt::format("the links from here on are beyond the count of {}, and are left out",
                                  counts.cables));
        try {
            return Topology(std::move(kinds), cables);
        } catch (const UsageError& error) {
            throw UsageError(fmt::format("{}: {}", file.path, error.what()));
        }
    });
}

}  // namespace lazywarp::fabric
