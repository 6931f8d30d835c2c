#include "models/circuit/gate_function.hpp"

#include <bit>
#include <lazywarp/error.hpp>
#include <limits>

namespace lazywarp::models {
namespace {

bool value_by_count(GateType type, std::size_t pins, std::size_t high) {
    using enum GateType;
    const bool inverts = type == inverter || type == nand || type == nor || type == xnor;
    if (type == odd || type == xnor) return (high % 2 == 1) != inverts;
    if (type == all || type == nand) return (high == pins) != inverts;
    return (high > 0) != inverts;
}

GateType type_of(const TruthTable& wanted, std::size_t pins) {
    using enum GateType;
    const auto is_wanted = [&](GateType type) {
        return wanted == truth_table(pins, [&](std::uint32_t state) {
                   return value_by_count(type, pins, static_cast<std::size_t>(std::popcount(state)));
               });
    };
    if (pins == 0) return table;
    for (const GateType type :
         pins == 1 ? std::vector{buf, inverter} : std::vector{all, nand, any, nor, odd, xnor}) {
        if (is_wanted(type)) return type;
    }
    return table;
}

}  // namespace

GateFunction GateFunctions::of(GateType type, std::size_t pins) {
    GateFunction& function = by_type_[{type, pins}];
    if (function.type == GateType::undefined) {
        std::string values;
        for (std::size_t high = 0; high <= pins; ++high)
            values += value_by_count(type, pins, high) ? '\1' : '\0';
        function = add(type, values);
    }
    return function;
}

GateFunction GateFunctions::of(const TruthTable& table) {
    GateFunction& function = by_table_[table];
    if (function.type == GateType::undefined) {
        const auto pins = static_cast<std::size_t>(std::countr_zero(table.size()));
        const GateType type = type_of(table, pins);
        function = type == GateType::table ? add(type, table) : of(type, pins);
    }
    return function;
}

GateFunction GateFunctions::add(GateType type, const std::string& values) {
    if (values_.size() + values.size() > std::numeric_limits<std::uint32_t>::max())
        throw UsageError("the circuit's distinct truth tables pass the limit of 2^32 entries");
    const GateFunction function{type, static_cast<std::uint32_t>(values_.size())};
    values_.insert(values_.end(), values.begin(), values.end());
    return function;
}

}  // namespace lazywarp::models
