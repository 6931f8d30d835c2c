// Which ways packets take, and what happens to links.

#include <fmt/format.h>

#include "models/fabric/input/configure.hpp"

namespace lazywarp::fabric {
namespace {

/// From the words `TIME A B`. Its time counts from 0, and it is a failure.
LinkChange change_in(std::span<const std::string> words, const std::string& key, const Topology& topology) {
    const auto node = [&](const std::string& word) {
        return static_cast<NodeId>(whole_in(word, "a node of " + key, 0, topology.nodes() - 1));
    };
    const LinkChange change{time_in(words[0], "the time of " + key, microsecond), node(words[1]),
                            node(words[2]), 0};
    if (std::ranges::count(topology.links_of(change.a), change.b, &Link::peer) == 0)
        throw BadValue(fmt::format("{} names nodes {} and {}, which no link joins", key, change.a, change.b));
    return change;
}

void read_failures(SettingsFile& settings, const Topology& topology, std::vector<LinkChange>& changes) {
    constexpr std::size_t words_for_one = 3;
    const std::string key = "LINK_DOWN";
    const auto* given = settings.find(
        key, "'TIME A B', any number of times: the links between two nodes fail after so many microseconds");
    settings.read(key, given, [&](const SettingsFile::Entry& entry) {
        if (entry.words.empty() || entry.words.size() % words_for_one != 0)
            throw BadValue("LINK_DOWN needs a time and two nodes");
        for (std::size_t first = 0; first < entry.words.size(); first += words_for_one) {
            // That is how ns-3's files say that no link fails.
            if (time_in(entry.words[first], "the time of LINK_DOWN", microsecond) == 0) continue;
            changes.push_back(change_in(std::span(entry.words).subspan(first), key, topology));
        }
    });
}

void read_new_rates(SettingsFile& settings, const Topology& topology, std::vector<LinkChange>& changes) {
    constexpr std::size_t words_for_one = 4;
    const std::string key = "LINK_RATE";
    const auto* given = settings.find(
        key,
        "'TIME A B RATE', any number of times: the links between two nodes run at that rate from then on");
    settings.read(key, given, [&](const SettingsFile::Entry& entry) {
        if (entry.words.empty() || entry.words.size() % words_for_one != 0)
            throw BadValue("LINK_RATE needs a time, two nodes and a rate");
        for (std::size_t first = 0; first < entry.words.size(); first += words_for_one) {
            const std::span<const std::string> words = std::span(entry.words).subspan(first, words_for_one);
            LinkChange change = change_in(words, key, topology);
            change.rate = rate_in(words.back(), "the rate of LINK_RATE");
            if (change.rate == 0)
                throw BadValue("the rate of LINK_RATE must be more than 0; LINK_DOWN cuts a link");
            // The switches' headroom is laid out for the rate that a link is built with.
            const auto links = topology.links_of(change.a);
            const double built = std::ranges::find(links, change.b, &Link::peer)->rate;
            if (change.rate > built)
                throw BadValue(fmt::format("LINK_RATE cannot make a link faster than its {}Gbps", built));
            changes.push_back(change);
        }
    });
}

}  // namespace

LinkChanges configure_link_changes(SettingsFile& settings, const Topology& topology, Time epoch) {
    std::vector<LinkChange> changes;
    read_failures(settings, topology, changes);
    read_new_rates(settings, topology, changes);
    for (LinkChange& change : changes) change.time += epoch;
    return {topology, std::move(changes)};
}

Routing configure_routing(Model& model, SettingsFile& settings) {
    constexpr std::uint64_t usual_detours = 2;
    constexpr std::uint64_t most_detours = 8;
    const std::vector<std::string> names{"ecmp", "spray", "adaptive"};
    const std::string name = model.choice("routing", names, "How a switch chooses among its ways to a host");
    Routing routing{static_cast<Routing::Mode>(std::ranges::find(names, name) - names.begin())};
    const std::uint64_t detours = settings.whole(
        "DETOURS", usual_detours, "How often adaptive routing may take a packet off its shortest paths", 0,
        most_detours);
    if (routing.mode == Routing::Mode::adaptive) {
        routing.most_detours = static_cast<std::uint32_t>(detours);
    } else if (settings.find("DETOURS") != nullptr) {
        settings.warn("DETOURS", "only --routing adaptive takes detours");
    }
    return routing;
}

}  // namespace lazywarp::fabric
