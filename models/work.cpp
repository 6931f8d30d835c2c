#include "models/work.hpp"

#include <algorithm>
#include <chrono>

namespace lazywarp::models {

Work::Work(Model& model) {
    const double nanoseconds =
        model.parameter("work-ns", 0.0, "Computation for each event, in nanoseconds", 0, 1e12);
    if (nanoseconds == 0) return;
    // The quickest of many short trials is one that was not interrupted.
    constexpr std::uint64_t trial_steps = 20'000;
    auto quickest = std::chrono::duration<double, std::nano>::max();
    for (int trial = 0; trial < 100; ++trial) {
        const auto begun = std::chrono::steady_clock::now();
        spin(trial_steps);
        quickest = std::min<decltype(quickest)>(quickest, std::chrono::steady_clock::now() - begun);
    }
    steps_ = static_cast<std::uint64_t>(nanoseconds / std::max(quickest.count(), 1.0) * trial_steps);
}

void Work::spin(std::uint64_t steps) {
    std::uint64_t state = steps;
    for (; steps > 0; --steps) state = (state ^ (state >> 29)) * 0xbf58476d1ce4e5b9;
    [[maybe_unused]] const volatile std::uint64_t kept = state;
}

}  // namespace lazywarp::models
