#include "comm/cancel_window.hpp"

#include "comm/collectives.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

using comm::CancelWindow;

TEST(CancelWindow, NoticesArriveWholeAndOnceThroughManyGenerations) {
    SimulatedNetwork({.ranks = 40, .seed = 3}).run([](comm::Transport& transport) {
        const auto window = transport.open_global_window(CancelWindow::words_for(40), false);
        CancelWindow lanes(*window, 0, transport.rank());
        std::uint32_t written = 0;
        std::uint32_t taken = 0;
        for (int generation = 0; generation < 5; ++generation) {
            const auto notice_for = [](std::uint32_t n) {
                return CancelWindow::Notice{{n, 1, 2, 3, 4, 5, 6, ~n}, n % 2 == 0};
            };
            while (lanes.write((transport.rank() + 1) % 40, notice_for(written))) ++written;
            EXPECT_TRUE(lanes.awaits_round());
            lanes.mark();
            for (int look = 0; taken < written; ++look) {
                if (look == 30) lanes.complete();
                transport.poll();
                std::vector<CancelWindow::Notice> arrived;
                lanes.read(arrived, false);
                for (const auto& notice : arrived) {
                    EXPECT_EQ(notice.data, notice_for(taken).data);
                    EXPECT_EQ(notice.flag, notice_for(taken).flag);
                    ++taken;
                }
            }
            lanes.complete();
            comm::barrier(transport);
            lanes.acknowledge();
        }
        EXPECT_GT(written, 5U);
        EXPECT_EQ(taken, written);
    });
}

TEST(CancelWindow, WithinAHostALaneNeedsNoRoundToBeUsedAgain) {
    SimulatedNetwork({.ranks = 128}).run([](comm::Transport& transport) {
        const auto window = transport.open_host_window(CancelWindow::words_for(128));
        CancelWindow lanes(*window, 0, transport.rank());
        std::vector<CancelWindow::Notice> arrived;
        std::uint32_t written = 0;
        while (transport.rank() < 2 && (written < 500 || arrived.size() < 500)) {
            while (written < 500 && lanes.write(transport.rank() ^ 1, {{written}, false})) ++written;
            EXPECT_FALSE(lanes.awaits_round());
            lanes.read(arrived, true);
            transport.poll();
        }
        for (std::uint32_t index = 0; index < arrived.size(); ++index)
            EXPECT_EQ(arrived[index].data[0], index);
    });
}

TEST(CancelWindow, DoesNotReachAnotherHost) {
    SimulatedNetwork({.ranks = 4, .ranks_per_host = 2}).run([](comm::Transport& transport) {
        const auto window = transport.open_host_window(CancelWindow::words_for(2));
        CancelWindow lanes(*window, 0, transport.rank());
        EXPECT_TRUE(lanes.write(transport.rank() ^ 1, {}));
        EXPECT_FALSE(lanes.write(transport.rank() ^ 2, {}));
    });
}

TEST(CancelWindow, StaysSmallForAnyRankCount) {
    for (std::size_t ranks = 1; ranks < 100'000; ++ranks) {
        const std::size_t bytes = CancelWindow::words_for(ranks) * sizeof(std::uint64_t);
        ASSERT_LE(bytes, 576U << 10);
        if (ranks <= 256) {
            ASSERT_GT(bytes, 0U);
            ASSERT_LE(ranks * bytes, 17U << 20) << "on a host of " << ranks;
        }
    }
}

}  // namespace lazywarp::test
