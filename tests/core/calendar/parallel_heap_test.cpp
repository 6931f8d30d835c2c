#include "core/calendar/parallel_heap.hpp"

#include "comm/collectives.hpp"
#include "core/engine/synchronous/global_queue.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(ParallelHeap, EachCycleYieldsTheSmallestWhileUpdatesAreInThePipeline) {
    using detail::ParallelHeap;
    for (const std::size_t r : {1U, 2U, 3U, 8U, 50U}) {
        Random random(r, 0);
        ParallelHeap heap(r);
        std::set<ParallelHeap::Item> reference;
        std::uint32_t made = 0;
        int busy_cycles = 0;
        for (int cycle = 0; cycle < 6000; ++cycle) {
            // The heap grows and shrinks in turn, now and then by many nodes at once.
            const std::size_t usual_most_new = cycle / 300 % 2 == 0 ? 2 * r : r / 2;
            const std::size_t most_new = random.chance(0.002) ? 20 * r : usual_most_new;
            ParallelHeap::Items fresh;
            for (std::size_t left = random.below(most_new + 1); left > 0; --left) {
                fresh.push_back(
                    {{static_cast<Time>(random.below(cycle + 40)), 0, random.below(3U), 0}, made, made});
                reference.insert(fresh.back());
                ++made;
            }
            heap.insert(fresh);
            if (heap.updates_under_way() > 1) ++busy_cycles;
            ASSERT_EQ(heap.size(), reference.size());
            ASSERT_EQ(heap.smallest().size(), std::min(r, reference.size()));
            auto expected = reference.begin();
            for (const auto& item : heap.smallest()) {
                ASSERT_EQ(item.handle, expected->handle) << "r " << r << ", cycle " << cycle;
                ++expected;
            }
            const std::size_t count =
                random.chance(0.5) ? heap.smallest().size() : random.below(heap.smallest().size() + 1);
            heap.remove(count);
            reference.erase(reference.begin(),
                            std::next(reference.begin(), static_cast<std::ptrdiff_t>(count)));
        }
        EXPECT_GT(busy_cycles, 1000);
    }
}

TEST(GlobalQueue, RanksAgreeOnExactlyTheEarliestOfAll) {
    SimulatedNetwork({.ranks = 11}).run([](comm::Transport& transport) {
        constexpr int r = 7;
        detail::GlobalQueue queue(transport, r, 0);
        Random owners(1, 1);  // the same on all ranks
        for (int time = 699; time >= 0; --time) {
            if (owners.below(time < 50 ? 1 : 10) == transport.rank())
                queue.push({{{static_cast<Time>(time), 0, 0, 0}, 0, 0}, {}});
        }
        for (int cycle = 0; cycle < 100; ++cycle) {
            const auto share = queue.take_earliest(forever, 1000, 0);
            for (const detail::Event& event : share) EXPECT_EQ(static_cast<int>(event.time) / r, cycle);
            EXPECT_EQ(comm::all_reduce(transport, share.size(), [](auto& sum, auto other) { sum += other; }),
                      std::size_t{r});
        }
    });
}

}  // namespace lazywarp::test
