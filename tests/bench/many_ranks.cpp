// What one rank needs as the number of ranks grows, measured on in-process ranks in hosts of 128. The
// arguments are the numbers of ranks, which are squares.
#include "models/models.hpp"
#include "tests/bench/in_process.hpp"

namespace lazywarp::test {
namespace {

void measure_ranks(const NamedModel& model, std::vector<std::string> words, int ranks) {
    SimulatedNetwork alone({});
    const std::string digest = run_on(alone, model, words).digest;
    words.insert(words.end(), {"--placement", "model"});

    SimulatedNetwork network(cluster_of(ranks));
    PeakHeap heap(network, ranks);
    const Summary summary = run_on(network, model, words);
    if (summary.digest != digest) throw std::runtime_error("the digest is not the sequential engine's");
    const auto& traffic = network.traffic();
    const auto rounds = static_cast<double>(summary.gvt_rounds);
    const auto window = static_cast<double>(traffic.most_window_bytes);
    const auto committed = static_cast<double>(summary.committed);
    std::printf(
        "| %s | %d | %.1f | %.1f | %.0f | %.0f | %.0f%% |\n", model.name.c_str(), ranks,
        1000 * rounds / (committed / ranks),
        static_cast<double>(traffic.messages[static_cast<std::size_t>(comm::Tag::gvt)]) / rounds / ranks,
        window / 1024, (heap.bytes() / ranks - window) / 1024,
        100 * committed / static_cast<double>(summary.processed));
    std::fflush(stdout);
}

/// A torus of 16 by 16 servers for each rank, so that every rank has as long a border, whatever their number.
NamedModel tiled_torus(ObjectId tiles) {
    return {"torus", "", [tiles](Model& model) {
                models::torus(model);
                model.place([tiles](ObjectId id, std::size_t parts) {
                    return (id / (16 * tiles) / 16 * tiles + id % (16 * tiles) / 16) % parts;
                });
            }};
}

}  // namespace
}  // namespace lazywarp::test

int main(int argc, char** argv) {
    using namespace lazywarp;
    std::printf(
        "| Model | Ranks | Rounds for 1,000 events of a rank | Messages in a round, for each rank | Window, "
        "KB | "
        "Buffers and all other heap, KB | Efficiency |\n| --- | --- | --- | --- | --- | --- | --- |\n");
    for (int index = 1; index < argc; ++index) {
        const int ranks = std::stoi(argv[index]);
        test::measure_ranks({"phold", "", models::phold},
                            {"--objects", std::to_string(256 * ranks), "--start-events", "4", "--end", "8"},
                            ranks);
        const auto tiles = static_cast<ObjectId>(std::lround(std::sqrt(ranks)));
        test::measure_ranks(test::tiled_torus(tiles), {"--size", std::to_string(16 * tiles), "--end", "400"},
                            ranks);
    }
    return 0;
}
