#include "models/fabric/nodes/diagnosis.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace lazywarp::fabric {
namespace {

/// A priority, and a link's index.
using PausedLink = std::pair<std::uint32_t, std::uint32_t>;
using WaitGraph = std::map<PausedLink, std::vector<PausedLink>>;

/// Empty if there is none. It is a search in depth, with the path as its stack.
std::vector<PausedLink> find_cycle(WaitGraph waits) {
    while (!waits.empty()) {
        std::vector<PausedLink> path{waits.begin()->first};
        std::set<PausedLink> on_path{path.back()};
        while (!path.empty()) {
            std::vector<PausedLink>& untried = waits[path.back()];
            if (untried.empty()) {
                waits.erase(path.back());
                on_path.erase(path.back());
                path.pop_back();
                continue;
            }
            const PausedLink next = untried.back();
            untried.pop_back();
            if (on_path.contains(next)) return {std::ranges::find(path, next), path.end()};
            path.push_back(next);
            on_path.insert(next);
        }
    }
    return {};
}

std::string describe_cycle(const Topology& topology, const std::vector<PausedLink>& cycle, bool is_certain) {
    std::vector<NodeId> switches{topology.links()[cycle.back().second].peer};
    for (const auto& [priority, link] : cycle) switches.push_back(topology.links()[link].peer);
    return fmt::format("{} on priority {}, each of the switches {} is paused by the next.",
                       is_certain ? "A PFC deadlock has stopped the traffic:"
                                  : "The run ended in what may be a PFC deadlock:",
                       cycle.front().first, fmt::join(switches, " -> "));
}

std::string describe_receive(const Workload& workload, const RankAtEnd& rank) {
    const Operation& receive = workload.program_of(rank.rank).operations[rank.receive];
    return fmt::format("the receive {}of rank {} on line {}, from {} with {},",
                       receive.label.empty() ? "" : receive.label + ' ', rank.rank, receive.line,
                       receive.peer == wildcard ? "any rank" : fmt::format("rank {}", receive.peer),
                       receive.tag == wildcard ? "any tag" : fmt::format("tag {}", receive.tag));
}

/// Empty if no receive waits.
std::optional<std::string> describe_waits(const Workload& workload, const std::vector<RankAtEnd>& ranks) {
    auto named = std::ranges::find(ranks, true, &RankAtEnd::has_no_send);
    if (named == ranks.end())
        named = std::ranges::find_if(ranks, [](const RankAtEnd& rank) { return rank.waiting_receives > 0; });
    if (named == ranks.end()) return std::nullopt;

    std::uint64_t waiting = 0;
    for (const RankAtEnd& rank : ranks) waiting += rank.waiting_receives;
    const bool is_stuck = named->has_no_send || std::ranges::none_of(ranks, &RankAtEnd::is_busy);
    return fmt::format("{}: {} was never matched{}. Receives that wait: {}.",
                       is_stuck ? "The schedule cannot finish" : "The run ended before the schedule did",
                       describe_receive(workload, *named),
                       named->has_no_send ? ", and no send is left that could match it" : "", waiting);
}

}  // namespace

std::vector<Note> diagnose(const Network& network, const std::vector<Trouble>& troubles,
                           const std::map<std::string, double>& results) {
    using enum Trouble::Kind;
    WaitGraph waits;
    std::map<Trouble::Kind, std::uint64_t> flows;
    for (const Trouble& trouble : troubles) {
        if (trouble.kind == waiting_link) {
            waits[{trouble.priority, trouble.link}].emplace_back(trouble.priority, trouble.next_link);
        } else {
            flows[trouble.kind] += trouble.count;
        }
    }
    const std::vector<PausedLink> cycle = find_cycle(std::move(waits));
    const bool is_at_rest = results.at("bytes_sent") == results.at("bytes_received") +
                                                            results.at("bytes_dropped") +
                                                            results.at("bytes_queued");
    const bool is_deadlocked = !cycle.empty() && is_at_rest;

    const std::map<Trouble::Kind, const char*> causes{
        {not_started, "had not started when the run ended"},
        {under_way, is_deadlocked ? "held up by the deadlock" : "still under way when the run ended"},
        {timed_out, "given up, as retransmissions brought no answer"},
        {unreachable, "left without a path by the failed link"}};
    std::uint64_t unfinished = 0;
    std::vector<std::string> parts;
    for (const auto& [kind, count] : flows) {
        unfinished += count;
        parts.push_back(fmt::format("{} {}", count, causes.at(kind)));
    }
    std::vector<Note> notes;
    if (unfinished > 0) {
        notes.push_back({"flows-unfinished", fmt::format("{} of {:.0f} flows did not finish: {}.", unfinished,
                                                         results.at("flows"), fmt::join(parts, "; "))});
    }
    if (!cycle.empty())
        notes.push_back({is_deadlocked ? "pfc-deadlock" : "pfc-cycle",
                         describe_cycle(network.topology, cycle, is_deadlocked)});
    return notes;
}

std::vector<Note> diagnose_jobs(const Workload& workload, const std::vector<RankAtEnd>& ranks,
                                const std::map<std::string, double>& results) {
    std::vector<Note> notes;
    if (const double unfinished = results.at("jobs") - results.at("jobs_finished"); unfinished > 0) {
        notes.push_back(
            {"jobs-unfinished",
             fmt::format("{:.0f} of {:.0f} jobs did not finish, and job_time counts only those that did.",
                         unfinished, results.at("jobs"))});
    }
    if (const auto waits = describe_waits(workload, ranks)) notes.push_back({"receive-unmatched", *waits});
    const auto surplus =
        std::ranges::find_if(ranks, [](const RankAtEnd& rank) { return rank.unreceived_messages > 0; });
    if (surplus != ranks.end()) {
        notes.push_back({"messages-unreceived",
                         fmt::format("Rank {} is the first with messages that no receive has taken: {}.",
                                     surplus->rank, surplus->unreceived_messages)});
    }
    return notes;
}

}  // namespace lazywarp::fabric
