#pragma once

#include <lazywarp/lazywarp.hpp>
#include <map>

namespace lazywarp::fabric {

/// A set of numbers that is small as long as most of them are consecutive.
class NumberRuns {
public:
    /// The first number from `number` on that is not in the set.
    std::uint64_t first_missing_from(std::uint64_t number) const {
        const auto after = ends_.upper_bound(number);
        return after == ends_.begin() ? number : std::max(number, std::prev(after)->second);
    }

    /// False if it was there already.
    bool insert(std::uint64_t number) {
        if (first_missing_from(number) != number) return false;
        const std::uint64_t end = first_missing_from(number + 1);
        ends_.erase(number + 1);
        const auto after = ends_.upper_bound(number);
        if (after != ends_.begin() && std::prev(after)->second == number) {
            std::prev(after)->second = end;
        } else {
            ends_.emplace(number, end);
        }
        return true;
    }

    LW_MEMBERS(ends_)

private:
    /// By the first number of a run, the one after its last. No two runs touch.
    std::map<std::uint64_t, std::uint64_t> ends_;
};

}  // namespace lazywarp::fabric
