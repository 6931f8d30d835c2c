#pragma once

#include <algorithm>
#include <cstddef>

#include "core/engine/engine.hpp"
#include "core/engine/timewarp/scheduler.hpp"

namespace lazywarp::detail {

/// The capacity of a Time Warp rank's checkpoint stack, which is one of the `Brakes`. It is not an
/// allocation, but a limit on the weight of the history (see `History::Entry::weight`). A rank asks for a GVT
/// round when about half of it is used, and stops speculating when all is (Pasquini and Rego 1998, section
/// 6).
///
/// A small capacity keeps the history in the cache, and a large one needs fewer rounds. So the capacity is a
/// fixed number of bytes, unless that is too little for the events that the rank must be able to hold.
class StackCapacity {
public:
    /// `tree_height` is that of the tree of ranks that a round goes through.
    StackCapacity(const EngineSetting& setting, int tree_height)
        : least_bytes_(least_bytes_for(setting, tree_height)) {}

    std::size_t bytes() const { return bytes_; }

    /// Fits the capacity to the mean weight of the events in `usage`. It makes room for `events_in_a_round`
    /// besides those that it always allows for.
    void fit(const Scheduler::Usage& usage, std::size_t events_in_a_round) {
        // However large its objects are, a rank must be able to run a few events between two rounds.
        constexpr std::size_t least_events = 64;
        // This leaves the stack well under half full with the ties alone, or they would keep asking for
        // rounds.
        constexpr std::size_t room_per_tie = 4;
        const std::size_t mean_weight = usage.history_weight / std::max<std::size_t>(usage.history_size, 1);
        const std::size_t events = least_events + room_per_tie * tied_events_ + events_in_a_round;
        bytes_ = std::max(least_bytes_, events * mean_weight);
    }

    /// Notes how many events a round has left in the history although their clock is that of the GVT. Such
    /// ties sort by sender, so a rank can commit its own only once the ranks with lower ids have run all of
    /// theirs.
    void note_ties(std::size_t events) {
        // A burst of ties is remembered for about so many rounds, as the next may well come.
        constexpr std::size_t rounds_remembered = 16;
        tied_events_ = std::max(events, tied_events_ - tied_events_ / rounds_remembered);
    }

private:
    /// The history is to fit a core's cache where rounds are quick, unless the user has chosen how far ranks
    /// run ahead. A round takes longer with each level of its tree, so the capacity grows with those.
    static std::size_t least_bytes_for(const EngineSetting& setting, int tree_height) {
        constexpr std::size_t cached_bytes = std::size_t{1} << 20;
        constexpr std::size_t roomy_bytes = std::size_t{4} << 20;
        const bool should_fit_cache =
            setting.transport.is_one_host() && setting.options.optimism.mode == Optimism::Mode::adaptive;
        const auto levels = static_cast<std::size_t>(std::max(tree_height, 1));
        return levels * (should_fit_cache ? cached_bytes : roomy_bytes);
    }

    std::size_t least_bytes_;
    std::size_t bytes_ = 0;
    /// The most ties that a recent round has left.
    std::size_t tied_events_ = 0;
};

}  // namespace lazywarp::detail
