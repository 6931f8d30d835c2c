#include "core/balance/address_scan.hpp"

#include <fstream>
#include <string>

namespace lazywarp::detail {
namespace {

std::vector<std::uintptr_t> readable_mappings() {
    // Larger ones only reserve addresses, as a sanitizer does.
    constexpr std::uintptr_t largest = ~std::uintptr_t{0} >> 26;
    std::vector<std::uintptr_t> edges{0, 0};
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {  // "start-end r..."
        char* rest = nullptr;
        const std::uintptr_t start = std::strtoull(line.c_str(), &rest, 16);
        const std::uintptr_t end = std::strtoull(rest + 1, &rest, 16);
        if (rest[1] != 'r' || end - start >= largest) continue;
        if (start == edges.back()) {
            edges.pop_back();
        } else {
            edges.push_back(start);
        }
        edges.push_back(end);
    }
    return edges;
}

}  // namespace

bool AddressScan::is_mapped(std::uintptr_t word) {
    if (edges_.empty()) edges_ = readable_mappings();
    if (edges_.size() < 3 || word < edges_[2]) return false;
    return (std::upper_bound(edges_.begin(), edges_.end(), word) - edges_.begin()) % 2 == 1;
}

void AddressScan::count(std::uint64_t word, Tally& tally) {
    constexpr std::uint32_t most_ids = 1U << 24;
    if (!is_mapped(word)) {
        ++tally.numbers;
    } else if (word >> 32 == 0 || static_cast<std::uint32_t>(word) < most_ids) {
        ++tally.doubtful;
    } else {
        ++tally.addresses;
    }
}

std::optional<Kind> AddressScan::suspect() const {
    // Even with 256 GB mapped, a random number of 48 bits is an address less often than this.
    constexpr std::size_t numbers_for_a_chance_address = 1000;
    for (std::size_t kind = 0; kind < types_.size(); ++kind) {
        const auto holds_addresses = [&](const Tally& tally) {
            return tally.addresses * numbers_for_a_chance_address > tally.numbers ||
                   4 * tally.doubtful > types_[kind].values;
        };
        if (std::ranges::any_of(types_[kind].words, holds_addresses)) return static_cast<Kind>(kind);
    }
    return std::nullopt;
}

}  // namespace lazywarp::detail
