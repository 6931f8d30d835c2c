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
                ASSERT_EQ(in.get<int>(), expected);
                ++expected;
            }
        }
    });
    EXPECT_LT(network.traffic().messages[0], 30U);
}

TEST(Batcher, GivesCreditToThePeersInUseUntilOneIsCrowdedOrLeavesItUnused) {
    SimulatedNetwork({.ranks = 256}).run([](comm::Transport& transport) {
        constexpr std::size_t budget = 256 << 10;
        constexpr std::size_t record_bytes = 48;
        comm::Batcher batcher(transport, budget);
        // Sends at least one record, and returns the allowance after the round.
        const auto round = [&](double share_used, bool is_crowded) {
            do {
                std::memset(batcher.append(1, comm::Tag::events, record_bytes), 0, record_bytes);
                batcher.flush();
            } while (batcher.pressure() < share_used);
            batcher.mark();
            batcher.acknowledge(is_crowded);
            return batcher.room();
        };
        if (transport.rank() == 0) {
            EXPECT_EQ(batcher.room(), budget / 256);
            for (int left = 8; left > 0; --left) round(0.5, false);
            EXPECT_EQ(round(0.5, false), budget / 8);
            EXPECT_EQ(round(0.5, true), budget / 16);
            EXPECT_EQ(round(0, false), budget / 32);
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
