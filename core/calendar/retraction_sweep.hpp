#pragma once

#include <cstddef>
#include <functional>
#include <lazywarp/detail/event.hpp>

namespace lazywarp::detail {

/// Frees committed retractions and their victims, which would otherwise take memory until their time came.
///
/// A retraction is an event that withdraws another, its victim. It has the victim's sender and count, and its
/// payload is the `Clock` at which it was made. Once that is committed, neither event will ever have an
/// effect.
class RetractionSweep {
public:
    /// Shows a predicate every unprocessed event that is not cancelled, and removes those for which it is
    /// true.
    using EraseIf = std::function<void(const std::function<bool(const Event&)>&)>;

    /// Call this for each event that joins the set.
    void note(const Event& event) {
        if (event.kind() == retraction_kind) [[unlikely]] {
            ++retractions_;
        }
    }

    /// Unless `is_urgent`, a sweep waits until it may free enough of the `stored` events to pay for its
    /// search.
    bool is_due(std::size_t stored, bool is_urgent) const {
        const std::size_t tolerated = is_urgent ? 0 : always_tolerated + stored / events_per_retraction;
        return retractions_ > tolerated;
    }

    /// Frees the retractions that were made no later than `committed`, and their victims.
    void sweep(const Clock& committed, const EraseIf& erase_if);

private:
    /// With one retraction in so many events, and a victim for each, a sweep may free half of what it
    /// searches.
    static constexpr std::size_t events_per_retraction = 4;
    /// This spares a small set frequent searches.
    static constexpr std::size_t always_tolerated = 256;

    /// Those that have come since the last sweep, plus one if that left any, so that an urgent sweep is still
    /// due.
    std::size_t retractions_ = 0;
};

}  // namespace lazywarp::detail
