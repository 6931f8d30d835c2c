#include "gvt/mattern.hpp"

#include "gvt/schedule.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// Passes tokens on at once with a later time. `times` has the time of every token, wherever it is.
class TokenPasser final : public gvt::Participant {
public:
    TokenPasser(comm::Transport& transport, std::multiset<double>& times)
        : transport_(transport),
          times_(times),
          mattern_(transport, *this),
          random_(7, static_cast<std::uint64_t>(transport.rank())) {}

    void run() {
        pass(0);
        for (double gvt = 0; gvt < HUGE_VAL; mattern_.request()) {
            if (const auto message = transport_.poll()) take(*message);
            const auto round = mattern_.poll();
            if (!round) continue;
            EXPECT_GE(round->gvt().time, gvt);
            gvt = round->gvt().time;
            EXPECT_LE(gvt, times_.empty() ? HUGE_VAL : *times_.begin());
        }
        EXPECT_GT(mattern_.rounds(), 1U);
        transport_.drain();
    }

private:
    struct Token {
        double time;
        bool colour;
    };

    void take(const comm::Message& message) {
        if (message.tag == comm::Tag::gvt) {
            mattern_.receive(message.bytes);
            return;
        }
        const auto token = comm::ByteReader(message.bytes).get<Token>();
        mattern_.count_received(token.colour, 1);
        times_.erase(times_.find(token.time));
        if (token.time < 50) pass(token.time);
    }
    void pass(double now) {
        const Token token{now + random_.exponential(1), mattern_.colour()};
        times_.insert(token.time);
        mattern_.count_sent({token.time, 0, 0, 0});
        transport_.post(random_.below(transport_.size()), comm::Tag::events, detail::bytes_of(token));
    }
    void on_cut() override {}
    void on_repeat() override {}
    gvt::Status status() override { return {}; }

    comm::Transport& transport_;
    std::multiset<double>& times_;
    gvt::Mattern mattern_;
    Random random_;
};

}  // namespace

TEST(Mattern, FindsABoundWhenEverythingIsInFlight) {
    for (std::uint64_t seed = 1; seed <= 30; ++seed) {
        std::multiset<double> times;
        SimulatedNetwork(random_shape(seed, 30)).run([&](comm::Transport& transport) {
            TokenPasser(transport, times).run();
        });
        EXPECT_TRUE(times.empty());
    }
}

TEST(GvtStatus, KeepsTheTwoLeastMinimaOfASubtree) {
    const auto status_at = [](double time) { return gvt::Status{.minimum = {time, 0, 0, 0}}; };
    gvt::Status subtree = status_at(2);
    subtree.merge(status_at(1));
    gvt::Status root = status_at(3);
    root.merge(subtree);
    EXPECT_EQ(root.minimum.time, 1);
    EXPECT_EQ(root.runner_up.time, 2);
}

TEST(GvtStatus, TellsThatSomethingWasSentWhicheverRankSentIt) {
    gvt::Status status;
    status.merge({});
    EXPECT_FALSE(status.sent);
    status.merge({.sent = true});
    status.merge({});
    EXPECT_TRUE(status.sent);
}

TEST(GvtSchedule, LazyWaitsForHalfAStackOrAStall) {
    gvt::Schedule schedule(gvt::Policy::lazy);
    EXPECT_FALSE(schedule.is_due({.stack_used = 0.49}));
    EXPECT_TRUE(schedule.is_due({.stack_used = 0.5}));
    EXPECT_TRUE(schedule.is_due({.idle_seconds = 1e-3}));
    EXPECT_TRUE(gvt::Schedule(gvt::Policy::eager).is_due({}));
}

TEST(GvtSchedule, LazyBacksOffAfterARoundThatDidNotHelp) {
    gvt::Schedule schedule(gvt::Policy::lazy);
    schedule.on_round({.stack_used = 0.6, .idle_seconds = 1e-3});
    EXPECT_FALSE(schedule.is_due({.stack_used = 0.6, .idle_seconds = 1.5e-3}));
    EXPECT_TRUE(schedule.is_due({.stack_used = 0.6, .idle_seconds = 2.5e-3}));
    EXPECT_TRUE(schedule.is_due({.stack_used = 0.8}));
}

TEST(GvtSchedule, LazyForgetsALongStallOnceTheRankHasWorked) {
    gvt::Schedule schedule(gvt::Policy::lazy);
    schedule.on_round({.idle_seconds = 1});
    EXPECT_FALSE(schedule.is_due({.idle_seconds = 1e-3}));
    schedule.on_work();
    EXPECT_TRUE(schedule.is_due({.idle_seconds = 1e-3}));
}

}  // namespace lazywarp::test
