#include "core/balance/address_scan.hpp"

#include <fstream>
#include <lazywarp/detail/kind.hpp>
#include <sstream>

namespace lazywarp::detail {

AddressScan::AddressScan() : tallies_(kind_count()) {
    // Larger ones only reserve addresses, as a sanitizer does.
    constexpr std::uintptr_t largest = ~std::uintptr_t{0} >> 26;
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        std::uintptr_t start = 0;
        std::uintptr_t end = 0;
        char dash = 0;
        char access = 0;
        std::istringstream(line) >> std::hex >> start >> dash >> end >> access;
        if (access == 'r' && end - start < largest) edges_.insert(edges_.end(), {start, end});
    }
    if (edges_.empty()) return;
    lowest_ = edges_.front();
    span_ = edges_.back() - lowest_;
}

bool AddressScan::is_mapped(std::uintptr_t word) const {
    return (std::upper_bound(edges_.begin(), edges_.end(), word) - edges_.begin()) % 2 == 1;
}

void AddressScan::count(Tally& tally, std::uint64_t word) {
    ++(word >> 32 == 0 || static_cast<std::uint32_t>(word) < 1U << 24 ? tally.doubtful : tally.likely);
}

std::optional<Kind> AddressScan::suspect() const {
    for (std::size_t kind = 0; kind < tallies_.size(); ++kind) {
        const Tally& tally = tallies_[kind];
        if (4096 * tally.likely + 4 * tally.doubtful > tally.values) return static_cast<Kind>(kind);
    }
    return std::nullopt;
}

}  // namespace lazywarp::detail
