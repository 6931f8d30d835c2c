#include "core/engine/conservative/channel_clocks.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(ChannelClocks, ALaterEventOfAnotherTagDoesNotStandInForOneThatIsMissing) {
    SimulatedNetwork({.ranks = 2}).run([](comm::Transport& transport) {
        detail::ChannelClocks clocks(transport);
        if (transport.rank() == 0) {
            clocks.count_sent(1, comm::Tag::migrations);
            clocks.promise({5, 0});
            return;
        }
        std::optional<comm::Message> null_message;
        while (!null_message) null_message = transport.poll();
        clocks.receive(0, null_message->bytes);
        clocks.count_received(0, comm::Tag::events);
        EXPECT_EQ(clocks.earliest_arrival().time, 0);
        clocks.count_received(0, comm::Tag::migrations);
        EXPECT_EQ(clocks.earliest_arrival().time, 5);
    });
}

}  // namespace lazywarp::test
