#include <fmt/ranges.h>

#include <cmath>

#include "core/format/trace_reader.hpp"
#include "models/fabric/network/workload.hpp"
#include "tests/models/fabric/lab.hpp"

namespace lazywarp::test {
namespace {

/// In nanoseconds, from one host of a star to another.
Time crossing_of_star(double wire_bytes) { return 2 * (1000 + wire_bytes * time_for_a_byte); }

/// Of a message of 952 bytes, which is one packet of 1,000 on the wire, and of its acknowledgement.
const Time goal_message = crossing_of_star(1000);
const Time goal_ack = crossing_of_star(60);

/// On a star with packets of 4,000 bytes, where each brings 48 bytes of headers and an acknowledgement of 60.
Time closed_form(const std::string& collective, double bytes, int ranks) {
    const double phases = collective.ends_with("allreduce") ? 2 : 1;
    double steps = ranks - 1;
    if (collective == "halving-allreduce") steps = std::ceil(std::log2(ranks));
    if (collective == "alltoall") steps = 1;
    const Time latency = 2000 + 4048 * time_for_a_byte;
    return phases * (steps * latency + bytes * (ranks - 1) / ranks * (4108.0 / 4000) * time_for_a_byte);
}

/// `programs` has the statements of each rank, with semicolons for line ends.
std::string goal_text(const std::vector<std::string>& programs) {
    std::string text = fmt::format("num_ranks {}\n", programs.size());
    for (std::size_t rank = 0; rank < programs.size(); ++rank)
        text += fmt::format("rank {} {{\n{}\n}}\n", rank, programs[rank]);
    std::ranges::replace(text, ';', '\n');
    return text;
}

class GoalLab : public FabricLab {
public:
    GoalLab() { set_star(4); }

