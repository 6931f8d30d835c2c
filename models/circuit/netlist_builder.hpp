#pragma once

#include <lazywarp/input_file.hpp>

#include "models/circuit/netlist.hpp"

namespace lazywarp::models {

/// Takes ports and gates in any order, from the reader of any format. Each mistake is a `UsageError` with the
/// file and line.
class NetlistBuilder {
public:
    explicit NetlistBuilder(const InputFile& file) : file_(file) {}

    /// What is added from now on comes from this line.
    void go_to(std::size_t line) { line_ = static_cast<std::uint32_t>(line); }
    [[noreturn]] void reject(const std::string& reason) const { file_.reject(line_, reason); }

    bool is_empty() const { return lines_.empty(); }
    const NameTable& names() const { return netlist_.names; }
    bool is_driven(Net net) const { return netlist_.type_of(net) != GateType::undefined; }
    Net net_named(std::string_view name);
    /// A net within the gate that drives `whole`. No name in a file has a '#'.
    Net part_of(Net whole, std::string_view part);

    void add_input(Net net);
    void add_output(Net net);
    void add_gate(Net net, GateType type, std::span<const Net> pins);
    void add_gate(Net net, const TruthTable& table, std::span<const Net> pins);
    void add_constant(Net net, bool value) { add_gate(net, TruthTable(1, value ? 1 : 0), {}); }
    void add_flip_flop(Net net, Net data, bool starts_high);
    /// For a format that names the clock. All flip-flops must have the same edge of the same input.
    void set_clock(Net flip_flop, Net clock, bool is_rising);

    /// Yosys leaves nets without a driver where nothing needs their values. After this call, those are 0.
    void allow_unneeded_loose_nets() { allows_loose_nets_ = true; }

    Netlist finish() &&;

private:
    struct ClockPin {
        Net flip_flop;
        Net clock;
        bool is_rising;
    };
    /// Gates that each read the next, and how many of their pins have been followed.
    using Path = std::vector<std::pair<Net, std::uint32_t>>;

    void drive(Net net, GateFunction function, std::span<const Net> pins);
    void link();
    std::vector<bool> find_needed_nets() const;
    void put_in_order();
    void take_out_clock();
    Net only_clock(const std::vector<Net>& sources) const;
    [[noreturn]] void reject_loop(const Path& path, Net net) const;

    const InputFile& file_;
    std::uint32_t line_ = 1;
    bool allows_loose_nets_ = false;
    Netlist netlist_;
    LargeVector<std::uint32_t> lines_;  // where each net is driven, or else first used
    std::vector<bool> is_output_;
    LargeVector<std::pair<Net, Net>> pins_;
    std::vector<ClockPin> clock_pins_;
};

}  // namespace lazywarp::models
