#pragma once

// For the benchmarks whose ranks share one process.

#include <malloc.h>

#include <iostream>
#include <sstream>

#include "core/cli/launch.hpp"
#include "tests/support/simulated_network.hpp"

namespace lazywarp::test {

inline NetworkShape cluster_of(int ranks) {
    return {.ranks = ranks,
            .ranks_per_host = 128,
            .global_window = false,
            .latency = 2e-6,
            .erratic = false,
            .slack = 30e-6};
}

inline Summary run_on(SimulatedNetwork& network, const NamedModel& model,
                      const std::vector<std::string>& words) {
    Summary summary;
    std::ostringstream unread;
    network.run([&](comm::Transport& transport) {
        summary = *detail::launch(transport, {model, words}, {unread, unread});
    });
    return summary;
}

/// The most by which the heap grows while a network carries messages.
class PeakHeap {
public:
    PeakHeap(SimulatedNetwork& network, int ranks) {
        network.on_post = [this, ranks, posts = 0](const SimulatedNetwork::Packet&) mutable {
            if (++posts % (8 * ranks) == 0) peak_ = std::max(peak_, now());
        };
    }
    PeakHeap(const PeakHeap&) = delete;
    PeakHeap& operator=(const PeakHeap&) = delete;

    double bytes() const { return peak_ - before_; }

private:
    static double now() {
        const auto info = mallinfo2();
        return static_cast<double>(info.uordblks + info.hblkhd);
    }

    double before_ = now();
    double peak_ = before_;
};

}  // namespace lazywarp::test
