#include "core/calendar/event_sorter.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(EventSorter, AgreesWithComparisonsWhicheverPartsOfTheKeysTie) {
    detail::EventSorter sorter;
    detail::BagPool pool;
    for (std::uint64_t seed = 0; seed < 600; ++seed) {
        Random random(seed, 0);
        // Each part takes one value, a few, many, or values of every size.
        const auto part = [&] {
            return [&random, variety = random.below(4U)]() -> std::uint32_t {
                constexpr std::array value_counts{1U, 3U, 5000U};
                if (variety < value_counts.size()) return random.below(value_counts[variety]);
                return 1U << random.below(32);
            };
        };
        const std::array parts{part(), part(), part(), part()};
        const double unit = random.chance(0.1) ? 1e-320 : 0.1;
        std::vector<detail::Event> events(random.below(random.chance(0.5) ? 40U : 2000U));
        detail::EventBag bag;
        detail::TimeSpan span;
        std::uint32_t stamp = 0;
        for (detail::Event& event : events) {
            event = {{{parts[0]() * unit, parts[1](), parts[2](),
                       std::uint64_t{parts[3]()} << 16 | random.below(2U)},
                      0,
                      stamp},
                     {}};
            ++stamp;
            pool.add(bag, event);
            span.include(event.time);
        }
        std::vector<detail::EventId> expected(events.begin(), events.end());
        std::sort(expected.begin(), expected.end());
        sorter.sort(events);
        ASSERT_TRUE(std::equal(expected.begin(), expected.end(), events.begin())) << seed;
        events.assign(events.size(), {});
        sorter.sort(pool, bag, span, events.data());
        ASSERT_TRUE(std::equal(expected.begin(), expected.end(), events.begin())) << seed;
    }
}

}  // namespace lazywarp::test
