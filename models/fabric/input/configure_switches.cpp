#include <fmt/format.h>

#include <cmath>

#include "models/fabric/input/configure.hpp"

namespace lazywarp::fabric {
namespace {

constexpr double mebibyte = 1 << 20;
constexpr double kilobyte = 1000;
constexpr double most_buffer_mebibytes = 2047;
/// For each port and priority.
constexpr double reserve_bytes = 4096;

/// One of the three numbers of a `Marking`, for any rate of link.
class MarkingNumber {
public:
    /// The map has a count, and then a rate and a value for each. The single key is for 100 Gb/s, and wins.
    MarkingNumber(SettingsFile& settings, const std::string& name, double fallback, const std::string& help,
                  double max)
        : settings_(settings),
          map_key_(name + "_MAP"),
          value_(settings.number(name, fallback, help, 0, max)) {
        const SettingsFile::Entry* map = settings.find(map_key_);
        settings.read(map_key_, map, [&](const SettingsFile::Entry& entry) { read_map(entry.words, max); });
        has_map_ = map != nullptr && settings.find(name) == nullptr;
    }

    /// `scale` applies where there is no map.
    double at(double rate, double scale) const {
        if (!has_map_) return value_ * scale;
        const auto found = by_rate_.find(rate);
        if (found == by_rate_.end()) {
            settings_.reject(map_key_, fmt::format("{} has no ECN threshold for the links of {}Gbps ({:.0f})",
                                                   map_key_, rate, rate * second));
        }
        return found->second;
    }

private:
    void read_map(const std::vector<std::string>& words, double max) {
        const std::uint64_t count = whole_in(words[0], "the count of " + map_key_, 0, most_cables);
        if (words.size() != 1 + 2 * count)
            throw BadValue(
                fmt::format("{} needs {} pairs of a rate and a value after its count", map_key_, count));
        for (std::size_t index = 1; index < words.size(); index += 2) {
            by_rate_[rate_in(words[index], "a rate of " + map_key_)] =
                number_in(words[index + 1], "a value of " + map_key_, 0, max);
        }
    }

    SettingsFile& settings_;
    std::string map_key_;
    double value_;
    bool has_map_ = false;
    std::map<double, double> by_rate_;
};

void set_marking(SettingsFile& settings, const Network& network, Switching& switching) {
    constexpr double most_kilobytes = 1e9;
    constexpr double rate_of_single_keys = 100;
    const Marking& usual = network.control.marking;
    const bool marks = settings.flag("ENABLE_QCN", true, "Whether switches mark packets");
    const MarkingNumber least(settings, "KMIN", usual.least / kilobyte,
                              "The KB of queue from which a port of 100 Gb/s marks", most_kilobytes);
    const MarkingNumber most(settings, "KMAX", usual.most / kilobyte, "The KB above which it marks all",
                             most_kilobytes);
    const MarkingNumber chance(settings, "PMAX", usual.chance, "The share that it marks just below KMAX", 1);
    const Topology& topology = network.topology;
    for (NodeId node = 0; marks && node < topology.nodes(); ++node) {
        if (topology.kind(node) != NodeKind::network_switch) continue;
        Switching::Port* port = &switching.ports[topology.first_link(node)];
        for (const Link& link : topology.links_of(node)) {
            const double scale = link.rate / rate_of_single_keys;
            port->marking = {kilobyte * least.at(link.rate, scale), kilobyte * most.at(link.rate, scale),
                             chance.at(link.rate, 1)};
            ++port;
        }
    }
}

/// The ns-3 RDMA simulator allows three times what the link holds. On a short link that is too little, for a
/// pause takes a round trip, and waits at both ends for a packet that has begun to leave.
double headroom_for(const Link& link, const Transport& transport) {
    const double in_the_link = std::floor(link.rate * link.delay / 8);
    const double packet = std::max(transport.payload + transport.header_bytes, transport.ack_bytes);
    const double other_frames = 2 * priorities * least_frame_bytes;
    return std::max(3 * in_the_link, 2 * in_the_link + 4 * packet + other_frames);
}

/// A port at the hosts' rate may take an eighth of the free pool, and a faster one more in proportion.
std::uint32_t share_shift_for(const Link& link, double host_rate) {
    std::uint32_t shift = 3;
    for (double rate = link.rate; rate > host_rate && shift > 0; rate /= 2) --shift;
    return shift;
}

/// What a switch sets aside for its ports under PFC.
double set_aside_at(const Network& network, NodeId node) {
    double bytes = 0;
    for (const Link& link : network.topology.links_of(node))
        bytes += headroom_for(link, network.transport) + reserve_bytes;
    return bytes;
}

/// Where the buffer cannot hold what is to be set aside, that is scaled down to half of it.
void divide_buffer(const Network& network, NodeId node, double host_rate, Switching& switching) {
    const double wanted = set_aside_at(network, node);
    const double scale = wanted < switching.buffer_bytes ? 1 : switching.buffer_bytes / (2 * wanted);
    switching.buffers[node] = {static_cast<std::uint32_t>(switching.buffer_bytes - scale * wanted),
                               static_cast<std::uint32_t>(scale * reserve_bytes)};
    Switching::Port* port = &switching.ports[network.topology.first_link(node)];
    for (const Link& link : network.topology.links_of(node)) {
        port->headroom = static_cast<std::uint32_t>(scale * headroom_for(link, network.transport));
        port->share_shift = share_shift_for(link, host_rate);
        ++port;
    }
}

}  // namespace

Switching configure_switching(Model& model, SettingsFile& settings, const Network& network) {
    constexpr double usual_mebibytes = 32;
    const Topology& topology = network.topology;
    NodeId neediest = 0;
    double most_set_aside = 0;
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (topology.is_host(node) || set_aside_at(network, node) <= most_set_aside) continue;
        neediest = node;
        most_set_aside = set_aside_at(network, node);
    }
    const double suitable =
        std::clamp(std::ceil(2 * most_set_aside / mebibyte), usual_mebibytes, most_buffer_mebibytes);
    const double mebibytes =
        settings.number("BUFFER_SIZE", suitable, "The MiB in each switch", 0.001, most_buffer_mebibytes);

    Switching switching{
        .has_pfc = settings.flag("ENABLE_PFC", true, "Whether switches pause, rather than drop"),
        .buffer_bytes = static_cast<std::uint32_t>(mebibytes * mebibyte),
        .ports = std::vector<Switching::Port>(topology.links().size()),
        .buffers = std::vector<Switching::Buffer>(topology.nodes())};
    switching.is_lossless = switching.has_pfc && most_set_aside < switching.buffer_bytes;
    if (switching.has_pfc && !switching.is_lossless) {
        model.warn(
            fmt::format("a buffer of {} MiB cannot hold the headroom for PFC, of which switch {} needs "
                        "{:.3g} MiB, so packets may "
                        "be lost; raise BUFFER_SIZE",
                        mebibytes, neediest, most_set_aside / mebibyte));
    }
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (!topology.is_host(node)) divide_buffer(network, node, settings.host_rate(), switching);
    }
    set_marking(settings, network, switching);
    return switching;
}

}  // namespace lazywarp::fabric
