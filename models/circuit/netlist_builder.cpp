#include "models/circuit/netlist_builder.hpp"

#include <fmt/format.h>

namespace lazywarp::models {

Net NetlistBuilder::net_named(std::string_view name) {
    const Net net = netlist_.names.add(name);
    if (net < lines_.size()) return net;
    if (net == Netlist::most_nets) reject(fmt::format("there are more nets than the limit of {}", net));
    netlist_.gates.emplace_back();
    lines_.push_back(line_);
    is_output_.push_back(false);
    return net;
}

Net NetlistBuilder::part_of(Net whole, std::string_view part) {
    return net_named(fmt::format("{}#{}", names()[whole], part));
}

void NetlistBuilder::add_input(Net net) {
    if (netlist_.type_of(net) == GateType::input) return;
    drive(net, {GateType::input}, {});
    netlist_.inputs.push_back(net);
}

void NetlistBuilder::add_output(Net net) {
    if (!is_output_[net]) netlist_.outputs.push_back(net);
    is_output_[net] = true;
}

void NetlistBuilder::add_gate(Net net, GateType type, std::span<const Net> pins) {
    if (pins.size() > Netlist::most_pins)
        reject(fmt::format("a gate has at most {} inputs, not {}", Netlist::most_pins, pins.size()));
    drive(net, netlist_.functions.of(type, pins.size()), pins);
}

void NetlistBuilder::add_gate(Net net, const TruthTable& table, std::span<const Net> pins) {
    drive(net, netlist_.functions.of(table), pins);
}

void NetlistBuilder::add_flip_flop(Net net, Net data, bool starts_high) {
    drive(net, {GateType::dff}, {&data, 1});
    if (starts_high) netlist_.preset.push_back(net);
}

void NetlistBuilder::set_clock(Net flip_flop, Net clock, bool is_rising) {
    clock_pins_.push_back({flip_flop, clock, is_rising});
}

void NetlistBuilder::drive(Net net, GateFunction function, std::span<const Net> pins) {
    if (is_driven(net))
        reject(fmt::format("the net '{}' is driven twice: here and on line {}", names()[net], lines_[net]));
    netlist_.gates[net] = function;
    lines_[net] = line_;
    for (const Net source : pins) pins_.emplace_back(net, source);
}

Netlist NetlistBuilder::finish() && {
    link();
    put_in_order();
    if (!clock_pins_.empty()) take_out_clock();
    return std::move(netlist_);
}

void NetlistBuilder::link() {
    netlist_.pins = Lists<Net>(netlist_.gates.size(), [&](auto add) {
        for (const auto& [gate, source] : pins_) add(gate, source);
    });
    pins_ = decltype(pins_)();  // which also frees the memory

    const std::vector<bool> is_needed =
        allows_loose_nets_ ? find_needed_nets() : std::vector<bool>(netlist_.gates.size(), true);
    for (Net net = 0; net < netlist_.gates.size(); ++net) {
        if (is_driven(net)) continue;
        go_to(lines_[net]);
        if (is_needed[net])
            reject(fmt::format("the net '{}' is undefined: no input or gate drives it", names()[net]));
        add_constant(net, false);
    }
}

/// Those on which an output depends.
std::vector<bool> NetlistBuilder::find_needed_nets() const {
    std::vector<bool> is_needed(netlist_.gates.size());
    for (std::vector<Net> found = netlist_.outputs; !found.empty();) {
        const Net net = found.back();
        found.pop_back();
        if (is_needed[net]) continue;
        is_needed[net] = true;
        found.insert(found.end(), netlist_.pins[net].begin(), netlist_.pins[net].end());
    }
    return is_needed;
}

// A search in depth, with a stack of its own, as a chain of gates may be very long. The cone of a
// flip-flop comes soon after the first cone that reads it.
void NetlistBuilder::put_in_order() {
    enum class Mark : std::uint8_t { none, open, done };
    std::vector<Mark> marks(netlist_.gates.size());
    std::vector<Net> roots(marks.size());
    std::iota(roots.rbegin(), roots.rend(), 0);
    roots.insert(roots.end(), netlist_.outputs.rbegin(), netlist_.outputs.rend());
    netlist_.order.reserve(marks.size());
    Path path;
    const auto enter = [&](Net net) {
        if (marks[net] == Mark::open) reject_loop(path, net);
        if (marks[net] == Mark::done) return;
        marks[net] = Mark::open;
        const bool is_flip_flop = netlist_.type_of(net) == GateType::dff;
        if (is_flip_flop) roots.push_back(netlist_.pins[net][0]);
        path.emplace_back(net, is_flip_flop ? 1 : 0);
    };
    while (!roots.empty() || !path.empty()) {
        if (path.empty()) {
            const Net root = roots.back();
            roots.pop_back();
            enter(root);
        } else if (auto& [net, pin] = path.back(); pin < netlist_.pins[net].size()) {
            enter(netlist_.pins[net][pin++]);
        } else {
            marks[net] = Mark::done;
            netlist_.order.push_back(net);
            path.pop_back();
        }
    }
}

void NetlistBuilder::reject_loop(const Path& path, Net net) const {
    constexpr std::ptrdiff_t most_shown = 8;
    std::string loop(netlist_.names[net]);
    for (auto step = path.rbegin(); step->first != net; ++step) {
        if (step - path.rbegin() < most_shown) loop += fmt::format(" -> {}", netlist_.names[step->first]);
        if (step - path.rbegin() == most_shown) loop += " -> ...";
    }
    file_.reject(lines_[net], fmt::format("a loop has no flip-flop: {} -> {}", loop, netlist_.names[net]));
}

// The simulation has cycles in place of a clock, so the clock's net stays at 0.
void NetlistBuilder::take_out_clock() {
    // Where each net comes from, through any buffers.
    std::vector<Net> sources(netlist_.gates.size());
    for (const Net net : netlist_.order)
        sources[net] = netlist_.type_of(net) == GateType::buf ? sources[netlist_.pins[net][0]] : net;
    const Net clock = only_clock(sources);

    const auto is_clock = [&](Net net) { return sources[net] == clock; };
    for (const Net net : netlist_.order) {
        const auto pins = netlist_.pins[net];
        if (is_clock(net) ? is_output_[net] : std::any_of(pins.begin(), pins.end(), is_clock)) {
            file_.reject(lines_[net],
                         fmt::format("'{}' takes the clock '{}' as data, which cannot be simulated",
                                     names()[net], names()[clock]));
        }
    }
    std::erase(netlist_.inputs, clock);
    netlist_.gates[clock] = netlist_.functions.of(TruthTable(1, 0));
}

Net NetlistBuilder::only_clock(const std::vector<Net>& sources) const {
    const ClockPin& first = clock_pins_.front();
    for (const ClockPin& pin : clock_pins_) {
        const Net clock = sources[pin.clock];
        const auto refuse = [&](std::string_view reason) {
            file_.reject(
                lines_[pin.flip_flop],
                fmt::format("the flip-flop '{}' has the clock '{}', {}; only one edge of one input can be "
                            "simulated",
                            names()[pin.flip_flop], names()[clock], reason));
        };
        const std::string_view other = names()[first.flip_flop];
        if (netlist_.type_of(clock) != GateType::input) refuse("which is no input");
        if (clock != sources[first.clock])
            refuse(fmt::format("a second clock beside '{}' of '{}'", names()[sources[first.clock]], other));
        if (pin.is_rising != first.is_rising) refuse(fmt::format("but not the same edge as '{}'", other));
    }
    return sources[first.clock];
}

}  // namespace lazywarp::models
