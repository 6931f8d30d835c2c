#include <bit>
#include <lazywarp/lazywarp.hpp>

#include "models/circuit/read_netlist.hpp"
#include "models/circuit/vectors.hpp"
#include "models/circuit/waveform.hpp"
#include "models/models.hpp"
#include "models/refuse_unused.hpp"

// Nets change at whole times. Other clusters hear of a change half a unit later, and so in time for their
// next step, which is the soonest that a gate can follow.
namespace lazywarp::models {
namespace {

constexpr Time cable_delay = 0.5;

/// A gate that the clock touches. For an input, `number` is its place in a vector.
struct Terminal {
    enum class Role : std::uint8_t { output, input, flip_flop };

    Role role;
    std::uint16_t index;
    std::uint32_t number;
};

struct Circuit {
    const Netlist& netlist;
    Vectors vectors;
    Wiring wiring;
    Time period = static_cast<Time>(wiring.longest_path + 1);
    Lists<Terminal> terminals{wiring.clusters, [this](auto add) { list_terminals(add); }};

    std::string_view name_at(std::uint32_t position) const { return netlist.names[netlist.order[position]]; }

    void list_terminals(auto add) const {
        const auto add_net = [&](Terminal::Role role, Net net, std::uint32_t number) {
            const std::uint32_t position = wiring.position[net];
            add(position / wiring.cluster_size,
                Terminal{role, static_cast<std::uint16_t>(position % wiring.cluster_size), number});
        };
        for (const Net net : netlist.outputs) add_net(Terminal::Role::output, net, 0);
        for (std::uint32_t number = 0; number < netlist.inputs.size(); ++number)
            add_net(Terminal::Role::input, netlist.inputs[number], number);
        for (const Net net : netlist.order) {
            if (netlist.type_of(net) == GateType::dff) add_net(Terminal::Role::flip_flop, net, 0);
        }
    }
};

/// The last cycle ends, and this one begins.
struct Clock {
    std::uint32_t cycle;
};
struct Step {};

class Cluster {
public:
    Cluster(const Circuit& circuit, ObjectId id)
        : circuit_(&circuit),
          first_(circuit.wiring.first_position(id)),
          outbox_(circuit.wiring.cables[id].size()) {
        const Wiring& wiring = circuit.wiring;
        for (std::uint32_t at = first_; at < wiring.first_position(id + 1); ++at) {
            const Net net = circuit.netlist.order[at];
            gates_.push_back({wiring.settled_sum(circuit.netlist, net), wiring.settled[net],
                              is_clocked(circuit.netlist.type_of(net))});
        }
        transitions_.resize(gates_.size());
        due_.resize(gates_.size() + 1);
        changing_.resize(gates_.size());
        sockets_.assign(wiring.sockets[id].begin(), wiring.sockets[id].end());
    }

    void start(Context& ctx) const {
        if (!circuit_->terminals[ctx.self()].empty()) ctx.send(ctx.self(), circuit_->period, Clock{0});
    }

    void on(Context& ctx, Clock clock) {
        const bool is_over = clock.cycle == circuit_->vectors.cycles();
        std::size_t changes = 0;
        for (const Terminal& terminal : circuit_->terminals[ctx.self()]) {
            const Gate& gate = gates_[terminal.index];
            bool value = gate.value;
            if (terminal.role == Terminal::Role::input) {
                value = !is_over && circuit_->vectors.value(clock.cycle, terminal.number);
            } else if (clock.cycle > 0 && terminal.role == Terminal::Role::flip_flop) {
                value = gate.high > 0;
            } else if (clock.cycle > 0) {
                read_output(ctx, clock.cycle - 1, terminal.index);
            }
            if (value != gate.value) changing_[changes++] = terminal.index;
        }
        if (is_over) return;
        ctx.send(ctx.self(), circuit_->period, Clock{clock.cycle + 1});
        flip(ctx, changes);
    }

    // A gate changes once it has differed from its function for its whole delay, so a shorter pulse is
    // swallowed.
    void on(Context& ctx, Step /*step*/) {
        const Logic* const logic = &circuit_->wiring.logic[first_];
        const std::uint8_t* const values = circuit_->netlist.functions.values();
        std::size_t changes = 0;
        std::uint32_t kept = 0;
        for (const std::uint16_t index : std::span(due_.data(), due_count_)) {
            Gate& gate = gates_[index];
            const bool differs = (values[logic[index].first_value + gate.high] != 0) != gate.value;
            const bool waits = differs && gate.age < logic[index].delay;
            gate.age = static_cast<std::uint8_t>(waits ? gate.age + 1 : 0);
            due_[kept] = changing_[changes] = index;
            kept += waits;
            changes += differs != waits;
        }
        due_count_ = kept;
        flip(ctx, changes);
    }

    void on(Context& ctx, const Changes& cable) {
        const bool was_idle = due_count_ == 0;
        const std::uint64_t values = sockets_[cable.socket] ^= cable.flips;
        for (std::uint64_t flips = cable.flips; flips != 0; flips &= flips - 1) {
            const auto wire = static_cast<unsigned>(std::countr_zero(flips));
            tell(circuit_->wiring.wire_readers[cable.first_wire + wire], (values >> wire & 1) != 0);
        }
        if (was_idle && due_count_ > 0) ctx.send(ctx.self(), 1 - cable_delay, Step{});
    }

