#include "core/tools/record_plots.hpp"
#include "models/fabric/nodes/packet_set.hpp"
#include "tests/models/fabric/lab.hpp"

namespace lazywarp::test {
namespace {

/// The times of LINK_DOWN and LINK_RATE count from here, for the flows of a file.
constexpr Time epoch_of_files = 2e9;
constexpr double wire_bytes_for_a_byte = 1.048;

/// Two leaves, 8 and 9, with four hosts each and the spines 10 to 13. Each host of the first sends 4 MB to
/// one of the second, which fills the bisection.
class AcrossTheSpines : public FabricLab {
public:
    static constexpr double bytes = 4e6;

    AcrossTheSpines() {
        for (int host = 0; host < 4; ++host) add_flow(host, host + 4, bytes, epoch_of_files);
    }

    /// To the time that the flows need at the full rate.
    double relative_time(const std::string& routing, const std::string& settings = "") {
        set_file("settings", settings + '\n');
        const auto results =
            run("--topology leaf-spine:leaves=2,spines=4,hosts=4 --cc none --routing " + routing);
        EXPECT_EQ(results.at("flows_finished"), 4);
        return (results.at("last_finish") - epoch_of_files) /
               (bytes * wire_bytes_for_a_byte * time_for_a_byte);
    }
};

}  // namespace

TEST(PacketSet, AgreesWithASetOfNumbers) {
    Random random(1, 0);
    fabric::PacketSet packets;
    std::set<std::uint64_t> expected;
    std::uint64_t first_missing = 0;
    for (int step = 0; step < 20'000 && !HasFailure(); ++step) {
        const std::uint64_t near = first_missing + random.below(random.chance(0.8) ? 8U : 300U);
        const std::uint64_t number = near - std::min<std::uint64_t>(near, 3);
        EXPECT_EQ(packets.contains(number), expected.contains(number));
        EXPECT_EQ(packets.insert(number), expected.insert(number).second);
        while (expected.contains(first_missing)) ++first_missing;
        EXPECT_EQ(packets.first_missing(), first_missing);
    }
    EXPECT_GT(first_missing, 1000U);
}

TEST(FabricRouting, SprayingAndAdaptiveRoutingBeatEcmpOnAPermutation) {
    constexpr Time alone = 1e6 * wire_bytes_for_a_byte * time_for_a_byte;
    for (const std::string seed : {"1", "2", "3"}) {
        const auto last_finish = [&](const std::string& routing) {
            const auto results =
                FabricLab().run("--topology fat-tree:k=4 --pattern permutation --cc none --seed " + seed +
                                " --routing " + routing);
            EXPECT_EQ(results.at("retransmissions"), 0);
            EXPECT_EQ(results.at("detours"), 0);
            EXPECT_EQ(results.at("flows_finished"), 16);
            return results.at("last_finish");
        };
        EXPECT_GT(last_finish("ecmp"), 2 * alone);
        EXPECT_LT(last_finish("spray"), 1.35 * alone);
        EXPECT_LT(last_finish("adaptive"), 1.35 * alone);
    }
}

TEST(FabricRouting, GoBackNPaysForReorderingButStillFinishes) {
    const auto results = FabricLab().run(
        "--topology fat-tree:k=4 --pattern permutation --bytes 50KB --cc none --routing spray "
        "--selective-repeat 0");
    EXPECT_GT(results.at("retransmissions"), 100);
    EXPECT_EQ(results.at("drops"), 0);
    EXPECT_EQ(results.at("flows_finished"), 16);
}

TEST(FabricRouting, SelectiveRepeatSendsAgainOnlyWhatIsLost) {
    for (const std::string& scheme : fabric_schemes) {
        SCOPED_TRACE(scheme);
        FabricLab lab;
        lab.set_star(2, "100Gbps 1us 0.005");
        lab.add_flow(0, 1, 3'000'500);
        const auto results = lab.run("--selective-repeat 1 --cc " + scheme);
        EXPECT_EQ(results.at("bytes_delivered"), 3'000'500);
        EXPECT_GT(results.at("drops"), 30);
        // The timeout is so long that nothing else is under way by then.
        EXPECT_EQ(results.at("retransmissions"), results.at("drops"));
    }
}

TEST(FabricRouting, SelectiveRepeatSurvivesTimeoutsThatComeTooEarly) {
    for (const std::string scheme : {"dctcp", "timely", "none"}) {
        const auto results = FabricLab().run(
            "--topology fat-tree:k=4 --pattern incast --bytes 100KB --routing spray --retransmission-timeout "
            "9 --cc " +
            scheme);
        EXPECT_GT(results.at("retransmissions"), 0);
        EXPECT_EQ(results.at("bytes_delivered"), 15 * 100e3);
    }
}

TEST(FabricRouting, AFailedLinkCostsItsShareOfTheBisection) {
    AcrossTheSpines lab;
    for (const std::string routing : {"spray", "adaptive"}) {
        SCOPED_TRACE(routing);
        const double whole = lab.relative_time(routing);
        EXPECT_NEAR(whole, 1.03, 0.03);
        EXPECT_NEAR(lab.relative_time(routing, "LINK_DOWN 1ns 8 10") / whole, 4.0 / 3, 0.05);
        EXPECT_NEAR(lab.relative_time(routing, "LINK_DOWN 1ns 8 10 2ns 9 12") / whole, 2, 0.08);
    }
}

TEST(FabricRouting, WhatIsLostInAFailureIsSentAgainByTheOtherLinks) {
    AcrossTheSpines lab;
    // 100 us at the full rate, 100 us at three quarters of it, and the rest at half.
    const double least = (200 + 2 * (335.36 - 175)) / 335.36;
    const double timeout = 150 / 335.36;
    const double time =
        lab.relative_time("adaptive", "LINK_DOWN 100 8 10 200 9 12\nRETRANSMISSION_TIMEOUT 150");
    EXPECT_GT(time, least);
    EXPECT_LT(time, least + timeout);
    EXPECT_GT(lab.last.summary.results.at("drops"), 0);
}

TEST(FabricRouting, ALinkRunsAtEachNewRateFromItsTimeOn) {
    FabricLab lab;
    lab.set_star(2);
    lab.add_flow(0, 1, 1e6, epoch_of_files);
    const double usual = lab.run("--cc none").at("fct");
    lab.set_file("settings", "LINK_RATE 10 0 2 25Gbps 50 2 0 100Gbps\n");
    EXPECT_NEAR(lab.run("--cc none").at("fct") - usual, 0.75 * 40e3, 400);
}

TEST(FabricRouting, OnlyAdaptiveRoutingSparesASlowLink) {
    AcrossTheSpines lab;
    const std::string slow = "LINK_RATE 0 8 10 20Gbps";
    EXPECT_NEAR(lab.relative_time("spray", slow), 5, 0.3);
    EXPECT_NEAR(lab.relative_time("adaptive", slow), 4 / 3.2, 0.06);
}

TEST(FabricRouting, DetoursUseTheThirdSideOfATriangle) {
    FabricLab lab;
    std::vector<std::string> links;
    for (const char* ends : {"0 4", "1 4", "2 5", "3 5", "4 5", "4 6", "5 6"})
        links.push_back(ends + std::string(" 100Gbps 1us 0"));
    lab.set_topology(4, 3, links);
    lab.add_flow(0, 2, 2e6);
    lab.add_flow(1, 3, 2e6);
    const auto shortest = lab.run("--cc none --routing adaptive --detours 0");
    const auto any = lab.run("--cc none --routing adaptive");
    EXPECT_EQ(shortest.at("detours"), 0);
    EXPECT_NEAR(any.at("detours"), 2000, 100);
    EXPECT_NEAR(any.at("last_finish") / shortest.at("last_finish"), 0.52, 0.03);
}

// A detour takes two links between groups, so the network can carry about half of what its hosts can send.
TEST(FabricRouting, DetoursSpeedADragonflyWhoseGroupsEachSendToTheNext) {
    constexpr int hosts = 72;
    constexpr int hosts_in_a_group = 8;
    FabricLab lab;
    for (int host = 0; host < hosts; ++host) lab.add_flow(host, (host + hosts_in_a_group) % hosts, 300e3);
    const std::string options = "--topology dragonfly:p=2,a=4,h=2 --cc none --routing adaptive";
    const auto shortest = lab.run(options + " --detours 0");
    const auto any = lab.run(options);
    EXPECT_EQ(any.at("flows_finished"), hosts);
    EXPECT_GT(any.at("detours"), 0);
    EXPECT_LT(any.at("fct"), 0.8 * shortest.at("fct"));
    EXPECT_LT(any.at("fct_p99"), 0.7 * shortest.at("fct_p99"));
}

TEST(FabricRouting, TheReportNamesTheLinkThatSlowFlowsShared) {
    FabricLab lab;
    lab.add_flow(0, 4, 1e6);
    lab.add_flow(1, 8, 2e6);
    lab.add_flow(5, 6, 2e6);
    lab.run("--topology leaf-spine:leaves=3,spines=1,hosts=4 --cc none --trace " + lab.path("t.h5"));
    const auto plots = detail::record_plots(detail::TraceReader(lab.path("t.h5")));
    EXPECT_THAT(plots.at(0).labels, ::testing::UnorderedElementsAre("0 to 4, no. 0", "1 to 8, no. 0"));
    // Each of the two loses about the time of the other's first megabyte.
    EXPECT_EQ(plots.at(1).labels.at(0), "12 to 15");
    EXPECT_NEAR(plots.at(1).points.at(0).at(0), 2 * 1e6 * wire_bytes_for_a_byte * time_for_a_byte, 5e3);
    EXPECT_EQ(plots.at(1).labels.size(), 7U);
}

TEST(FabricRouting, RefusesWhatCannotWorkTogether) {
    const std::map<std::string, std::string> options{
        {"--routing spray --cc hpcc", "needs --routing ecmp"},
        {"--routing adaptive --l2-ack-interval 4", "needs an L2_ACK_INTERVAL of 1"},
        {"--routing spray --l2-chunk-size 4000 --l2-back-to-zero 1", "never goes back"},
        {"--routing valiant", "adaptive"}};
    for (const auto& [words, message] : options)
        EXPECT_THAT(FabricLab().attempt(words).error, HasSubstr(message));
    std::string many = "LINK_DOWN";
    for (int time = 1; time <= 65; ++time) many += fmt::format(" {} 32 36", time);
    const std::map<std::string, std::string> settings{
        {"LINK_DOWN 5 32 36 6 33", "needs a time and two nodes"},
        {"LINK_RATE 5 32 36", "two nodes and a rate"},
        {"LINK_RATE 5 32 33 1Gbps", "which no link joins"},
        {"LINK_RATE 5 32 36 0", "LINK_DOWN cuts a link"},
        {"LINK_RATE 5 32 36 400Gbps", "faster than its 100Gbps"},
        {many, "the limit is 64"}};
    for (const auto& [line, message] : settings) {
        FabricLab lab;
        lab.set_file("settings", line + '\n');
        EXPECT_THAT(lab.attempt().error, HasSubstr(message));
    }
    EXPECT_THAT(FabricLab().attempt("--detours 1 --end 1").err, HasSubstr("only --routing adaptive"));
}

TEST(FabricRouting, GivesOneAnswerOnAnyRanksAndAfterAResume) {
    FabricLab lab;
    lab.set_file("settings",
                 "ERROR_RATE_PER_LINK 0.002\nLINK_DOWN 20 8 12 30 10 13\nLINK_RATE 10 9 12 30Gbps\n"
                 "RETRANSMISSION_TIMEOUT 40\n");
    lab.set_file("sizes", "1000 0\n80000 100\n");
    for (const std::string choice : {"--routing spray --cc timely", "--routing adaptive --cc dctcp"}) {
        const std::string options =
            lab.inputs() + "--topology leaf-spine:leaves=4,spines=3,hosts=2 --load 0.9 --duration 40us " +
            choice;
        const Oracle oracle(models::fabric, options);
        const Outcome checked = oracle.expect_answer({}, "--check");
        EXPECT_GT(checked.summary.results.at("retransmissions"), 0);
        EXPECT_EQ(checked.summary.results.at("flows_finished"), checked.summary.results.at("flows"));
        std::uint64_t rollbacks = 0;
        for (const char* engine : {"", "--placement random", "--placement round-robin --optimism unlimited"})
            rollbacks += oracle.expect_answer({.ranks = 3}, engine).summary.rollbacks;
        EXPECT_GT(rollbacks, 0U);

        const Outcome first =
            run_model(models::fabric, options + " --end 25000 --checkpoint " + lab.path("c"));
        Outcome second = run_model(models::fabric, options + " --resume " + lab.path("c"), {.ranks = 2});
        second.out = first.out + second.out;
        expect_same_answer(second, checked);
        std::filesystem::remove(lab.path("c"));
    }
}

}  // namespace lazywarp::test
