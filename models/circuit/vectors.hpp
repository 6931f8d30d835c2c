#pragma once

#include <lazywarp/table.hpp>

#include "models/circuit/netlist.hpp"

namespace lazywarp::models {

/// The values of a circuit's inputs in each cycle.
class Vectors {
public:
    static constexpr std::uint32_t most_cycles = 1'000'000'000;

    /// Drawn from the seed.
    Vectors(std::uint32_t cycles, std::uint64_t seed) : cycles_(cycles), seed_(seed) {}
    /// A line for each cycle. Any mistake is a `UsageError` with the file and line.
    Vectors(const InputFile& file, const TableOptions& options, const Netlist& netlist);

    std::uint32_t cycles() const { return cycles_; }
    bool value(std::uint32_t cycle, std::uint32_t input) const;

private:
    std::uint32_t cycles_ = 0;
    std::optional<std::uint64_t> seed_;
    std::size_t width_ = 0;
    std::vector<bool> bits_;
};

}  // namespace lazywarp::models
