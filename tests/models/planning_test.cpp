// What `network` offers a planner beyond one class of plain queues, each against theory.
#include <fmt/format.h>

#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

class PlanningLab {
public:
    /// A semicolon stands for the end of a line.
    std::string file(std::string text) const {
        std::ranges::replace(text, ';', '\n');
        return folder.write("net.toml", text);
    }
    Outcome attempt(const std::string& text, const std::string& options = "--end 100") const {
        return run_model(models::network, file(text) + ' ' + options);
    }
    std::map<std::string, double> run(const std::string& text,
                                      const std::string& options = "--end 1e5 --warm-up 100") const {
        const Outcome outcome = attempt(text, options);
        EXPECT_EQ(outcome.error, "");
        return outcome.summary.results;
    }

    ScratchFolder folder;
};

const std::string desk = "[[station]]; name = 'desk';";
const std::string two_classes = "[[class]]; name = 'low'; [[class]]; name = 'high'; priority = 1;";

void expect_within(double share, double actual, double expected) {
    EXPECT_NEAR(actual / expected, 1, share) << expected;
}

}  // namespace

TEST(Planning, EachDistributionAgreesWithPollaczekAndKhinchine) {
    const PlanningLab lab;
    lab.folder.write("times.csv", "clerk,minutes,count\na,0.5,2\nb,2,1\nc,9,0\n");
    // Each has a mean of 1, and this second moment.
    const std::map<std::string, double> services{
        {"1", 1},
        {"{ rate = 1 }", 2},
        {"{ distribution = 'triangular', min = 0, mode = 0.5, max = 2.5 }", 1 + 5.25 / 18},
        {"{ distribution = 'gamma', shape = 4, scale = 0.25 }", 1.25},
        {"{ distribution = 'gamma', mean = 1, sd = 1.2 }", 2.44},
        {"{ distribution = 'empirical', values = [0.5, 0.5, 2] }", 1.5},
        {"{ distribution = 'empirical', values = [0, 4], weights = [3, 1] }", 4},
        {"{ distribution = 'empirical', file = 'times.csv', values = 'minutes', weights = 3 }", 1.5}};
    for (const auto& [service, second_moment] : services) {
        SCOPED_TRACE(service);
        const auto results =
            lab.run(fmt::format("{} arrivals.rate = 0.5; service = {}", desk, service), "--end 2e5");
        expect_within(0.02, results.at("desk.utilization"), 0.5);
        expect_within(0.05, results.at("desk.mean_wait"), second_moment / 2);
    }
}

TEST(Planning, ArrivalsFollowTheIntegralOfTheirRateAndNoneComeWhileItIsZero) {
    const std::string text =
        desk + "service = 0; arrivals = { rates = [0, 3000, 0, 1000, 0], durations = [1, 2, 1, 4, 2] }";
    const auto arrivals_until = [&](double end) {
        return std::round(PlanningLab().run(text, fmt::format("--end {}", end)).at("desk.throughput") * end);
    };
    EXPECT_EQ(arrivals_until(1), 0);
    EXPECT_EQ(arrivals_until(3), arrivals_until(4));
    EXPECT_EQ(arrivals_until(8), arrivals_until(11));
    for (const auto& [end, integral] : {std::pair{2, 3000}, {6, 8000}, {12, 13'000}, {35, 37'000}})
        EXPECT_NEAR(arrivals_until(end), integral, 3 * std::sqrt(integral));
}

TEST(Planning, ServersWorkInShifts) {
    // The line never empties, and each shift ends between two services.
    const auto results = PlanningLab().run(desk +
                                               "customers = 10; service = 1.01; routes.desk = 1; servers = { "
                                               "counts = [0, 3, 0, 1], durations = 10 }",
                                           "--end 4000");
    expect_within(0.003, results.at("desk.throughput"), (30 + 10) / 40.0);
    expect_within(0.001, results.at("desk.utilization"), 1);
}

TEST(Planning, PrioritiesAgreeWithCobhamAndWithPreemptionWithWhiteAndChristie) {
    const std::string text =
        two_classes + desk +
        "service.rate = 1; arrivals.rate = 0.3; class.high = { arrivals.rate = 0.6, service.rate = 2 };";
    // Both classes have a load of 0.3.
    const double residual_of_high = 0.6 * 0.25;
    const double residual = residual_of_high + 0.3;
    const auto waiting = PlanningLab().run(text);
    expect_within(0.03, waiting.at("high.time_in_network"), 0.5 + residual / 0.7);
    expect_within(0.04, waiting.at("low.time_in_network"), 1 + residual / 0.7 / 0.4);
    const auto preempting = PlanningLab().run(text + "discipline = 'preemptive'");
    expect_within(0.03, preempting.at("high.time_in_network"), 0.5 + residual_of_high / 0.7);
    expect_within(0.04, preempting.at("low.time_in_network"), 1 / 0.7 + residual / 0.7 / 0.4);
    // Those of high priority see an M/M/1 queue of their own.
    expect_within(0.05, preempting.at("high.time_in_network_p95"), std::log(20) / 1.4);
}

