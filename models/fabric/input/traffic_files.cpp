#include <fmt/format.h>

#include "models/fabric/input/lines.hpp"
#include "models/fabric/network/traffic.hpp"

namespace lazywarp::fabric {
namespace {

/// The tools that write flow files start them at 2 s, and their settings count from there.
constexpr Time epoch_of_flow_files = 2 * second;

NodeId host_in(std::string_view word, const char* what, const Topology& topology) {
    const auto node = static_cast<NodeId>(whole_in(word, what, 0, topology.nodes() - 1));
    if (!topology.is_host(node)) throw BadValue(fmt::format("{} {} is a switch, not a host", what, node));
    return node;
}

/// ConWeave's rows have five words, as they lack the port.
FlowOrder read_flow(const LineReader& line, const Topology& topology, const Routes& routes) {
    FlowOrder flow{.source = host_in(line[0], "the source", topology),
                   .destination = host_in(line[1], "the destination", topology),
                   .bytes = bytes_in(line[line.size() - 2], "the size"),
                   .start = time_in(line[line.size() - 1], "the start", second)};
    flow.priority = static_cast<std::uint8_t>(whole_in(line[2], "the priority", 0, priorities - 1));
    if (line.size() == 6) flow.service = static_cast<std::uint16_t>(whole_in(line[3], "the port", 0, 65535));
    if (flow.start > latest_start)
        throw BadValue(fmt::format("the start is in seconds, and can be at most {}", latest_start / second));
    if (flow.source == flow.destination) throw BadValue(fmt::format("host {} sends to itself", flow.source));
    if (routes.port_at_host(topology, flow.source, flow.destination, 0) == Routes::no_port) {
        throw BadValue(fmt::format("host {} is unreachable from host {}: no path of switches joins them",
                                   flow.destination, flow.source));
    }
    return flow;
}

}  // namespace

Traffic read_flows(const InputFile& file, const Topology& topology, const Routes& routes) {
    LineReader line(file);
    return line.reading([&] {
        if (!line.next_with_number() || line.size() != 1)
            throw BadValue("expected the number of flows, alone on a line");
        const std::uint64_t count = whole_in(line[0], "the number of flows", 0, ~std::uint32_t{0});
        std::vector<FlowOrder> flows;
        std::size_t width = 0;
        while (flows.size() < count) {
            const bool has_row = flows.empty() ? line.next_with_number() : line.next() && is_number(line[0]);
            if (!has_row)
                throw BadValue(
                    fmt::format("the flows end after {}, but the count is {}", flows.size(), count));
            if (flows.empty()) width = line.size() == 5 ? 5 : 6;
            if (line.size() != width) {
                throw BadValue(fmt::format(
                    "expected a flow as 'source destination priority {}bytes start', not '{:.60}'",
                    width == 6 ? "port " : "", line.from(0)));
            }
            flows.push_back(read_flow(line, topology, routes));
        }
        if (line.next() && is_number(line[0]))
            file.warn(
                line.line(),
                fmt::format("the flows from here on are beyond the count of {}, and are left out", count));
        return Traffic(std::move(flows), epoch_of_flow_files);
    });
}

SizeDistribution read_sizes(const InputFile& file) {
    constexpr double most_bytes = 1e15;
    LineReader line(file);
    return line.reading([&] {
        std::vector<SizeDistribution::Point> points;
        for (bool has_row = line.next_with_number(); has_row; has_row = line.next()) {
            if (line.size() != 2)
                throw BadValue(fmt::format("expected 'bytes percent', not '{:.60}'", line.from(0)));
            const SizeDistribution::Point point{number_in(line[0], "the size", 0, most_bytes),
                                                number_in(line[1], "the percentage", 0, 100) / 100};
            if (!points.empty() && (point.bytes < points.back().bytes || point.share < points.back().share))
                throw BadValue("the sizes and their cumulative percentages must not fall");
            points.push_back(point);
        }
        if (points.empty() || points.back().share != 1) throw BadValue("the percentages must end at 100");
        return SizeDistribution(std::move(points));
    });
}

}  // namespace lazywarp::fabric
