#include "core/calendar/retraction_sweep.hpp"

#include <algorithm>
#include <compare>
#include <cstdint>
#include <vector>

namespace lazywarp::detail {
namespace {

/// What a retraction and its victim have in common with no other event.
struct RetractedSend {
    ObjectId sender;
    std::uint64_t count;

    static RetractedSend of(const Event& event) { return {event.sender, event.count()}; }
    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
    friend auto operator<=>(const RetractedSend&, const RetractedSend&) = default;
};

}  // namespace

void RetractionSweep::sweep(const Clock& committed, const EraseIf& erase_if) {
    std::vector<RetractedSend> victims;
    retractions_ = 0;
    erase_if([&](const Event& event) {
        if (event.kind() != retraction_kind) return false;
        const auto made_at = ByteReader(event.bytes).get<Clock>();
        if (committed < made_at) {
            retractions_ = 1;
            return false;
        }
        victims.push_back(RetractedSend::of(event));
        return true;
    });
    if (victims.empty()) return;
    std::sort(victims.begin(), victims.end());
    erase_if([&](const Event& event) {
        return event.kind() != retraction_kind &&
               std::binary_search(victims.begin(), victims.end(), RetractedSend::of(event));
    });
}

}  // namespace lazywarp::detail