    std::map<std::string, double> run_goal(const std::vector<std::string>& programs) {
        set_file("schedule", goal_text(programs));
        return run();
    }
    Time time_of(const std::vector<std::string>& programs) {
        const auto results = run_goal(programs);
        EXPECT_EQ(results.at("jobs_finished"), 1) << notes();
        return results.at("job_time");
    }
    std::string notes() const { return fmt::format("{}", fmt::join(last.summary.notes, " ")); }
};

std::vector<double> job_column(const std::string& trace_path, const std::string& name) {
    std::vector<double> values;
    detail::TraceReader(trace_path).scan("/records/jobs", [&](const detail::TableBlock& block) {
        for (std::size_t row = 0; row < block.rows; ++row)
            values.push_back(block.find(name)->at<double>(row));
    });
    return values;
}

/// Rounds in which each rank calculates, sends a long and a short message, and receives two.
std::string busy_schedule(int ranks, int rounds) {
    std::vector<std::string> programs(static_cast<std::size_t>(ranks));
    for (int rank = 0; rank < ranks; ++rank) {
        std::string& program = programs[static_cast<std::size_t>(rank)];
        for (int round = 0; round < rounds; ++round) {
            program += fmt::format(
                "c{0}: calc {1} cpu {2}; s{0}: send 9000b to {3} tag {2}; t{0}: send 0b to {3} tag {2};"
                "r{0}: recv 9000b from -1 tag {2}; q{0}: recv 0b from -1 tag {2};"
                "s{0} requires c{0}; t{0} irequires s{0}; q{0} irequires r{0};",
                round, 100 * rank, round % 2, (rank + round) % ranks);
            if (round > 0)
                program += fmt::format("c{0} requires r{1}; r{0} requires q{1};", round, round - 1);
        }
    }
    return goal_text(programs);
}

const char* const mixed_jobs =
    "ring-allreduce 60KB 0 0-7:2\n"
    "halving-allreduce 40KB 2us 1-5\n"
    "alltoall 50KB 0 7,0,3 4\n"
    "allgather 30KB 5us 0-7\n";

}  // namespace

// With 80 hosts, a rank has more messages than it sends at once.
TEST(FabricCollective, AnAllToAllKeepsItsPaceWherePathsDifferInLength) {
    const auto results = FabricLab().run(
        "--topology leaf-spine:leaves=10,spines=8,hosts=8 --routing spray --payload 4000 "
        "--collective alltoall --bytes 3.2MB");
    EXPECT_EQ(results.at("flows_finished"), 80 * 79);
    EXPECT_NEAR(results.at("job_time") / closed_form("alltoall", 3.2e6, 80), 1, 0.1);
}

TEST(FabricCollective, IsWithinThreePercentOfItsClosedForm) {
    for (const int ranks : {2, 3, 7, 8}) {
        FabricLab lab;
        lab.set_star(ranks);
        for (const std::string_view name : fabric::Collective::names) {
            const auto results = lab.run(fmt::format("--collective {} --bytes 1MB --payload 4000", name));
            const Time expected = closed_form(std::string(name), 1e6, ranks);
            EXPECT_NEAR(results.at("job_time"), expected, 0.03 * expected) << name << ' ' << ranks;
        }
    }
}

TEST(FabricCollective, HalvingAndDoublingBringsEveryRanksShareToEveryRank) {
    for (std::uint32_t ranks = 2; ranks <= 40; ++ranks) {
        const fabric::Collective collective{fabric::Collective::Kind::halving_allreduce, 100 * ranks, ranks};
        // Of each rank, a bit for each rank that it has heard from, directly or not.
        std::vector<std::uint64_t> heard(ranks);
        double bytes = 0;
        for (std::uint32_t step = 0; step < collective.steps(); ++step) {
            const std::vector<std::uint64_t> before = heard;
            std::set<std::uint32_t> receivers;
            for (std::uint32_t rank = 0; rank < ranks; ++rank) {
                const auto message = collective.message(rank, step);
                heard[message.to] |= before[rank] | std::uint64_t{1} << rank | std::uint64_t{1} << message.to;
                receivers.insert(message.to);
                bytes += static_cast<double>(message.bytes);
            }
            EXPECT_EQ(receivers.size(), ranks);
            if (2 * (step + 1) != collective.steps()) continue;
            EXPECT_THAT(heard, ::testing::Each((std::uint64_t{1} << ranks) - 1));
            heard.assign(ranks, 0);
        }
        EXPECT_THAT(heard, ::testing::Each((std::uint64_t{1} << ranks) - 1));
        EXPECT_EQ(bytes, 2.0 * 100 * ranks * (ranks - 1));
        EXPECT_EQ(bytes, collective.total_bytes());
    }
}

TEST(FabricCollective, HasTheBandwidthsOfNcclTestsInEachGroup) {
    FabricLab lab;
    lab.set_star(9);
    for (const std::string_view name : fabric::Collective::names) {
        const auto results = lab.run(fmt::format("--collective {} --bytes 100KB --group 4", name));
        const double factor = name.ends_with("allreduce") ? 1.5 : 0.75;
        EXPECT_EQ(results.at("jobs"), 2);
        EXPECT_EQ(results.at("jobs_finished"), 2);
        EXPECT_DOUBLE_EQ(results.at("algorithm_bandwidth"), 100e3 / results.at("job_time"));
        EXPECT_DOUBLE_EQ(results.at("bus_bandwidth"), factor * 100e3 / results.at("job_time"));
        EXPECT_EQ(results.at("bytes_delivered"), 8 * factor * 100e3);
        EXPECT_THAT(lab.last.err, HasSubstr("leave the last 1 of 9 hosts idle"));
    }
}

TEST(FabricJobs, SlowEachOtherOnlyWhileTheyShareLinks) {
    FabricLab lab;
    lab.set_star(4);
    lab.set_file("jobs", "allgather 2MB 0 0-3\n");
    const Time alone = lab.run("--cc none").at("job_time");

    lab.set_file("jobs",
                 "Collective;Bytes;Start;Hosts\nallgather;2MB;0;0-3\nallgather;2MB;0;0,1,2,3\n"
                 "allgather;2MB;1ms;1-3 0 # alone\n");
    const auto results = lab.run("--cc none --trace " + lab.path("t.h5"));
    const std::vector<double> times = job_column(lab.path("t.h5"), "job_time");
    ASSERT_EQ(times.size(), 3U);
    EXPECT_NEAR(times[0], 2 * alone, 0.1 * alone);
    EXPECT_NEAR(times[1], 2 * alone, 0.1 * alone);
    EXPECT_NEAR(times[2], alone, 0.001 * alone);
    EXPECT_DOUBLE_EQ(results.at("job_time"), (times[0] + times[1] + times[2]) / 3);
    EXPECT_EQ(results.at("job_time_max"), std::max(times[0], times[1]));
    EXPECT_DOUBLE_EQ(job_column(lab.path("t.h5"), "bus_bandwidth")[2], 0.75 * 2e6 / times[2]);

    EXPECT_EQ(lab.run("--cc none --end 900000").at("jobs_finished"), 2);
    EXPECT_THAT(lab.last.summary.notes, ::testing::Contains(HasSubstr("1 of 3 jobs did not finish")));
}

TEST(FabricJobs, LastAsLongAsTheirSlowestHost) {
    FabricLab lab;
    lab.set_topology(3, 1, {"0 3 100Gbps 1us", "1 3 100Gbps 1us", "2 3 100Gbps 9us"});
    // Host 0 is the last, as its second block comes from host 1 by way of host 2. Host 1 leads the job.
    lab.set_file("jobs", "allgather 2856 0 1,2,0\n");
    EXPECT_NEAR(lab.run().at("job_time"), 2 * goal_message + 2 * 8000, 10);
}

TEST(FabricGoal, WaitsForTheEndOrTheStartOfAnOperation) {
    GoalLab lab;
    const std::string echo =
        "a: recv 952b from 0; b: calc 500; c: send 952b to 0; b requires a; c requires b";
    // The echo leaves long after the acknowledgement.
    EXPECT_NEAR(lab.time_of({"send 952b to 1; recv 952b from 1", echo}), 2 * goal_message + 500, 0.01);
    EXPECT_NEAR(lab.time_of({"a: send 952b to 1; b: calc 70; b requires a", "recv 952b from 0"}),
                goal_message + goal_ack + 70, 0.01);
    EXPECT_NEAR(lab.time_of({"b irequires a; a: send 952b to 1; b: calc 3000", "recv 952b from 0"}), 3000,
                0.01);
    EXPECT_EQ(lab.time_of({"a: calc 10; b: calc 30 cpu 1; c: calc 5 cpu 2; c requires a; c requires b"}), 35);
    EXPECT_EQ(lab.time_of({"", ""}), 0);
}

TEST(FabricGoal, RunsOneCalculationAtATimeOnEachCpu) {
    GoalLab lab;
    EXPECT_EQ(lab.time_of({"calc 100; calc 200; calc 0; calc 250 cpu 1"}), 300);
    EXPECT_NEAR(lab.time_of({"calc 900; send 952b to 1", "recv 952b from 0"}), goal_message, 0.01);
    for (const int cpu : {0, 1}) {
        const std::string sender = fmt::format("a: calc 900; b: send 952b to 1 cpu {}; b irequires a", cpu);
        EXPECT_NEAR(lab.time_of({sender, "recv 952b from 0"}), goal_message + (cpu == 0 ? 900 : 0), 0.01);
    }
}

TEST(FabricGoal, MatchesBySourceAndTag) {
    GoalLab lab;
    const std::string early = "send 952b to 0 tag 1";
    const std::string late = "a: calc 5000; b: send 952b to 0 tag 2; b requires a";
    const std::map<std::string, Time> waits{{"1 tag 1", 0},  {"2 tag 2", 5000}, {"-1 tag 2", 5000},
                                            {"-1 tag 1", 0}, {"1 tag -1", 0},   {"2 tag -1", 5000},
                                            {"-1 tag -1", 0}};
    for (const auto& [pattern, wait] : waits) {
        // The last receive is posted when its message has long been there.
        const std::string receiver = fmt::format(
            "a: recv 952b from {}; b: calc 9000; c: recv 952b from -1 tag -1; b requires a; c requires b",
            pattern);
        EXPECT_NEAR(lab.time_of({receiver, early, late}), goal_message + wait + 9000, 0.01) << pattern;
    }
    EXPECT_NEAR(lab.time_of({"send 952b to 1 tag -1", "recv 952b from 0 tag 8"}), goal_message, 0.01);
}

TEST(FabricGoal, LetsOnlyAMessageWithAnotherTagOvertake) {
    GoalLab lab;
    const auto time_with = [&](int tag) {
        return lab.time_of(
            {fmt::format("send 100000b to 1 tag 0; send 1b to 1 tag {}", tag),
             fmt::format("a: recv 1b from 0 tag {}; recv 1b from 0; b: calc 50000; b requires a", tag)});
    };
    EXPECT_NEAR(time_with(1), 50'000 + goal_message, 100);
    EXPECT_NEAR(time_with(0), 50'000 + goal_message + 104'800 * time_for_a_byte, 100);
}

TEST(FabricGoal, TakesEmptyMessagesMessagesToOneselfAndComments) {
    GoalLab lab;
    EXPECT_NEAR(lab.time_of({"send 0b to 1", "recv 0b from 0"}), crossing_of_star(49), 0.01);
    EXPECT_EQ(lab.time_of({"a: calc 40; b: send 1000000b to 0; b requires a; recv 1000000b from 0"}), 40);
    EXPECT_EQ(lab.last.summary.results.at("flows"), 0);

    lab.set_file("schedule",
                 "// first\r\nnum_ranks 3 /* two\r\nlines */\r\nrank 2 { l_1 : recv 952 b from 0 tag 4 cpu 1 "
                 "nic 1 }\r\n"
                 "rank 0\r\n{\r\n\tsend 952b to 2 tag 4 cpu 0 nic 0 // last\r\n}");
    EXPECT_NEAR(lab.run().at("job_time"), goal_message, 0.01);
    EXPECT_THAT(lab.last.err, HasSubstr(":4: nic has no effect"));
}

TEST(FabricGoal, NamesAReceiveThatWasNeverMatched) {
    GoalLab lab;
    // Rank 0 waits too, but only because rank 1 does.
    const auto results = lab.run_goal(
        {"recv 1b from 1", "x: recv 1b from 2 tag 7; y: send 1b to 0; y requires x", "send 1b to 1 tag 8"});
    EXPECT_EQ(results.at("jobs_finished"), 0);
    EXPECT_THAT(
        lab.notes(),
        AllOf(HasSubstr("cannot finish: the receive x of rank 1 on line 6, from rank 2 with tag 7, was never "
                        "matched, and no send is left"),
              HasSubstr("Rank 1 is the first with messages that no receive has taken: 1")));

    lab.run_goal({"a: recv 1b from 1; b: send 1b to 1; b requires a",
                  "a: recv 1b from 0; b: send 1b to 0; b requires a"});
    EXPECT_THAT(lab.notes(), HasSubstr("cannot finish: the receive a of rank 0 on line 3"));
    lab.set_file("schedule", goal_text({"send 1b to 1", "recv 1b from 0"}));
    lab.last = lab.attempt("--end 500");
    EXPECT_THAT(lab.notes(), HasSubstr("The run ended before the schedule did: the receive of rank 1"));
}

TEST(FabricGoal, RefusesAMistakeWithItsLineAndCause) {
    const std::vector<std::tuple<std::string, int, std::string>> mistakes{
        {"", 1, "expected 'num_ranks'"},
        {"\nnum_ranks 5", 2, "only 4 hosts"},
        {"num_ranks 0", 1, "at least one rank"},
        {"num_ranks 1\nrank 0 {}\nrank 0 {}", 3, "rank 0 has a block already"},
        {"num_ranks 1\nrank 0 {\ncalc 1\n", 3, "not the end of the file"},
        {"num_ranks 1\n/* open\n\n", 2, "no closing */"},
        {goal_text({"send 1b to 1"}), 3, "a rank from 0 to 0, not '1'"},
        {goal_text({"send 1b to -1"}), 3, "not '-1'"},
        {goal_text({"send 1 to 0"}), 3, "expected 'b', not 'to'"},
        {goal_text({"calc 1.5"}), 3, "not '1.5'"},
        {goal_text({"calc 1 tag 2"}), 3, "the end of the line, not 'tag'"},
        {goal_text({"a: wait 1"}), 3, "'send', 'recv' or 'calc', not 'wait'"},
        {goal_text({"a: calc 1;a: calc 2"}), 4, "the label 'a' already"},
        {goal_text({"a: calc 1;a requires b"}), 4, "has the label 'b'"},
        {goal_text({"a: calc 1;b: calc 1;a requires b;b irequires b"}), 6, "a cycle: 'b' waits for 'b'"}};
    GoalLab lab;
    for (const auto& [text, line, cause] : mistakes) {
        lab.set_file("schedule", text);
        EXPECT_THAT(lab.attempt().error, AllOf(HasSubstr(fmt::format(":{}: ", line)), HasSubstr(cause)));
    }
}

TEST(FabricJobs, RefusesAMistakeWithItsLineAndCause) {
    const std::map<std::string, std::string> mistakes{{"broadcast 1MB 0 0-3", "'broadcast' is no collective"},
                                                      {"alltoall 1MB 0-3", "expected a job"},
                                                      {"alltoall 0 0 0-3", "the size"},
                                                      {"alltoall 1MB 5 0-3", "needs a unit"},
                                                      {"alltoall 1MB 0 2", "at least two hosts"},
                                                      {"alltoall 1MB 0 0-2,1", "host 1 is in this job twice"},
                                                      {"alltoall 1MB 0 0-4", "node 4 is a switch"},
                                                      {"alltoall 1MB 0 3-1", "runs backwards"},
                                                      {"alltoall 1MB 0 0-3:0", "the stride"},
                                                      {"alltoall 1MB 0 0:2", "such as 5, 0-7"}};
    FabricLab lab;
    lab.set_star(4);
    for (const auto& [row, cause] : mistakes) {
        lab.set_file("jobs", "allgather 1MB 0 0-3\n" + row);
        EXPECT_THAT(lab.attempt().error, AllOf(HasSubstr(fmt::format(":{}: ", 2)), HasSubstr(cause)));
    }
}

TEST(FabricWorkload, RefusesParametersThatDoNotApply) {
    FabricLab lab;
    EXPECT_THAT(lab.attempt("--group 4").error, HasSubstr("--group does not apply"));
    EXPECT_THAT(lab.attempt("--collective alltoall --load 0.5").error, HasSubstr("--load does not apply"));
    for (const std::string size : {"1", "33"})
        EXPECT_THAT(lab.attempt("--collective alltoall --group " + size).error,
                    HasSubstr("from 2 to the 32 hosts"));
    for (const std::string file : {"jobs", "schedule"}) {
        FabricLab with_file;
        with_file.set_file(file, "text");
        EXPECT_THAT(with_file.attempt("--bytes 5").error, HasSubstr("--bytes does not apply"));
        EXPECT_THAT(with_file.attempt("--collective alltoall").error, HasSubstr(file + " does not apply"));
        with_file.add_flow(0, 1, 1);
        EXPECT_THAT(with_file.attempt().error, HasSubstr("--flows does not apply"));
    }
}

TEST(FabricWorkload, ReadersAcceptOrRefuseWhateverTheyGet) {
    const fabric::Topology topology = *fabric::generate_topology("leaf-spine:leaves=2,spines=1,hosts=4");
    const std::vector<std::string> pieces{"",   "-1", "\n",       " ",  "{",    "}",
                                          ":",  ",",  "-",        "0",  "7",    "1e9",
                                          "/*", "\"", "requires", "c1", "\xc3", "99999999999999999999"};
    Random random(1, 0);
    for (const bool is_goal : {false, true}) {
        const std::string sound = is_goal ? busy_schedule(2, 2) : mixed_jobs;
        int refused = 0;
        constexpr int attempts = 1500;
        for (int attempt = 0; attempt < attempts; ++attempt) {
            InputFile file{"fuzzed", sound};
            for (std::uint64_t edits = 1 + random.below(3U); edits > 0; --edits) {
                const std::size_t place = random.below(file.text.size());
                const std::size_t length = random.below(4U);
                file.text.replace(place, length, pieces[random.below(pieces.size())]);
            }
            try {
                const fabric::Workload workload =
                    is_goal ? fabric::Workload(topology, fabric::read_schedule(file, 8))
                            : fabric::read_jobs(file, topology);
                EXPECT_FALSE(workload.jobs().empty());
            } catch (const UsageError& error) {
                EXPECT_THAT(error.what(), HasSubstr("fuzzed"));
                ++refused;
            }
        }
        EXPECT_GT(refused, attempts / 2);
        EXPECT_LT(refused, attempts);
    }
}

class FabricWorkloadFile : public ::testing::TestWithParam<std::string> {
protected:
    FabricWorkloadFile() {
        lab.set_file(GetParam(), GetParam() == "jobs" ? mixed_jobs : busy_schedule(8, 6));
    }

    const std::string network =
        "--topology leaf-spine:leaves=4,spines=2,hosts=2 --retransmission-timeout 20 ";
    FabricLab lab;
};

TEST_P(FabricWorkloadFile, FinishesWithEachMessageOnceDespiteLosses) {
    const auto lossless = lab.run(network);
    for (const std::string& scheme : fabric_schemes) {
        const auto results = lab.run(network + "--error-rate-per-link 0.02 --cc " + scheme);
        EXPECT_GT(results.at("retransmissions"), 0);
        EXPECT_GT(results.at("job_time"), lossless.at("job_time"));
        EXPECT_EQ(results.at("jobs_finished"), results.at("jobs"));
        EXPECT_EQ(results.at("flows"), lossless.at("flows"));
        EXPECT_EQ(results.at("bytes_delivered"), lossless.at("bytes_delivered"));
        EXPECT_THAT(lab.last.summary.notes, ::testing::Not(::testing::Contains(HasSubstr("receive"))));
    }
}

TEST_P(FabricWorkloadFile, HasOneAnswerOnAnyRanksAndAfterAResume) {
    const std::string options = lab.inputs() + network + "--error-rate-per-link 0.003";
    const Oracle oracle(models::fabric, options);
    const Summary checked = oracle.expect_answer({}, "--check").summary;
    EXPECT_EQ(checked.results.at("jobs_finished"), checked.results.at("jobs"));
    std::uint64_t rollbacks = 0;
    for (const char* engine : {"", "--placement random", "--placement round-robin --optimism unlimited"})
        rollbacks += oracle.expect_answer({.ranks = 3}, engine).summary.rollbacks;
    EXPECT_GT(rollbacks, 0U);
    oracle.expect_answer({.ranks = 2}, "--engine null-message");

    const Outcome first =
        run_model(models::fabric, options + " --end 12000 --checkpoint " + lab.path("c"), {.ranks = 2});
    EXPECT_LT(first.summary.results.at("jobs_finished"), checked.results.at("jobs"));
    Outcome second = run_model(models::fabric, options + " --resume " + lab.path("c"), {.ranks = 3});
    second.out = first.out + second.out;
    expect_same_answer(second, run_model(models::fabric, options));
}

INSTANTIATE_TEST_SUITE_P(Readers, FabricWorkloadFile, ::testing::Values("jobs", "schedule"));

}  // namespace lazywarp::test
