#include "comm/batcher.hpp"

#include "comm/collectives.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

static_assert(comm::tag_count < 32'767, "MPI guarantees no larger tag");

TEST(Batcher, PacksRecordsInOrderAndMetersThem) {
    SimulatedNetwork network({.ranks = 2});
    network.run([](comm::Transport& transport) {
        constexpr int records = 10'000;
        comm::Batcher batcher(transport, 64 << 10);
        for (int record = 0; record < records; ++record) {
            std::memcpy(batcher.append(1 - transport.rank(), comm::Tag::events, sizeof record), &record,
                        sizeof record);
        }
        batcher.flush();
        batcher.acknowledge(false);
        EXPECT_GE(batcher.pressure(), 1) << "nothing was marked";
        batcher.mark();
        batcher.acknowledge(false);
        EXPECT_EQ(batcher.pressure(), 0);
        for (int expected = 0; expected < records;) {
            const auto message = transport.poll();
            if (!message) continue;
            for (comm::ByteReader in(message->bytes.subspan(sizeof(comm::Batcher::Header))); !in.empty();) {
                ASSERT_EQ(in.get<int>(), expected++);
            }
        }
    });
    EXPECT_LT(network.traffic().messages[0], 30U);
}

TEST(Batcher, GivesCreditToThePeersInUseUntilOneIsCrowded) {
    SimulatedNetwork({.ranks = 256}).run([](comm::Transport& transport) {
        constexpr std::size_t budget = 256 << 10;
        comm::Batcher batcher(transport, budget);
        const auto round = [&](bool is_crowded) {
            while (batcher.pressure() < 0.5)
                std::memset(batcher.append(1, comm::Tag::events, 48), 0, 48), batcher.flush();
            batcher.mark();
            batcher.acknowledge(is_crowded);
            return batcher.room();
        };
        if (transport.rank() == 0) {
            EXPECT_EQ(batcher.room(), budget / 256);
            for (int left = 8; left > 0; --left) round(false);
            EXPECT_EQ(round(false), budget / 8);
            EXPECT_EQ(round(true), budget / 16);
        }
        transport.drain();
    });
}

TEST(Collectives, ReachEveryRankOfADeepTree) {
    SimulatedNetwork({.ranks = 100}).run([](comm::Transport& transport) {
        EXPECT_EQ(comm::all_reduce(transport, transport.rank(), [](int& sum, int other) { sum += other; }),
                  4950);
        EXPECT_TRUE(comm::any(transport, transport.rank() == 99));
        EXPECT_EQ(comm::Tree(transport).height, 3);
    });
}

}  // namespace lazywarp::test
