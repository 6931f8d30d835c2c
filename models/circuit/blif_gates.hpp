#pragma once

#include <map>

#include "models/circuit/netlist_builder.hpp"

// Turns BLIF's covers, and the flip-flops that Yosys writes as sub-circuits, into gates.
namespace lazywarp::models {

/// A function as the states of its pins in which it has one value. In all others it has the other.
struct Cover {
    /// Each has a 0, a 1 or a dash, which stands for both, for each pin.
    std::vector<std::string_view> rows;
    bool value = true;
};

/// A cover of a few pins is one gate. A wider one is an AND for each row, and an OR of those.
void add_cover(NetlistBuilder& builder, Net net, std::span<const Net> pins, const Cover& cover);

/// One of Yosys's cells $_DFF_*, $_DFFE_*, $_SDFF_*, $_SDFFE_* and $_SDFFCE_*.
class FlipFlopCell {
public:
    static std::optional<FlipFlopCell> named(std::string_view name);

    /// `ports` has the net at each of its ports.
    void add_to(NetlistBuilder& builder, const std::map<std::string_view, Net>& ports) const;

private:
    enum class Reset : std::uint8_t { none, at_once, at_clock, at_clock_if_enabled };

    Reset reset_ = Reset::none;
    bool is_rising_ = true;
    bool resets_when_ = true;
    bool resets_to_ = false;
    std::optional<bool> enabled_when_;
};

}  // namespace lazywarp::models
