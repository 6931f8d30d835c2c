#include "core/calendar/retraction_sweep.hpp"

#include <vector>

namespace lazywarp::detail {

void RetractionSweep::sweep(const Clock& committed, const EraseIf& erase_if) {
    std::vector<std::pair<ObjectId, std::uint64_t>> victims;
    retractions_ = 0;
    erase_if([&](const Event& event) {
        if (event.kind() != retraction_kind) return false;
        if (committed < ByteReader(event.bytes).get<Clock>()) {
            retractions_ = 1;
            return false;
        }
        victims.emplace_back(event.sender, event.count());
        return true;
    });
    if (victims.empty()) return;
    std::sort(victims.begin(), victims.end());
    erase_if([&](const Event& event) {
        return event.kind() != retraction_kind &&
               std::binary_search(victims.begin(), victims.end(), std::pair(event.sender, event.count()));
    });
}

}  // namespace lazywarp::detail