TEST(Planning, ClassesThatChangeAndShareServersAgreeWithBcmp) {
    // Half come back once, as another class with a longer service at the cpu. Only the means matter there.
    const auto results = PlanningLab().run(
        "[[class]]; name = 'new'; [[class]]; name = 'again';"
        "[[station]]; name = 'cpu'; discipline = 'sharing'; arrivals.rate = 0.4; service = 1; routes.disk = "
        "1;"
        "class.again.service = { distribution = 'gamma', mean = 1.5, sd = 2 };"
        "[[station]]; name = 'disk'; service.rate = 1.2; class.new.routes.cpu.again = 0.5");
    expect_within(0.02, results.at("cpu.utilization"), 0.7);
    expect_within(0.06, results.at("cpu.mean_number"), 0.7 / 0.3);
    expect_within(0.04, results.at("disk.mean_number"), 1);
    expect_within(0.05, results.at("new.time_in_network"), (0.7 / 0.3 + 1) / 0.4);
    EXPECT_FALSE(results.contains("again.time_in_network"));
}

TEST(Planning, SharingSeveralServersWithACapacityGivesTheStatesOfMMcK) {
    const auto results = PlanningLab().run(
        desk + "discipline = 'sharing'; servers = 2; capacity = 3; service = 1; arrivals.rate = 2");
    // The states from 0 to 3 weigh 1, 2, 2 and 2.
    expect_within(0.02, results.at("desk.lost"), 2 * 2 / 7.0);
    expect_within(0.02, results.at("desk.mean_number"), 12 / 7.0);
    expect_within(0.03, results.at("desk.mean_wait"), 2 / 10.0);
}

TEST(Planning, BlockingAgreesWithItsMarkovChain) {
    // With all rates 1, the five states (first, second) are: empty 2/9, (1, 0) 3/9, (0, 1) 2/9, (1, 1) 1/9
    // and (blocked, 1) 1/9.
    for (const std::string first : {"when_full = 'lose'", "when_full = 'block'", "discipline = 'sharing'"}) {
        SCOPED_TRACE(first);
        const std::string room = first.starts_with("disc") ? "when_full = 'block';" : "";
        const auto results = PlanningLab().run(fmt::format(
            "[[station]]; name = 'a'; capacity = 1; {}; {} arrivals.rate = 1; service.rate = 1; routes.b = 1;"
            "[[station]]; name = 'b'; capacity = 1; when_full = 'block'; service.rate = 1",
            first, room));
        expect_within(0.02, results.at("b.throughput"), 4 / 9.0);
        expect_within(0.02, results.at("a.lost"), 5 / 9.0);
        expect_within(0.04, results.at("b.mean_blocked"), 1 / 9.0);
        EXPECT_EQ(results.at("b.lost"), 0);
    }
}

TEST(Planning, BlockingThatDeadlocksIsNamed) {
    const Summary summary = PlanningLab()
                                .attempt(
                                    "[[station]]; name = 'a'; capacity = 2; when_full = 'block'; "
                                    "arrivals.rate = 1; service.rate = 1; routes.b = 1;"
                                    "[[station]]; name = 'b'; capacity = 1; when_full = 'block'; "
                                    "service.rate = 1; routes.a = 0.5",
                                    "--end 1000")
                                .summary;
    ASSERT_THAT(summary.note_codes, ::testing::Contains("deadlock"));
    EXPECT_THAT(summary.notes.at(0),
                AllOf(HasSubstr("3 processes will wait for ever, in a deadlock"),
                      HasSubstr("'the entrance of a'"), HasSubstr("'the entrance of b'")));
}

