// One fabric on more and more in-process ranks, in hosts of 128. Each rank's clock counts the real time that
// it has run, so the run's time is what so many cores would take. The arguments are the numbers of ranks.
#include "models/models.hpp"
#include "tests/bench/in_process.hpp"

namespace lazywarp::test {
namespace {

Summary run_fabric(SimulatedNetwork& network) {
    return run_on(network, {"fabric", "", models::fabric},
                  {"--topology", "fat-tree:k=32", "--pattern", "permutation", "--bytes", "300KB",
                   "--placement", "model"});
}

void measure_fabric(int ranks, const Summary& alone) {
    NetworkShape shape = cluster_of(ranks);
    shape.counts_real_time = true;
    shape.slack = 0;
    SimulatedNetwork network(shape);
    PeakHeap heap(network, ranks);
    const Summary summary = run_fabric(network);
    if (summary.digest != alone.digest) throw std::runtime_error("the digest is not the sequential engine's");

    const SimulatedNetwork::Traffic& traffic = network.traffic();
    const auto for_a_rank = [&](comm::Tag tag) {
        return static_cast<double>(traffic.messages[static_cast<std::size_t>(tag)]) / ranks;
    };
    std::printf("| %d | %.1f | %.0f | %.0f | %.0f%% | %.0f%% | %.3f | %.0f |\n", ranks,
                heap.bytes() / ranks / (1 << 20), for_a_rank(comm::Tag::events), for_a_rank(comm::Tag::gvt),
                100 * traffic.idle_seconds / ranks / summary.run_seconds,
                100 * static_cast<double>(summary.committed) / static_cast<double>(summary.processed),
                summary.run_seconds, alone.run_seconds / summary.run_seconds);
    std::fflush(stdout);
}

}  // namespace
}  // namespace lazywarp::test

int main(int argc, char** argv) {
    using namespace lazywarp;
    test::SimulatedNetwork one_rank({.erratic = false, .counts_real_time = true});
    const Summary alone = test::run_fabric(one_rank);
    std::printf("One rank takes %.2f s for %.0f events.\n\n", alone.run_seconds,
                static_cast<double>(alone.committed));
    std::puts(
        "| Ranks | Heap of a rank, MB | Its messages of events | Of GVT | Waiting | Efficiency | Seconds | "
        "Speed-up |");
    std::puts("| --- | --- | --- | --- | --- | --- | --- | --- |");
    for (int index = 1; index < argc; ++index) test::measure_fabric(std::stoi(argv[index]), alone);
    return 0;
}
