#include "tests/models/fabric/lab.hpp"

// Links, switches and RoCE, against closed forms.
namespace lazywarp::test {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;

constexpr double data_packet = 1048;
constexpr double ack_packet = 60;

/// Hosts 0 and 1 at the ends of a line of switches.
void set_line(FabricLab& lab, int switches) {
    std::vector<std::string> links{"0 2 100Gbps 1us 0", fmt::format("1 {} 100Gbps 1us 0", switches + 1)};
    for (int node = 2; node <= switches; ++node)
        links.push_back(fmt::format("{} {} 100Gbps 1us 0", node, node + 1));
    lab.set_topology(2, switches, links);
}

/// Five switches in a ring, each with a host that sends two switches on.
void set_deadlock(FabricLab& lab) {
    std::vector<std::string> links;
    for (int index = 0; index < 5; ++index) {
        links.push_back(fmt::format("{} {} 100Gbps 1us 0", index, 5 + index));
        links.push_back(fmt::format("{} {} 100Gbps 1us 0", 5 + index, 5 + (index + 1) % 5));
        lab.add_flow(index, (index + 2) % 5, 20e6);
    }
    lab.set_topology(5, 5, links);
}

}  // namespace

TEST(Fabric, ALoneFlowTakesItsStoreAndForwardTime) {
    for (const int switches : {1, 3}) {
        FabricLab lab;
        set_line(lab, switches);
        lab.add_flow(0, 1, 100'000, 2e9);
        const auto results = lab.run("--cc none");
        const int links = switches + 1;
        const Time there = (99 + links) * data_packet * time_for_a_byte + links * 1000;
        EXPECT_NEAR(results.at("fct"), there + links * (ack_packet * time_for_a_byte + 1000), 1e-3);
        EXPECT_EQ(results.at("link_crossings"), 200 * links);
        EXPECT_EQ(results.at("last_finish"), 2e9 + results.at("fct"));
        EXPECT_EQ(content_of(lab.path("fct")),
                  fmt::format("0b000001 0b000101 10000 100 100000 2000000000 {:.0f} {}\n", results.at("fct"),
                              links * 2080 + 8384));
    }
}

TEST(Fabric, ASlowLinkSetsThePaceAndItsQueueHoldsTheRest) {
    FabricLab lab;
    lab.set_topology(2, 1, {"0 2 100Gbps 1us 0", "1 2 25Gbps 2us 0"});
    lab.add_flow(0, 1, 1e6);
    const auto results = lab.run("--cc none");
    EXPECT_NEAR(results.at("fct"),
                (1 + 4 * 1000) * data_packet * time_for_a_byte + 5 * ack_packet * time_for_a_byte + 6000,
                1e-3);
    EXPECT_NEAR(results.at("peak_queue"), 750 * data_packet, 2 * data_packet);
}

TEST(Fabric, AWindowOfOneRoundTripHoldsTheQueueToThat) {
    FabricLab lab;
    lab.set_star(3);
    lab.add_flow(1, 0, 1e6);
    lab.add_flow(2, 0, 1e6);
    const double window = 4160 / time_for_a_byte;
    EXPECT_NEAR(lab.run("--cc none --has-win 1").at("peak_queue"), window * data_packet / 1000,
                3 * data_packet);
}

TEST(Fabric, FlowsOfOneHostTakeTurnsAndPriorityZeroGoesFirstAtASwitch) {
    FabricLab turns;
    turns.set_star(3);
    turns.add_flow(0, 1, 1e6);
    turns.add_flow(0, 2, 1e6, 0, 5);
    turns.run("--cc none");
    for (const auto& flow : turns.completions())
        EXPECT_NEAR(flow.fct, 2000 * data_packet * time_for_a_byte + 4000, 200);

    for (const int priority : {0, 6}) {
        FabricLab lab;
        lab.set_star(3);
        lab.add_flow(1, 0, 1e6);
        lab.add_flow(2, 0, 1e6, 0, priority);
        lab.run("--cc none");
        const double packets = priority == 0 ? 1000 : 2000;
        EXPECT_NEAR(lab.completions().at(0).fct, packets * data_packet * time_for_a_byte + 4000, 300);
    }
}

TEST(Fabric, MarksByTheQueueThatAPacketLeavesBehind) {
    FabricLab lab;
    lab.set_star(3);
    lab.add_flow(1, 0, 2e6);
    lab.add_flow(2, 0, 2e6);
    // The queue grows by one packet for each that leaves, up to 2,000, and then shrinks in the same way.
    EXPECT_NEAR(lab.run("--cc none --kmin 524 --kmax 524").at("marks"), 2 * 1500, 4);
    EXPECT_NEAR(lab.run("--cc none --kmin 524 --kmax 1572 --pmax 0.5").at("marks"), 2 * (1000 * 0.25 + 500),
                60);
    EXPECT_EQ(lab.run("--cc none --enable-qcn 0").at("marks"), 0);
}

TEST(Fabric, EcmpSpreadsFlowsOverAllShortestPathsAndTheSeedChangesWhich) {
    const std::string options = "--topology leaf-spine:leaves=2,spines=4,hosts=1 --cc none";
    FabricLab lab;
    for (int flow = 0; flow < 64; ++flow) lab.add_flow(0, 1, 1000, 1e4 * flow);
    EXPECT_EQ(lab.run(options).at("link_crossings"), 64 * 8);
    const std::string first_digest = lab.last.summary.digest;
    lab.run(options + " --seed 2");
    EXPECT_NE(lab.last.summary.digest, first_digest);

    // Four spines at a quarter of the rate carry many flows as fast as the hosts send them.
    FabricLab slow;
    std::vector<std::string> links{"0 2 100Gbps 1us 0", "1 3 100Gbps 1us 0"};
    for (int spine = 4; spine < 8; ++spine) {
        for (const int leaf : {2, 3}) links.push_back(fmt::format("{} {} 25Gbps 1us 0", leaf, spine));
    }
    slow.set_topology(2, 6, links);
    for (int flow = 0; flow < 1000; ++flow) slow.add_flow(0, 1, 4000);
    EXPECT_LT(slow.run("--cc none").at("last_finish"), 1.2 * 4000 * data_packet * time_for_a_byte);
}

TEST(Fabric, PuttingDeparturesOffChangesNothing) {
    // Each node has an unused link to a switch of its own, which may be its shortest, and so set its slack.
    const auto completions = [](const std::string& unused_link, const std::string& scheme) {
        constexpr int hosts = 6;
        FabricLab lab;
        std::vector<std::string> links;
        for (int host = 0; host < hosts; ++host) {
            links.push_back(fmt::format("{} {} 100Gbps 1us 0", host, hosts));
            lab.add_flow(host, host == 0 ? 1 : 0, 5e5, 37 * host);
        }
        for (int node = 0; node <= hosts; ++node)
            links.push_back(fmt::format("{} {} {} 0", node, hosts + 1 + node, unused_link));
        lab.set_topology(hosts, hosts + 2, links);
        lab.run("--buffer-size 1 --kmin 20 --kmax 100 --cc " + scheme);
        return content_of(lab.path("fct")) + content_of(lab.path("pfc"));
    };
    // Both hold as many bytes, and so take as much of a buffer for their headroom.
    for (const std::string& scheme : fabric_schemes)
        EXPECT_EQ(completions("100Gbps 1us", scheme), completions("10000Gbps 10ns", scheme)) << scheme;
}

TEST(Fabric, TheShortLinksOfAServerDoNotShortenTheLookahead) {
    // Four servers of two hosts. The second has two switches, and switch 13 joins all hosts.
    const auto null_messages = [](const std::string& server_delay) {
        std::string topology = "14 2 5 1 18 A100\n8 9 10 11 12 13\n";
        FabricLab lab;
        for (int host = 0; host < 8; ++host) {
            topology += fmt::format("{} {} 400Gbps {} 0\n", host, 8 + host / 2, server_delay);
            topology += fmt::format("{} 13 100Gbps 1us 0\n", host);
            if (host / 2 == 1) topology += fmt::format("{} 12 400Gbps {} 0\n", host, server_delay);
            lab.add_flow(host, (host + 1) % 8, 3e5);
        }
        lab.set_file("topology", topology);
        const std::string options = "--engine null-message --placement round-robin";
        return expect_oracle_answer(models::fabric, lab.inputs(), {.ranks = 3, .erratic = false}, options)
            .summary.null_messages;
    };
    const std::uint64_t with_long_links = null_messages("1us");
    EXPECT_GT(with_long_links, 0U);
    EXPECT_LT(null_messages("25ns"), 2 * with_long_links);
}

TEST(Fabric, GivesTheSequentialAnswerOnAThousandRanks) {
    const NetworkShape cluster{
        .ranks = 1024, .ranks_per_host = 128, .global_window = false, .latency = 2e-6, .slack = 30e-6};
    const std::string options = "--topology fat-tree:k=16 --pattern permutation --bytes 10KB";
    const Summary summary =
        expect_oracle_answer(models::fabric, options, cluster, "--placement model").summary;
    EXPECT_EQ(summary.results.at("flows_finished"), 1024);
    EXPECT_GT(summary.rollbacks, 0U);
}

TEST(Fabric, TakesAboutOneEventForEachPacketOnEachLink) {
    FabricLab lab;
    const auto results = lab.run("--topology fat-tree:k=4 --duration 500us");
    EXPECT_LT(static_cast<double>(lab.last.summary.committed), 1.15 * results.at("link_crossings"));
}

TEST(Fabric, PfcLosesNothingInAnIncastOfAThousandAndWarnsWhereTheHeadroomDoesNotFit) {
    FabricLab lab;
    lab.set_star(1024);
    const std::string options = "--cc none --pattern incast --bytes 100KB";
    const auto results = lab.run(options + " --buffer-size 48");
    EXPECT_EQ(lab.last.err, "");
    EXPECT_EQ(results.at("drops"), 0);
    EXPECT_GE(results.at("pauses"), 1023);
    EXPECT_EQ(results.at("bytes_delivered"), 1023e5);
    EXPECT_NEAR(results.at("last_finish"), 102'300 * data_packet * time_for_a_byte + 4000, 200);

    EXPECT_EQ(lab.run("--cc none --pattern incast --bytes 5KB --buffer-size 16").at("flows_finished"), 1023);
    EXPECT_THAT(lab.last.err,
                AllOf(HasSubstr("cannot hold the headroom"), HasSubstr("switch 1024 needs 40.6 MiB")));
}

TEST(Fabric, PfcLosesNothingOnShortLinksWithLargePackets) {
    FabricLab lab;
    lab.set_star(9, "2400Gbps 25ns 0");
    const auto results = lab.run("--cc none --pattern incast --bytes 5MB --payload 9000 --buffer-size 1");
    EXPECT_GT(results.at("pauses"), 50);
    EXPECT_EQ(results.at("drops"), 0);
}

TEST(Fabric, PausesAndResumesEveryPriorityAlsoOnALinkThatThenFails) {
    for (int priority = 0; priority < 8; ++priority) {
        FabricLab lab;
        // Host 1 has a second way to the switch of the others.
        lab.set_topology(3, 2,
                         {"0 3 10Gbps 1us 0", "1 3 100Gbps 1us 0", "2 3 100Gbps 1us 0", "1 4 100Gbps 1us 0",
                          "3 4 100Gbps 1us 0"});
        lab.add_flow(1, 0, 1e6, 2e9, priority);
        lab.add_flow(2, 0, 1e6, 2e9, priority);
        lab.set_file("settings", "BUFFER_SIZE 1\nLINK_DOWN 0 0 0\n");
        EXPECT_EQ(lab.run("--cc none").at("drops"), 0);
        EXPECT_THAT(content_of(lab.path("pfc")), AllOf(HasSubstr(" 1 0 1 1\n"), HasSubstr(" 1 0 1 0\n")));

        lab.set_file("settings", "BUFFER_SIZE 1\nLINK_DOWN 40 1 3\n");
        const auto results = lab.run("--cc none");
        const std::string pauses = content_of(lab.path("pfc"));
        EXPECT_THAT(pauses, AllOf(HasSubstr(" 1 0 1 1\n"), HasSubstr(" 1 0 2 1\n"), HasSubstr(" 4 1 2 0\n")));
        EXPECT_EQ(pauses.find(" 1 0 1 0\n"), std::string::npos);
        EXPECT_EQ(results.at("bytes_delivered"), 2e6);
    }
}

TEST(Fabric, WithoutPfcAFullBufferDropsAndGoBackNMendsIt) {
    FabricLab lab;
    lab.set_star(5);
    for (const std::string& scheme : fabric_schemes) {
        const auto results =
            lab.run("--pattern incast --bytes 300KB --enable-pfc 0 --buffer-size 0.1 --cc " + scheme);
        EXPECT_GT(results.at("drops"), 0) << scheme;
        EXPECT_GE(results.at("retransmissions"), results.at("drops"));
        EXPECT_EQ(results.at("pauses"), 0);
        EXPECT_LE(results.at("peak_queue"), 0.1 * (1 << 20));
        EXPECT_EQ(results.at("bytes_delivered"), 4 * 3e5);
    }
}

TEST(Fabric, LossyLinksLoseTheirShareAndEveryFlowStillEnds) {
    for (const std::string more :
         {"", "--l2-ack-interval 7 --has-win 1", "--l2-chunk-size 4000 --l2-back-to-zero 1", "--cc hpcc",
          "--cc timely", "--cc dctcp --l2-ack-interval 100"}) {
        FabricLab lab;
        lab.set_star(4, "100Gbps 1us 0.02");
        for (int flow = 0; flow < 200; ++flow)
            lab.add_flow(flow % 4, (flow + 1) % 4, 1 + 350 * flow, 1e4 * flow);
        const auto results = lab.run("--retransmission-timeout 50 " + more);
        EXPECT_EQ(results.at("flows_finished"), 200) << more;
        EXPECT_EQ(results.at("bytes_delivered"), 200 + 350 * 199 * 100);
        EXPECT_NEAR(results.at("drops") / (results.at("drops") + results.at("link_crossings")), 0.02, 0.004);
    }
}

TEST(Fabric, AcknowledgesEverySoManyPacketsAndTheEndsOfChunks) {
    FabricLab lab;
    lab.set_star(2);
    lab.add_flow(0, 1, 100'000);
    EXPECT_EQ(lab.run("--l2-ack-interval 8").at("link_crossings"), 2 * (100 + 13));
    EXPECT_EQ(lab.run("--l2-ack-interval 1000 --l2-chunk-size 4000").at("link_crossings"), 2 * (100 + 25));
}

TEST(Fabric, SaysHowManyFlowsAreUnfinishedAndWhy) {
    FabricLab lab;
    lab.set_topology(4, 1,
                     {"0 4 100Gbps 1us 0", "1 4 100Gbps 1us 1", "2 4 100Gbps 1us 0", "3 4 100Gbps 1us 0"});
    lab.add_flow(0, 1, 5000, 2e9);
    lab.add_flow(0, 2, 1e6, 2e9);
    lab.add_flow(2, 0, 1000, 2.1e9);
    lab.add_flow(0, 3, 1000, 2e9);
    lab.add_flow(3, 0, 1e9, 2.2e9 - 1e4);
    lab.add_flow(3, 0, 1000, 3e9);
    lab.set_file("settings", "LINK_DOWN 10 2 4\nRETRANSMISSION_TIMEOUT 100\nSIMULATOR_STOP_TIME 2.2\n");
    const Summary summary = lab.attempt().summary;
    EXPECT_EQ(summary.results.at("flows_finished"), 1);
    EXPECT_THAT(summary.notes,
                ElementsAre("5 of 6 flows did not finish: 1 had not started when the run ended; 1 still "
                            "under way when the run ended; 1 given up, as retransmissions brought no "
                            "answer; 2 left without a path by the failed link."));
}

TEST(Fabric, NamesTheCycleOfADeadlock) {
    FabricLab lab;
    set_deadlock(lab);
    EXPECT_GT(lab.run("--cc none --buffer-size 1").at("bytes_queued"), 0);
    EXPECT_EQ(lab.last.summary.stop_reason, "no-events");
    const auto notes = ElementsAre(HasSubstr("5 of 5 flows did not finish: 5 held up by the deadlock"),
                                   AllOf(HasSubstr("PFC deadlock has stopped the traffic: on priority 3"),
                                         HasSubstr("5 -> 6 -> 7 -> 8 -> 9 -> 5")));
    EXPECT_THAT(lab.last.summary.notes, notes);
    const Outcome parallel =
        run_model(models::fabric, lab.inputs() + "--cc none --buffer-size 1", {.ranks = 3});
    EXPECT_THAT(parallel.summary.notes, Contains(HasSubstr("5 -> 6 -> 7 -> 8 -> 9 -> 5")));

    lab.run("--cc none --buffer-size 1 --retransmission-timeout 100");
    EXPECT_THAT(lab.last.summary.notes, Contains(HasSubstr("PFC deadlock has stopped")));
}

TEST(Fabric, RunsMoreFlowsBetweenOnePairThanThereArePortNumbers) {
    FabricLab lab;
    lab.set_star(2);
    for (int flow = 0; flow < 100'000; ++flow) lab.add_flow(0, 1, flow % 1000 == 0 ? 2000 : 100);
    EXPECT_EQ(lab.run("--cc none").at("flows_finished"), 100'000);
    EXPECT_EQ(lab.completions().at(60'000 - 61).source_port, (10'000 + 60'000 - 1) % 65'536);
}

TEST(Fabric, KeepsOnlyTheFlowsUnderWay) {
    const auto checkpoint_size = [](const std::string& end) {
        FabricLab lab;
        lab.set_star(4);
        lab.set_file("sizes", "1000 0\n3000 100\n");
        const Summary summary =
            lab.attempt("--duration 1s --checkpoint " + lab.path("c") + " --end " + end).summary;
        EXPECT_GT(summary.results.at("flows_finished"), std::stod(end) / 200);
        return static_cast<double>(std::filesystem::file_size(lab.path("c")));
    };
    EXPECT_LT(checkpoint_size("2e6"), 1.4 * checkpoint_size("2e5"));
}

TEST(Fabric, UsesAllPortsOfAHostAndNeverRoutesThroughOne) {
    FabricLab lab;
    lab.set_topology(2, 2,
                     {"0 2 100Gbps 1us 0", "0 3 100Gbps 1us 0", "1 2 100Gbps 1us 0", "1 3 100Gbps 1us 0"});
    for (int flow = 0; flow < 400; ++flow) lab.add_flow(0, 1, 10'000);
    EXPECT_LT(lab.run("--cc none").at("last_finish"), 0.6 * 4000 * data_packet * time_for_a_byte);

    // Through host 2 it would be four links, and by the switches it is five.
    FabricLab detour;
    detour.set_topology(3, 4,
                        {"0 3 100Gbps 1us 0", "2 3 100Gbps 1us 0", "2 4 100Gbps 1us 0", "1 4 100Gbps 1us 0",
                         "3 5 100Gbps 1us 0", "5 6 100Gbps 1us 0", "6 4 100Gbps 1us 0"});
    detour.add_flow(0, 1, 1);
    EXPECT_EQ(detour.run().at("link_crossings"), 2 * 5);

    FabricLab direct;
    direct.set_topology(2, 0, {"0 1 100Gbps 1us 0"});
    direct.add_flow(0, 1, 1);
    for (const std::string& scheme : fabric_schemes)
        EXPECT_EQ(direct.run("--cc " + scheme).at("link_crossings"), 2);
}

TEST(Fabric, CarriesTelemetryOverTwentyHops) {
    FabricLab lab;
    std::vector<std::string> links{"0 2 100Gbps 1us 0", "1 21 25Gbps 1us 0"};
    for (int node = 2; node < 21; ++node) links.push_back(fmt::format("{} {} 100Gbps 1us 0", node, node + 1));
    lab.set_topology(2, 20, links);
    lab.add_flow(0, 1, 20e6);
    // Only the last switch can tell the sender of the slow link, which it is to use by half.
    const Time at_full_use = 20'000 * (data_packet + 2 + 8 * 20) * 4 * time_for_a_byte;
    EXPECT_NEAR(at_full_use / lab.run("--cc hpcc --has-win 0 --u-target 0.5").at("fct"), 0.5, 0.04);

    FabricLab too_long;
    set_line(too_long, 33);
    EXPECT_THAT(too_long.attempt("--cc hpcc").error, HasSubstr("a path has 33 switches"));
}

TEST(Fabric, SaysWhatItHasBuilt) {
    FabricLab lab;
    const auto results = lab.run("--topology fat-tree:k=4 --duration 0");
    EXPECT_EQ(lab.last.out,
              "16 hosts, 20 switches, 48 links; longest path 6 links; bisection 800 Gb/s; dcqcn, PFC\n");
    EXPECT_EQ(results.at("hosts") + results.at("switches") + results.at("links"), 16 + 20 + 48);
    EXPECT_EQ(
        lab.run("--topology leaf-spine:leaves=4,spines=2,hosts=8,rate=25Gbps --duration 0").at("bisection"),
        100);
}

TEST(Fabric, DrawsTrafficAtTheGivenLoadAndTheSameForEveryScheme) {
    FabricLab lab;
    lab.set_star(8, "10Gbps 1us 0");
    lab.set_file("sizes", "0 0\n1000 50\n5000 100\n");
    const auto results = lab.run("--load 0.2 --duration 5ms");
    const double offered = 8 * 0.2 * 5e6 * 10 / 8;
    EXPECT_NEAR(results.at("bytes_delivered"), offered, 0.05 * offered);
    EXPECT_NEAR(results.at("flows"), offered / 1750, 0.05 * offered / 1750);
    EXPECT_EQ(lab.run("--load 0.2 --duration 5ms --cc hpcc").at("bytes_delivered"),
              results.at("bytes_delivered"));

    FabricLab permutation;
    permutation.set_star(9);
    permutation.run("--pattern permutation --bytes 2KiB");
    std::set<std::string> destinations;
    for (const auto& flow : permutation.completions()) {
        EXPECT_NE(flow.source, flow.destination);
        EXPECT_EQ(flow.bytes, 2048);
        destinations.insert(flow.destination);
    }
    EXPECT_EQ(destinations.size(), 9U);
}

}  // namespace lazywarp::test
