// What one rank needs as the number of ranks grows, measured on in-process ranks in hosts of 32.
#include <malloc.h>

#include <iostream>

#include "core/cli/launch.hpp"
#include "models/models.hpp"
#include "tests/support/simulated_network.hpp"

namespace lazywarp::test {
namespace {

double heap_bytes() {
    const auto info = mallinfo2();
    return static_cast<double>(info.uordblks + info.hblkhd);
}

void measure_ranks(int ranks) {
    const double heap_before = heap_bytes();
    double heap_at_most = 0;
    SimulatedNetwork network(
        {.ranks = ranks, .ranks_per_host = 32, .global_window = false, .latency = 2e-6, .erratic = false});
    network.on_post = [&, posts = 0](const SimulatedNetwork::Packet&) mutable {
        if (++posts % (16 * ranks) == 0) heap_at_most = std::max(heap_at_most, heap_bytes() - heap_before);
    };
    Summary summary;
    network.run([&](comm::Transport& transport) {
        const std::vector<std::string> words{"--objects", std::to_string(256 * ranks), "--end", "4"};
        summary = *detail::launch(transport, {{"phold", "", models::phold}, words}, {std::cout, std::cerr});
    });
    const auto& traffic = network.traffic();
    const double per_round = static_cast<double>(traffic.messages[static_cast<std::size_t>(comm::Tag::gvt)]) /
                             static_cast<double>(summary.gvt_rounds);
    const auto window = static_cast<double>(traffic.most_window_bytes);
    std::printf("| %d | %.0f | %.1f | %.0f | %.0f | %.0f | %.0f%% |\n", ranks, per_round, per_round / ranks,
                window / 1024, static_cast<double>(traffic.most_bytes_queued) / 1024,
                (heap_at_most / ranks - window) / 1024,
                100.0 * static_cast<double>(summary.committed) / static_cast<double>(summary.processed));
}

}  // namespace
}  // namespace lazywarp::test

int main() {
    std::printf(
        "| Ranks | Messages in a GVT round | For each rank | Window, KB | Most in flight to a rank, KB | "
        "Buffers and all other heap, KB | Efficiency |\n");
    std::printf("| --- | --- | --- | --- | --- | --- | --- |\n");
    for (const int ranks : {64, 256, 1024}) lazywarp::test::measure_ranks(ranks);
}
