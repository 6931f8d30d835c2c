#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace lazywarp::models {

enum class GateType : std::uint8_t {
    undefined,
    input,
    dff,
    // These depend only on how many of their pins are high.
    buf,
    inverter,
    all,
    nand,
    any,
    nor,
    odd,
    xnor,
    /// Any other function of a few pins, or of none.
    table
};

/// Whether it changes only as a cycle begins.
inline bool is_clocked(GateType type) { return type == GateType::input || type == GateType::dff; }

/// A byte of 0 or 1 for each state of some pins, of which the first is the lowest bit.
using TruthTable = std::string;

/// `value_of(state)` is the function.
TruthTable truth_table(std::size_t pins, auto value_of) {
    TruthTable table(std::size_t{1} << pins, 0);
    for (std::uint32_t state = 0; state < table.size(); ++state) table[state] = value_of(state) ? 1 : 0;
    return table;
}

/// A gate adds up the weights of its high pins, and looks its value up under that sum.
struct GateFunction {
    GateType type = GateType::undefined;
    /// Where its values start in `GateFunctions::values`.
    std::uint32_t first_value = 0;

    std::uint16_t weight_of(std::size_t pin) const {
        return static_cast<std::uint16_t>(type == GateType::table ? 1U << pin : 1U);
    }
};

/// Keeps each function of a netlist once.
class GateFunctions {
public:
    static constexpr std::size_t most_table_pins = 16;

    /// For any type but `table`.
    GateFunction of(GateType type, std::size_t pins);
    /// A table that equals one of the other types becomes that, and so has its delay.
    GateFunction of(const TruthTable& table);

    const std::uint8_t* values() const { return values_.data(); }

private:
    GateFunction add(GateType type, const std::string& values);

    std::vector<std::uint8_t> values_;
    std::map<std::pair<GateType, std::size_t>, GateFunction> by_type_;
    std::unordered_map<TruthTable, GateFunction> by_table_;
};

}  // namespace lazywarp::models
