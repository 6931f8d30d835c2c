#include <fmt/format.h>
#include <fmt/ranges.h>

#include "models/fabric/input/lines.hpp"
#include "models/fabric/network/traffic.hpp"
#include "models/text_lines.hpp"

namespace lazywarp::fabric {
namespace {

Collective::Kind collective_in(std::string_view word) {
    const auto* found = std::ranges::find(Collective::names, models::lower_case(word));
    if (found == Collective::names.end()) {
        throw BadValue(
            fmt::format("'{:.60}' is no collective; there are {}", word, fmt::join(Collective::names, ", ")));
    }
    return static_cast<Collective::Kind>(found - Collective::names.begin());
}

/// From `FIRST`, `FIRST-LAST` or `FIRST-LAST:STRIDE`.
void add_range(std::vector<NodeId>& hosts, std::string_view range, const Topology& topology) {
    constexpr std::size_t absent = std::string_view::npos;
    const std::size_t colon = range.find(':');
    const std::string_view ends = range.substr(0, colon);
    const std::size_t dash = ends.find('-');
    if (dash == 0 || (dash == absent && colon != absent))
        throw BadValue(fmt::format("expected hosts such as 5, 0-7 or 0-63:8, not '{:.60}'", range));

    const std::uint64_t highest = topology.nodes() - 1;
    const std::uint64_t first = whole_in(ends.substr(0, dash), "the host", 0, highest);
    const std::uint64_t last =
        dash == absent ? first : whole_in(ends.substr(dash + 1), "the host", 0, highest);
    const std::uint64_t stride =
        colon == absent ? 1 : whole_in(range.substr(colon + 1), "the stride", 1, most_nodes);
    if (last < first) throw BadValue(fmt::format("the range {} runs backwards", range));
    for (std::uint64_t id = first; id <= last; id += stride) {
        const auto host = static_cast<NodeId>(id);
        if (!topology.is_host(host)) throw BadValue(fmt::format("node {} is a switch, not a host", host));
        hosts.push_back(host);
    }
}

void require_distinct(std::vector<NodeId> hosts) {
    std::ranges::sort(hosts);
    if (const auto twice = std::ranges::adjacent_find(hosts); twice != hosts.end())
        throw BadValue(fmt::format("host {} is in this job twice", *twice));
}

std::vector<NodeId> hosts_from(const LineReader& line, std::size_t first_word, const Topology& topology) {
    std::vector<NodeId> hosts;
    for (std::size_t index = first_word; index < line.size(); ++index) {
        // No host has a decimal comma, so here each comma parts two ranges.
        for (std::string_view rest = line[index]; !rest.empty();) {
            const std::string_view range = rest.substr(0, rest.find(','));
            if (!range.empty()) add_range(hosts, range, topology);
            // Repeated ranges must not fill the memory before they are refused.
            if (hosts.size() > topology.hosts().size()) require_distinct(hosts);
            rest.remove_prefix(std::min(range.size() + 1, rest.size()));
        }
    }
    require_distinct(hosts);
    if (hosts.size() < 2) throw BadValue("a job needs at least two hosts");
    return hosts;
}

void read_job(const LineReader& line, const Topology& topology, Workload& workload) {
    constexpr std::size_t words_before_hosts = 3;
    if (line.size() <= words_before_hosts)
        throw BadValue(
            fmt::format("expected a job as 'collective bytes start hosts', not '{:.60}'", line.from(0)));
    const Collective::Kind kind = collective_in(line[0]);
    const std::uint64_t bytes = bytes_in(line[1], "the size");
    const Time start = time_in(line[2], "the start");
    if (start > latest_start)
        throw BadValue(fmt::format("the start can be at most {}s", latest_start / second));
    std::vector<NodeId> hosts = hosts_from(line, words_before_hosts, topology);
    const Collective collective{kind, bytes, static_cast<std::uint32_t>(hosts.size())};
    workload.add(collective, start, std::move(hosts));
}

}  // namespace

Workload read_jobs(const InputFile& file, const Topology& topology) {
    LineReader line(file);
    return line.reading([&] {
        Workload workload(topology);
        while (line.next()) {
            const bool is_header = workload.jobs().empty() && models::lower_case(line[0]) == "collective";
            if (!is_header) read_job(line, topology, workload);
        }
        if (workload.jobs().empty()) throw BadValue("there are no jobs");
        return workload;
    });
}

}  // namespace lazywarp::fabric
