#pragma once

#include <functional>
#include <lazywarp/detail/event.hpp>

namespace lazywarp::detail {

/// Frees committed retractions and their victims, which would otherwise stay until their time came.
class RetractionSweep {
public:
    /// Removes the unprocessed events, cancelled ones apart, for which its argument returns true.
    using EraseIf = std::function<void(const std::function<bool(const Event&)>&)>;

    /// For each event that joins the set.
    void note(const Event& event) {
        if (event.kind() == retraction_kind) [[unlikely]] {
            ++retractions_;
        }
    }

    /// Unless `is_urgent`, a sweep waits until it may free enough of the `stored` events to pay for its
    /// search.
    bool is_due(std::size_t stored, bool is_urgent) const {
        return retractions_ > (is_urgent ? 0 : 256 + stored / 4);
    }

    /// Frees the retractions that were made before `committed`.
    void sweep(const Clock& committed, const EraseIf& erase_if);

private:
    std::size_t retractions_ = 0;  // since the last sweep
};

}  // namespace lazywarp::detail
