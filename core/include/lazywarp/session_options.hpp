#pragma once

#include <cstdint>
#include <lazywarp/summary.hpp>
#include <lazywarp/types.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lazywarp {

/// The options of a `Session`. Each means what the option of that name does on a command line, and one that
/// is left empty has its default.
struct SessionOptions {
    // These two list the values of --engine and --placement, in the order in which --help shows them.
    enum class Engine : std::uint8_t {
        automatic,
        sequential,
        timewarp,
        syncsim,
        simglobal,
        null_message,
        deadlock_recovery
    };
    enum class Placement : std::uint8_t { automatic, model, block, round_robin, random };

    /// The model's own parameters, such as {{"topology", "fat-tree:k=8"}, {"load", 0.5}}. A flag takes a
    /// bool.
    std::map<std::string, SweepPoint::Value> parameters{};
    /// The input files that a command line would give without dashes.
    std::vector<std::string> files{};

    std::optional<Time> end{};
    std::optional<std::uint64_t> seed{};
    std::optional<Time> warm_up{};
    Engine engine = Engine::automatic;
    Placement placement = Placement::automatic;
    /// In bytes, for each rank.
    std::optional<std::size_t> memory{};
    bool check = false;
    std::string trace{};
    std::string checkpoint{};
    std::string resume{};

    /// Any other options, as the words of a command line.
    std::vector<std::string> words{};
};

}  // namespace lazywarp
