#include "core/engine/parallel/peer_clocks.hpp"
#include "core/engine/parallel/wire.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// Two objects tick, and now and then each writes to the other, far ahead.
struct PenFriend {
    static constexpr int letter_delay = 4000;
    struct Letter {};

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 1); }
    static void on(Context& ctx, int tick) {
        ctx.send(ctx.self(), 1, tick + 1);
        if (tick % letter_delay == 0) ctx.send(1 - ctx.self(), letter_delay, Letter{});
    }
    static void on(Context& /*ctx*/, Letter /*letter*/) {}
};

}  // namespace

TEST(Courier, SendsABatchOffWhenItsSenderIsHalfwayToAnEventInIt) {
    std::vector<Time> notices;
    const auto note_batch = [&](const SimulatedNetwork::Packet& packet) {
        if (packet.tag != comm::Tag::events) return;
        comm::ByteReader in(packet.bytes);
        const Time sent_at = in.get<detail::BatchHeader>().time;
        notices.push_back(in.get<detail::Event>().time - sent_at);
    };
    const Outcome outcome = run_model([](Model& model) { model.add<PenFriend>(2); },
                                      "--end 1e5 --optimism unlimited --placement model",
                                      {.ranks = 2, .erratic = false}, note_batch);
    EXPECT_EQ(outcome.error, "");
    EXPECT_GT(notices.size(), 40U);
    // A rank looks at its clock only after a batch of events.
    constexpr int longest_batch = 256;
    EXPECT_THAT(notices, ::testing::Each(::testing::Ge(PenFriend::letter_delay / 2 - longest_batch)));
}

TEST(PeerClocks, GoByTheLatestWordFromEachRankOnAnotherHost) {
    SimulatedNetwork({.ranks = 3, .ranks_per_host = 1}).run([](comm::Transport& transport) {
        if (transport.rank() != 0) return;
        detail::PeerClocks clocks(transport, nullptr);
        const detail::Clock gvt{1, 0};
        EXPECT_EQ(clocks.slowest(gvt).time, 1);
        clocks.hear(1, {5, 0});
        clocks.hear(1, {9, 0});
        EXPECT_EQ(clocks.slowest(gvt).time, 9);
        EXPECT_TRUE(clocks.is_partial());
        clocks.hear(2, {7, 0});
        EXPECT_EQ(clocks.slowest(gvt).time, 7);
        EXPECT_FALSE(clocks.is_partial());
        EXPECT_EQ(clocks.slowest({8, 0}).time, 8);
    });
}

}  // namespace lazywarp::test
