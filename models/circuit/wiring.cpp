#include "models/circuit/wiring.hpp"

#include <array>
#include <bit>

namespace lazywarp::models {
namespace {

/// By the stages of a gate in CMOS.
unsigned own_delay(GateType type) {
    using enum GateType;
    if (type == inverter) return 1;
    if (type == all || type == any) return 3;
    if (type == odd || type == xnor || type == table) return 4;
    return 2;
}

/// It grows by one each time that the load doubles.
std::uint8_t gate_delay(GateType type, std::uint32_t fan_out) {
    return static_cast<std::uint8_t>(own_delay(type) + static_cast<unsigned>(std::bit_width(fan_out / 2)));
}

void settle(const Netlist& netlist, bool has_gate_delays, Wiring& wiring) {
    std::vector<std::uint32_t> fan_outs(has_gate_delays ? netlist.order.size() : 0);
    for (Net net = 0; net < fan_outs.size(); ++net) {
        for (const Net source : netlist.pins[net]) ++fan_outs[source];
    }
    for (const Net net : netlist.preset) wiring.settled[net] = true;
    LargeVector<std::uint32_t> latest(netlist.order.size());
    for (const Net net : netlist.order) {
        const GateFunction gate = netlist.gates[net];
        wiring.position[net] = static_cast<std::uint32_t>(wiring.logic.size());
        Logic& logic = wiring.logic.emplace_back(Logic{gate.first_value, 1});
        if (is_clocked(gate.type)) continue;
        if (has_gate_delays) logic.delay = gate_delay(gate.type, fan_outs[net]);
        for (const Net source : netlist.pins[net])
            latest[net] = std::max(latest[net], latest[source] + logic.delay);
        wiring.settled[net] =
            netlist.functions.values()[gate.first_value + wiring.settled_sum(netlist, net)] != 0;
        wiring.longest_path = std::max<std::uint64_t>(wiring.longest_path, latest[net]);
    }
}

/// Connects the objects one by one to the nets that they read.
class Connector {
public:
    struct Pin {
        Net net;
        Reader reader;
        /// Of that net; `connect` looks it up.
        std::uint32_t position = 0;
    };

    explicit Connector(Wiring& wiring) : wiring_(wiring), cables_from_(wiring.clusters) {}

    void connect(ObjectId object, std::vector<Pin>& pins) {
        // In a loop of their own, these cache misses overlap.
        for (Pin& pin : pins) pin.position = wiring_.position[pin.net];
        std::sort(pins.begin(), pins.end(), [](const Pin& a, const Pin& b) {
            return (std::uint64_t{a.position} << 16 | a.reader.index) <
                   (std::uint64_t{b.position} << 16 | b.reader.index);
        });
        const auto is_before = [&](ObjectId cluster) {
            return [end = wiring_.first_position(cluster)](const Pin& pin) { return pin.position < end; };
        };
        const auto own = std::partition_point(pins.begin(), pins.end(), is_before(object));
        auto pin = own;
        for (auto at = wiring_.first_position(object); at < wiring_.first_position(object + 1); ++at) {
            wiring_.readers.add_key();
            for (; pin != pins.end() && pin->position == at; ++pin) wiring_.readers.add_item(pin->reader);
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
            for (const auto& [position, exit] : exits_) add(position, exit);
        });
    }

private:
    /// Takes the pins that one cable can serve from the front of `pins`.
    void lay_cable(ObjectId target, std::span<const Pin>& pins) {
        const ObjectId source = pins[0].position / wiring_.cluster_size;
        const std::uint32_t end = wiring_.first_position(source + 1);
        cables_.emplace_back(source, Cable{target, static_cast<std::uint32_t>(wiring_.sockets[target].size()),
                                           static_cast<std::uint32_t>(exits_.size())});
        const std::uint32_t number = cables_from_[source]++;
        std::uint64_t values = 0;
        for (std::uint32_t wire = 0; wire < 64 && !pins.empty() && pins[0].position < end; ++wire) {
            const std::uint32_t position = pins[0].position;
            const Net net = pins[0].net;
            wiring_.wire_readers.add_key();
            for (; !pins.empty() && pins[0].position == position; pins = pins.subspan(1))
                wiring_.wire_readers.add_item(pins[0].reader);
            wiring_.wire_nets.push_back(net);
            exits_.emplace_back(position, 64 * number + wire);
            if (wiring_.settled[net]) values |= std::uint64_t{1} << wire;
        }
        wiring_.sockets.add_item(values);
    }

    Wiring& wiring_;
    std::vector<std::uint32_t> cables_from_;  // how many, by cluster
    LargeVector<std::pair<ObjectId, Cable>> cables_;
    /// For each wire, the position of its net, and its entry in `Wiring::exits`.
    LargeVector<std::pair<std::uint32_t, std::uint32_t>> exits_;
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
    Connector connector(*this);
    std::vector<Connector::Pin> pins;
    for (ObjectId cluster = 0; cluster < clusters; ++cluster, pins.clear()) {
        const std::uint32_t first = first_position(cluster);
        for (std::uint32_t at = first; at < first_position(cluster + 1); ++at) {
            const Net net = netlist.order[at];
            const auto index = static_cast<std::uint16_t>(at - first);
            const auto sources = netlist.pins[net];
            for (std::size_t pin = 0; pin < sources.size(); ++pin)
                pins.push_back({sources[pin], {index, netlist.gates[net].weight_of(pin)}});
        }
        connector.connect(cluster, pins);
    }
    for (const Net net : probed) pins.push_back({net, {}});
    connector.connect(clusters, pins);
    connector.finish();
}

std::uint16_t Wiring::settled_sum(const Netlist& netlist, Net net) const {
    const auto sources = netlist.pins[net];
    unsigned sum = 0;
    for (std::size_t pin = 0; pin < sources.size(); ++pin) {
        if (settled[sources[pin]]) sum += netlist.gates[net].weight_of(pin);
    }
    return static_cast<std::uint16_t>(sum);
}

}  // namespace lazywarp::models