    void finish(Report& report) const {
        report.sum("transitions", static_cast<double>(std::reduce(transitions_.begin(), transitions_.end())));
        report.sum("output_ones", static_cast<double>(output_ones_));
        for (std::uint32_t index = 0; report.is_traced() && index < gates_.size(); ++index) {
            report.record("transitions",
                          {{"net", circuit_->name_at(first_ + index)}, {"transitions", transitions_[index]}});
        }
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & gates_ & transitions_ & sockets_ & output_ones_ & due_count_;
        archive & boost::serialization::make_array(due_.data(),
                                                  std::min<std::size_t>(due_count_, gates_.size()));
        // clang-format on
    }

private:
    struct Gate {
        /// The sum of the weights of its high pins.
        std::uint16_t high;
        bool value;
        /// The steps that it has been due for, or 0. A clocked gate keeps a 1, so it never joins the list.
        std::uint8_t age;
    };

    void read_output(Context& ctx, std::uint32_t cycle, std::uint16_t index) {
        const bool value = gates_[index].value;
        if (value && ctx.now() >= Context::warm_up()) ++output_ones_;
        if (ctx.is_traced())
            ctx.record("outputs",
                       {{"cycle", cycle}, {"net", circuit_->name_at(first_ + index)}, {"value", value}});
    }

    /// Whether a gate is due already cannot be predicted, so this does not branch on it.
    void tell(std::span<const Reader> readers, bool value) {
        const int sign = value ? 1 : -1;
        Gate* const gates = gates_.data();
        std::uint16_t* const due = due_.data();
        std::uint32_t count = due_count_;
        for (const auto [index, weight] : readers) {
            Gate& gate = gates[index];
            const bool is_new = gate.age == 0;
            gate.high = static_cast<std::uint16_t>(gate.high + sign * weight);
            gate.age |= is_new;
            due[count] = index;
            count += is_new;
        }
        due_count_ = count;
    }

    /// Changes the first `changes` nets of `changing_` now.
    void flip(Context& ctx, std::size_t changes) {
        const Wiring& wiring = circuit_->wiring;
        const std::uint64_t counted = ctx.now() >= Context::warm_up() ? 1 : 0;
        for (const std::uint16_t index : std::span(changing_.data(), changes)) {
            const bool value = gates_[index].value = !gates_[index].value;
            transitions_[index] += counted;
            tell(wiring.readers[first_ + index], value);
            for (const std::uint32_t exit : wiring.exits[first_ + index]) {
                if (outbox_[exit / 64] == 0) busy_cables_.push_back(exit / 64);
                outbox_[exit / 64] |= std::uint64_t{1} << exit % 64;
            }
        }
        for (const std::uint32_t number : busy_cables_) {
            const Cable& cable = wiring.cables[ctx.self()][number];
            ctx.send(cable.target, cable_delay,
                     Changes{std::exchange(outbox_[number], 0), cable.socket, cable.first_wire});
        }
        busy_cables_.clear();
        if (due_count_ > 0) ctx.send(ctx.self(), 1, Step{});
    }

    const Circuit* circuit_;
    std::uint32_t first_;

    std::vector<Gate> gates_;
    std::vector<std::uint64_t> transitions_;
    std::vector<std::uint64_t> sockets_;
    std::uint64_t output_ones_ = 0;
    /// The gates to look at in the next step, which is scheduled if there are any.
    std::vector<std::uint16_t> due_;
    std::uint32_t due_count_ = 0;

    // These mean nothing between events.
    std::vector<std::uint16_t> changing_;
    std::vector<std::uint64_t> outbox_;  // by cable
    std::vector<std::uint32_t> busy_cables_;
};

}  // namespace

void circuit(Model& model) {
    const auto vector_file = model.file_parameter("vectors", "A line of 0s and 1s for each cycle");
    const TableOptions header = header_parameter(model);
    const auto cycles = model.parameter<std::uint32_t>("cycles", 1000, "Random vectors, without a file", 0,
                                                       Vectors::most_cycles);
    const bool has_gate_delays = model.choice("delays", {"unit", "gate"}, "The delays of gates") == "gate";
    const auto cluster_size =
        model.parameter<std::uint32_t>("cluster", 1024, "Gates in each object", 1, 65'535);
    const OutputFile vcd = model.output_file("vcd", "Write waveforms, for a viewer such as GTKWave");
    const std::string vcd_nets =
        model.parameter("vcd-nets", "ports", "Of these: ports, all, or names with commas");
    if (vector_file) refuse_unused(model, {"cycles"}, "with --vectors");
    if (!vector_file) refuse_unused(model, {"header"}, "without --vectors");
    if (!vcd) refuse_unused(model, {"vcd-nets"}, "without --vcd");

    const Netlist& netlist = model.set_config(read_netlist(model));
    const std::vector<Net> probed = vcd ? choose_nets(netlist, vcd_nets) : std::vector<Net>();
    const Circuit& circuit = model.set_config(
        Circuit{netlist, vector_file ? Vectors(*vector_file, header, netlist) : Vectors(cycles, model.seed()),
                Wiring(netlist, cluster_size, has_gate_delays, probed)});
    const Time end = (circuit.vectors.cycles() + 1.0) * circuit.period + 1;
    if (end > 0x1p50)
        throw UsageError("so many cycles of so deep a circuit pass the limit of 2^50 units of time");

    model.add(circuit.wiring.clusters, [&circuit](ObjectId id) { return Cluster(circuit, id); });
    model.name(0, circuit.wiring.clusters, [&circuit](ObjectId id) {
        const std::uint32_t first = circuit.wiring.first_position(id);
        const std::uint32_t last = circuit.wiring.first_position(id + 1) - 1;
        return std::string(circuit.name_at(first)) +
               (first < last ? ".." + std::string(circuit.name_at(last)) : "");
    });
    if (vcd) add_probe(model, vcd, probed, netlist, circuit.wiring);
    model.set_lookahead(cable_delay);
    model.set_default_end(end);
}

}  // namespace lazywarp::models
