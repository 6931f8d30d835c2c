#include "core/balance/metis.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Metis, LeavesTheProgramsStreamOfRandAsItWas) {
    constexpr std::uint32_t vertices = 200;
    constexpr unsigned seed = 42;
    std::vector<detail::Graph::Edge> chain;
    for (std::uint32_t vertex = 1; vertex < vertices; ++vertex) chain.push_back({vertex - 1, vertex, 1});
    const detail::Graph graph(std::vector<float>(vertices, 1), chain);
    const std::array shares{0.5, 0.5};

    std::srand(seed);
    const std::array undisturbed{std::rand(), std::rand()};
    std::srand(seed);
    EXPECT_EQ(std::rand(), undisturbed[0]);
    EXPECT_TRUE(detail::ask_metis(graph, shares).has_value());
    EXPECT_EQ(std::rand(), undisturbed[1]);
}

}  // namespace lazywarp::test
