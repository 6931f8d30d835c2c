#include "models/circuit/wiring.hpp"

#include <array>
#include <bit>

namespace lazywarp::models {
namespace {

Logic logic_of(GateType type, std::size_t pins) {
    using enum GateType;
    const bool is_parity = type == odd || type == xnor;
    return {.mask = static_cast<std::uint16_t>(is_parity ? 1 : 0xffff),
            .threshold = static_cast<std::uint16_t>(type == all || type == nand ? pins : 1),
            .inverts = type == inverter || type == nand || type == nor || type == xnor,
            .delay = 1};
}

/// By the stages of a gate in CMOS, and one more each time its load doubles.
std::uint8_t gate_delay(GateType type, std::uint32_t fan_out) {
    using enum GateType;
    const unsigned own = type == inverter              ? 1
                         : type == all || type == any  ? 3
                         : type == odd || type == xnor ? 4
                                                       : 2;
    return static_cast<std::uint8_t>(own + std::bit_width(fan_out / 2));
}

void settle(const Netlist& netlist, bool has_gate_delays, Wiring& wiring) {
    std::vector<std::uint32_t> fan_outs(has_gate_delays ? netlist.order.size() : 0);
    for (Net net = 0; net < fan_outs.size(); ++net) {
        for (const Net source : netlist.pins[net]) ++fan_outs[source];
    }
    std::vector<std::uint32_t> latest(netlist.order.size());
    for (const Net net : netlist.order) {
        const GateType type = netlist.types[net];
        wiring.position[net] = static_cast<std::uint32_t>(wiring.logic.size());
        Logic& logic = wiring.logic.emplace_back(logic_of(type, netlist.pins[net].size()));
        if (is_clocked(type)) continue;
        if (has_gate_delays) logic.delay = gate_delay(type, fan_outs[net]);
        std::uint16_t high = 0;
        for (const Net source : netlist.pins[net]) {
            if (wiring.settled[source]) ++high;
            latest[net] = std::max(latest[net], latest[source] + logic.delay);
        }
        wiring.settled[net] = logic.value(high);
        wiring.longest_path = std::max<std::uint64_t>(wiring.longest_path, latest[net]);
    }
}

/// Connects the objects one by one to the nets that they read.
class Connector {
public:
    /// The position of a net, and the index of a gate that reads it.
    using Pin = std::pair<std::uint32_t, std::uint16_t>;

    Connector(const Netlist& netlist, Wiring& wiring)
        : netlist_(netlist), wiring_(wiring), cables_from_(wiring.clusters) {}

    void connect(ObjectId object, std::vector<Pin>& pins) {
        std::sort(pins.begin(), pins.end());
        const auto is_before = [&](ObjectId cluster) {
            return [end = wiring_.first_position(cluster)](const Pin& pin) { return pin.first < end; };
        };
        const auto own = std::partition_point(pins.begin(), pins.end(), is_before(object));
        auto pin = own;
        for (auto at = wiring_.first_position(object); at < wiring_.first_position(object + 1); ++at) {
            wiring_.readers.add_key();
            for (; pin != pins.end() && pin->first == at; ++pin) wiring_.readers.add_item(pin->second);
        }
        pins.erase(own, pin);

        wiring_.sockets.add_key();
        for (std::span<const Pin> rest = pins; !rest.empty();) lay_cable(object, rest);
    }

    void finish() {
        wiring_.cables = Lists<Cable>(wiring_.clusters, [&](auto add) {
            for (const auto& [source, cable] : cables_) add(source, cable);
        });
        wiring_.exits = Lists<std::uint32_t>(wiring_.logic.size(), [&](auto add) {
            for (std::size_t wire = 0; wire < exits_.size(); ++wire)
                add(wiring_.position[wiring_.wire_nets[wire]], exits_[wire]);
        });
    }

private:
    /// Takes the pins that one cable can serve from the front of `pins`.
    void lay_cable(ObjectId target, std::span<const Pin>& pins) {
        const ObjectId source = pins[0].first / wiring_.cluster_size;
        const std::uint32_t end = wiring_.first_position(source + 1);
        cables_.emplace_back(source, Cable{target, static_cast<std::uint32_t>(wiring_.sockets[target].size()),
                                           static_cast<std::uint32_t>(exits_.size())});
        const std::uint32_t number = cables_from_[source]++;
        std::uint64_t values = 0;
        for (std::uint32_t wire = 0; wire < 64 && !pins.empty() && pins[0].first < end; ++wire) {
            const std::uint32_t position = pins[0].first;
            wiring_.wire_readers.add_key();
            for (; !pins.empty() && pins[0].first == position; pins = pins.subspan(1))
                wiring_.wire_readers.add_item(pins[0].second);
            wiring_.wire_nets.push_back(netlist_.order[position]);
            exits_.push_back(64 * number + wire);
            if (wiring_.settled[netlist_.order[position]]) values |= std::uint64_t{1} << wire;
        }
        wiring_.sockets.add_item(values);
    }

    const Netlist& netlist_;
    Wiring& wiring_;
    std::vector<std::uint32_t> cables_from_;  // how many, by cluster
    std::vector<std::pair<ObjectId, Cable>> cables_;
    std::vector<std::uint32_t> exits_;  // by wire
};

}  // namespace

Wiring::Wiring(const Netlist& netlist, std::uint32_t gates_in_cluster, bool has_gate_delays,
               std::span<const Net> probed)
    : cluster_size(gates_in_cluster),
      clusters(static_cast<ObjectId>((netlist.order.size() + cluster_size - 1) / cluster_size)),
      position(netlist.order.size()),
      settled(netlist.order.size()) {
    logic.reserve(netlist.order.size());
    settle(netlist, has_gate_delays, *this);
    Connector connector(netlist, *this);
    std::vector<Connector::Pin> pins;
    for (ObjectId cluster = 0; cluster < clusters; ++cluster, pins.clear()) {
        const std::uint32_t first = first_position(cluster);
        for (std::uint32_t at = first; at < first_position(cluster + 1); ++at) {
            for (const Net source : netlist.pins[netlist.order[at]])
                pins.emplace_back(position[source], at - first);
        }
        connector.connect(cluster, pins);
    }
    for (const Net net : probed) pins.emplace_back(position[net], 0);
    connector.connect(clusters, pins);
    connector.finish();
}

}  // namespace lazywarp::models