TEST(Planning, OptionsSetAndSweepAnyNumberInTheFile) {
    const PlanningLab lab;
    const std::string text =
        two_classes +
        "[[station]]; name = 'a.b'; arrivals = { rates = [1, 2], durations = 5 }; service.rate = 1;";
    const auto edited = lab.run(
        "[[class]]; name = 'low'; priority = 2; [[class]]; name = 'high'; priority = 1; [[station]]; name = "
        "'a.b'; servers = 3;"
        "arrivals = { rates = [1, 0.5], durations = 5 }; service.rate = 0.8; class.high.arrivals = 2",
        "--end 300");
    const std::string options =
        "--end 300 --a.b.service.rate 0.8 --a.b.arrivals.rates.1=0.5 --a.b.class.high.arrivals 2 "
        "--low.priority 2";
    EXPECT_EQ(lab.run(text, options + " --a.b.servers 3"), edited);
    EXPECT_EQ(lab.attempt(text, options + " --sweep a.b.servers=2:4:1").summary.sweep.at(1).results, edited);

    const std::map<std::string, std::string> mistakes{
        {"--a.b.servers 1.5", "--a.b.servers: 'servers' must be a whole number"},
        {"--a.b.sevrers 2", "--a.b.sevrers: unknown key 'sevrers'"},
        {"--a.b.servers two", "--a.b.servers must be a finite number"},
        {"--c.servers 2", "does not start with the name of a station or class"},
        {"--a.b.arrivals.rates.2 1", "a.b.arrivals.rates has no part '2'"},
        {"--a.b.service.rate.mean 1", "has no part 'mean'"},
        {"--sweep a.b.servers=1,0", "in the sweep, with --a.b.servers 0"}};
    for (const auto& [words, message] : mistakes)
        EXPECT_THAT(lab.attempt(text, words).error, HasSubstr(message));
}

TEST(Planning, CommonRandomNumbersNarrowADifference) {
    const auto width_with = [](const std::string& setting) {
        const Summary summary = PlanningLab()
                                    .attempt(setting + desk + "arrivals.rate = 1; service.rate = 1.5",
                                             "--end 1000 --replications 10 --sweep "
                                             "desk.service.rate=1.5,1.55 --baseline desk.service.rate=1.5")
                                    .summary;
        const Difference gap = summary.sweep.at(1).differences.at("desk.mean_wait");
        return gap.high - gap.low;
    };
    EXPECT_LT(width_with("common_random_numbers = true;"), width_with("") / 4);
}

TEST(Planning, AllOfItGivesOneAnswerOnAnyRanks) {
    const Oracle oracle(models::network,
                        LAZYWARP_SOURCE "/models/examples/clinic.toml --end 2000 --warm-up 100");
    oracle.expect_answer({}, "--check");
    std::uint64_t rollbacks = 0;
    for (std::uint64_t seed = 1; seed <= 6; ++seed)
        rollbacks += oracle
                         .expect_answer(random_shape(seed, 4),
                                        seed % 2 == 0 ? "--placement random" : "--placement model")
                         .summary.rollbacks;
    EXPECT_GT(rollbacks, 0U);
}

TEST(Planning, RefusesWhatCannotWork) {
    const std::map<std::string, std::string> mistakes{
        {"service.rate = 0", "'rate' must be above 0"},
        {"service.mean = 1", "'distribution' is missing"},
        {"service = { rate = 1, mean = 1 }", "unknown key 'mean'"},
        {"service = { distribution = 'triangular', min = 1, mode = 3, max = 2 }", "'mode' must lie"},
        {"service = { distribution = 'gamma', mean = 1, sd = 0 }", "must be above 0"},
        {"service = { distribution = 'empirical', values = [1, 2], weights = [1] }", "as many 'weights'"},
        {"service = { distribution = 'empirical', file = 'absent.csv' }", "absent.csv"},
        {"service = 1; arrivals = { rates = [0, 0], durations = 1 }", "the mean of the 'rates'"},
        {"service = 1; servers = { counts = [1, 2], durations = [1] }", "as many 'durations'"},
        {"service = 1; servers = { counts = [1.5], durations = 1 }", "'counts' must be a whole number"},
        {"service = 1; when_full = 'block'", "'capacity' is missing"},
        {"service = 1; discipline = 'lifo'", "unknown discipline 'lifo'"},
        {"service = 1; discipline = 'sharing'; patience = 1", "cannot have shifts, breakdowns or patience"},
        {"service = 1; class.mid.service = 2", "unknown class 'mid'"},
        {"service = 1; routes.desk.mid = 1", "unknown class 'mid'"},
        {"class.low.service = 1", "'service' is missing"},
        {"service = 1; arrivals = 1; class.low.arrivals = 2", "of this class already"},
        {"service = 1; discipline = 'preemptive'; routes.b = 1; [[station]]; name = 'b'; service = 1; "
         "capacity = 1; when_full = 'block'",
         "cannot lead to one that blocks"}};
    const std::string start = two_classes + desk;
    for (const auto& [text, message] : mistakes) {
        const Outcome outcome = PlanningLab().attempt(start + text);
        EXPECT_TRUE(outcome.is_usage_error) << text;
        EXPECT_THAT(outcome.error, HasSubstr(message));
    }
}

}  // namespace lazywarp::test
