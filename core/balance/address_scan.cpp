#include "core/balance/address_scan.hpp"

#include <fstream>
#include <lazywarp/detail/kind.hpp>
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
        start == edges.back() ? edges.pop_back() : edges.push_back(start);
        edges.push_back(end);
    }
    return edges;
}

}  // namespace

AddressScan::AddressScan() : tallies_(kind_count()) {}

bool AddressScan::is_mapped(std::uintptr_t word) {
    if (edges_.empty()) edges_ = readable_mappings();
    if (edges_.size() < 3 || word < edges_[2]) return false;
    return (std::upper_bound(edges_.begin(), edges_.end(), word) - edges_.begin()) % 2 == 1;
}

void AddressScan::count(Tally& tally, std::uint64_t word) {
    ++(word >> 32 == 0 || static_cast<std::uint32_t>(word) < 1U << 24 ? tally.doubtful : tally.likely);
}

std::optional<Kind> AddressScan::suspect() const {
    for (std::size_t kind = 0; kind < tallies_.size(); ++kind) {
        const Tally& tally = tallies_[kind];
        if (tally.likely > 0 || 4 * tally.doubtful > tally.values) return static_cast<Kind>(kind);
    }
    return std::nullopt;
}

}  // namespace lazywarp::detail
