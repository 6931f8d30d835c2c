#include <deque>

#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Tape, BehavesLikeADeque) {
    Random random(1, 0);
    detail::Tape<int> tape;
    std::deque<int> reference;
    for (int step = 0; step < 20'000; ++step) {
        const std::size_t some = random.below(reference.size() + 1);
        if (random.chance(0.97)) {
            tape.push_back(step);
            reference.push_back(step);
        } else if (random.chance(0.5)) {
            tape.drop_front(some);
            reference.erase(reference.begin(), reference.begin() + static_cast<std::ptrdiff_t>(some));
        } else {
            tape.drop_back(some);
            reference.resize(reference.size() - some);
        }
        ASSERT_TRUE(std::equal(tape.begin(), tape.end(), reference.begin(), reference.end()));
    }
}

TEST(ByteReader, RefusesToReadPastTheEnd) {
    Bytes bytes;
    detail::put(bytes, std::uint64_t{100});
    EXPECT_THROW(detail::ByteReader(bytes).get_text(), std::runtime_error);
}

}  // namespace lazywarp::test
