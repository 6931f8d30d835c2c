#include <sstream>

#include "core/cli/session_state.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/tools/tools.hpp"
#include "tests/fixtures/depots.hpp"
#include "tests/support/harness.hpp"

// The fixtures that only a session can write. test_fixtures.py has the others.
namespace lazywarp::test {
namespace {

const std::string depot_checkpoint = LAZYWARP_SOURCE "/tests/fixtures/depots-format-2.checkpoint";
const std::string depot_journals = LAZYWARP_SOURCE "/tests/fixtures/depots-format-1.h5.parts";

/// Has each rank open a session of the depots, and pass it to `drive`.
void drive_depots(const SessionOptions& options, int ranks, const std::function<void(Session&)>& drive) {
    std::ostringstream out;
    SimulatedNetwork({.ranks = ranks}).run([&](comm::Transport& transport) {
        const std::shared_ptr<comm::Transport> borrowed(&transport, [](comm::Transport*) {});
        Session session(std::make_unique<detail::SessionState>(borrowed, options, depots::set_up,
                                                               detail::Console{out, out}));
        drive(session);
    });
}

/// Sends orders until `last_order`, and then finishes the run.
Summary run_depots(const SessionOptions& options, Time last_order, int ranks) {
    Summary summary;
    drive_depots(options, ranks, [&](Session& session) {
        depots::send_orders_until(last_order, session);
        summary = session.finish();
    });
    return summary;
}

}  // namespace

TEST(StoredSession, ResumesWithItsCountOfEventsFromOutside) {
    EXPECT_EQ(detail::CheckpointReader(depot_checkpoint).header().events_from_outside, 20U);
    const Summary whole = run_depots({}, 40, 1);
    EXPECT_EQ(whole.digest, "3c7cbf86631f688c");
    EXPECT_EQ(whole.results.at("retracted_twice"), 0);
    const Summary resumed = run_depots({.resume = depot_checkpoint}, 40, 2);
    EXPECT_EQ(resumed.digest, whole.digest);
    EXPECT_EQ(resumed.results, whole.results);
}

TEST(StoredSession, HasATraceRecoveredFromItsJournals) {
    const ScratchFolder folder;
    std::filesystem::copy(depot_journals, folder / "recovered.parts");
    std::ostringstream out;
    detail::recover_trace(folder / "recovered", "", out);
    EXPECT_THAT(out.str(), HasSubstr("Recovered 134 events before time 19"));
    run_depots({.end = 19, .trace = folder / "new"}, 18, 1);
    EXPECT_EQ(detail::first_difference(detail::TraceReader(folder / "recovered"),
                                       detail::TraceReader(folder / "new")),
              std::nullopt);
}

TEST(StoredSession, ThatIsDroppedUnfinishedLeavesAllItsStepsToRecover) {
    const ScratchFolder folder;
    run_depots({.end = 19, .trace = folder / "finished"}, 18, 1);
    for (const int ranks : {1, 3}) {
        const std::string dropped = folder / ("dropped" + std::to_string(ranks));
        drive_depots({.trace = dropped}, ranks, [](Session& session) {
            depots::send_orders_until(18, session);
            session.run_until(19);
        });
        std::ostringstream out;
        detail::recover_trace(dropped, "", out);
        EXPECT_THAT(out.str(), HasSubstr("Recovered 134 events before time 19"));
        EXPECT_EQ(
            detail::first_difference(detail::TraceReader(dropped), detail::TraceReader(folder / "finished")),
            std::nullopt);
    }
}

}  // namespace lazywarp::test
