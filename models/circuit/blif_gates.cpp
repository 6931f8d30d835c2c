#include "models/circuit/blif_gates.hpp"

#include <fmt/format.h>

namespace lazywarp::models {
namespace {

/// A table of so many takes 256 bytes.
constexpr std::size_t most_cover_pins = 8;

TruthTable table_of(const Cover& cover, std::size_t pins) {
    TruthTable table(std::size_t{1} << pins, cover.value ? 0 : 1);
    for (const std::string_view row : cover.rows) {
        std::size_t fixed = 0;
        std::size_t high = 0;
        for (std::size_t pin = 0; pin < pins; ++pin) {
            if (row[pin] != '-') fixed |= std::size_t{1} << pin;
            if (row[pin] == '1') high |= std::size_t{1} << pin;
        }
        for (std::size_t state = 0; state < table.size(); ++state) {
            if ((state & fixed) == high) table[state] = cover.value ? 1 : 0;
        }
    }
    return table;
}

bool is_high(std::uint32_t state, unsigned pin) { return (state >> pin & 1) != 0; }

}  // namespace

void add_cover(NetlistBuilder& builder, Net net, std::span<const Net> pins, const Cover& cover) {
    if (pins.size() <= most_cover_pins) return builder.add_gate(net, table_of(cover, pins.size()), pins);

    const auto inverse_of = [&](std::size_t pin) {
        const Net inverse = builder.part_of(net, fmt::format("not{}", pin + 1));
        if (!builder.is_driven(inverse)) builder.add_gate(inverse, GateType::inverter, pins.subspan(pin, 1));
        return inverse;
    };
    std::vector<Net> products;
    for (const std::string_view row : cover.rows) {
        std::vector<Net> factors;
        for (std::size_t pin = 0; pin < pins.size(); ++pin) {
            if (row[pin] != '-') factors.push_back(row[pin] == '1' ? pins[pin] : inverse_of(pin));
        }
        products.push_back(builder.part_of(net, fmt::format("row{}", products.size() + 1)));
        builder.add_gate(products.back(), GateType::all, factors);
    }
    builder.add_gate(net, cover.value ? GateType::any : GateType::nor, products);
}

std::optional<FlipFlopCell> FlipFlopCell::named(std::string_view name) {
    // A letter gives the polarity of the clock (C), of the reset (R) or of the enable (E), or the value that
    // a reset sets (V).
    struct Family {
        std::string_view start;
        std::string_view letters;
        Reset reset;
    };
    for (const Family& family :
         {Family{"$_DFF_", "C", Reset::none}, Family{"$_DFFE_", "CE", Reset::none},
          Family{"$_DFF_", "CRV", Reset::at_once}, Family{"$_DFFE_", "CRVE", Reset::at_once},
          Family{"$_SDFF_", "CRV", Reset::at_clock}, Family{"$_SDFFE_", "CRVE", Reset::at_clock},
          Family{"$_SDFFCE_", "CRVE", Reset::at_clock_if_enabled}}) {
        const bool has_form = name.size() == family.start.size() + family.letters.size() + 1 &&
                              name.starts_with(family.start) && name.ends_with('_');
        if (!has_form) continue;
        FlipFlopCell cell;
        cell.reset_ = family.reset;
        for (std::size_t at = 0; at < family.letters.size(); ++at) {
            const char meaning = family.letters[at];
            const std::size_t level =
                std::string_view(meaning == 'V' ? "01" : "NP").find(name[family.start.size() + at]);
            if (level == std::string_view::npos) return std::nullopt;
            if (meaning == 'C') cell.is_rising_ = level == 1;
            if (meaning == 'R') cell.resets_when_ = level == 1;
            if (meaning == 'V') cell.resets_to_ = level == 1;
            if (meaning == 'E') cell.enabled_when_ = level == 1;
        }
        return cell;
    }
    return std::nullopt;
}

void FlipFlopCell::add_to(NetlistBuilder& builder, const std::map<std::string_view, Net>& ports) const {
    const auto port = [&](std::string_view name) {
        if (!ports.contains(name))
            builder.reject(fmt::format("this flip-flop has nothing at its port {}", name));
        return ports.at(name);
    };
    const Net output = port("Q");
    Net next = port("D");
    if (reset_ != Reset::none || enabled_when_) {
        // The pins are D, then R if there is one, and then E and Q if there is an E.
        std::vector<Net> pins{next};
        if (reset_ != Reset::none) pins.push_back(port("R"));
        const auto enable_pin = static_cast<unsigned>(pins.size());
        if (enabled_when_) pins.insert(pins.end(), {port("E"), output});
        const auto next_value = [&](std::uint32_t state) {
            const bool is_enabled = !enabled_when_ || is_high(state, enable_pin) == *enabled_when_;
            const bool is_reset = reset_ != Reset::none && is_high(state, 1) == resets_when_;
            if (is_reset && (is_enabled || reset_ != Reset::at_clock_if_enabled)) return resets_to_;
            return is_high(state, is_enabled ? 0 : enable_pin + 1);
        };
        next = builder.part_of(output, "next");
        builder.add_gate(next, truth_table(pins.size(), next_value), pins);
    }

    const Net stored = reset_ == Reset::at_once ? builder.part_of(output, "stored") : output;
    builder.add_flip_flop(stored, next, false);
    builder.set_clock(stored, port("C"), is_rising_);
    if (reset_ == Reset::at_once) {
        const auto value = [&](std::uint32_t state) {
            return is_high(state, 1) == resets_when_ ? resets_to_ : is_high(state, 0);
        };
        builder.add_gate(output, truth_table(2, value), std::vector{stored, port("R")});
    }
}

}  // namespace lazywarp::models
