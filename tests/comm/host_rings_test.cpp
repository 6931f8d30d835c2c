#include "comm/host_rings.hpp"

#include "comm/cancel_window.hpp"
#include "comm/collectives.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

using comm::HostRings;

TEST(HostRings, PiecesArriveWholeAndInOrderThroughWrapsAndBacklogs) {
    constexpr int ranks = 128;  // so that each ring is small
    constexpr int pieces = 3000;
    int finished = 0;
    SimulatedNetwork({.ranks = ranks}).run([&](comm::Transport& transport) {
        HostRings rings(transport.open_host_window(HostRings::words_for(ranks)), transport.rank());
        if (transport.rank() > 2) return;
        for (const int step : {1, 2}) ASSERT_TRUE(rings.reach((transport.rank() + step) % 3));
        const auto content = [&](int number) {
            Random random(static_cast<std::uint64_t>(number), 0);
            return std::string(random.below(random.chance(0.1) ? rings.most_piece_bytes() + 1 : 20),
                               static_cast<char>(number));
        };
        std::array<int, 3> received{};
        for (int sent = 0; finished < 6; transport.poll()) {
            const int burst = sent % 97 == 0 ? 200 : 1;
            for (const int end = std::min(sent + burst, pieces); sent < end; ++sent) {
                const std::string text = content(sent);
                for (const int step : {1, 2})
                    rings.post((transport.rank() + step) % 3, sent % 5, std::as_bytes(std::span(text)));
            }
            rings.push();
            const auto piece = rings.poll();
            if (!piece) continue;
            int& count = received.at(static_cast<std::size_t>(piece->source));
            EXPECT_EQ(piece->tag, count % 5);
            EXPECT_EQ(detail::text_of(piece->bytes), content(count));
            ++count;
            if (count == pieces) ++finished;
        }
    });
}

TEST(HostRings, AllWindowsOfAHostStayWellUnder64Megabytes) {
    for (std::size_t ranks = 2; ranks <= 256; ++ranks) {
        EXPECT_LE(ranks * (HostRings::words_for(ranks) + comm::CancelWindow::words_for(ranks)) *
                      sizeof(std::uint64_t),
                  34U << 20);
    }
    EXPECT_GT(HostRings::words_for(1024), 0U);
}

TEST(HostRings, TheFirstSendersToARankGetItsRingsAndTheOthersNever) {
    int reached = 0;
    SimulatedNetwork({.ranks = 128}).run([&](comm::Transport& transport) {
        HostRings rings(transport.open_host_window(HostRings::words_for(128)), transport.rank());
        const bool has_ring = rings.reach(0);
        if (has_ring) ++reached;
        if (has_ring) rings.post(0, 0, detail::bytes_of(transport.rank()));
        comm::barrier(transport);
        EXPECT_EQ(rings.reach(0), has_ring);
        for (int left = transport.rank() == 0 ? 32 : 0; left > 0; --left) {
            const auto piece = rings.poll();
            ASSERT_TRUE(piece);
            EXPECT_EQ(comm::ByteReader(piece->bytes).get<int>(), piece->source);
        }
    });
    EXPECT_EQ(reached, 32);
}

}  // namespace lazywarp::test
