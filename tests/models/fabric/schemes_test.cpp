#include <lazywarp/fabric.hpp>

#include "models/fabric/input/settings.hpp"
#include "models/fabric/schemes/schemes.hpp"
#include "tests/models/fabric/lab.hpp"

namespace lazywarp::test {
namespace {

/// Halves its rate once, and checks what it is told.
struct Halving {
    bool has_halved = false;

    static void start(fabric::Flow& flow) { flow.window = 1e9; }
    void on_ack(fabric::Flow& flow, const fabric::Ack& ack) {
        const Time idle_rtt = 4000 + 2 * (1056 + 60) * time_for_a_byte;
        if (std::abs(ack.rtt - idle_rtt) > 1e-6 || flow.acknowledged % 1000 != 0) throw Error("a wrong ACK");
        if (!has_halved) flow.rate /= 2;
        has_halved = true;
    }
};

/// The rate of a flow of 100 Gb/s after some marks, by DCQCN's three timers run nanosecond by nanosecond.
double rate_by_ticking(const std::set<int>& marks, int end) {
    constexpr double gain = 1.0 / 256;
    double rate = 100;
    double target = 100;
    double alpha = 1;
    bool has_mark_for_alpha = false;
    bool has_mark_for_cut = true;
    int raises = 0;
    int next_raise = -1;
    for (int now = *marks.begin() + 1; now <= end; ++now) {
        const int passed = now - *marks.begin();
        if (passed % 1000 == 0)
            alpha = (1 - gain) * alpha + (std::exchange(has_mark_for_alpha, false) ? gain : 0);
        if (passed % 4000 == 0 && std::exchange(has_mark_for_cut, false)) {
            if (raises > 0) target = rate;
            rate = std::max(1.0, rate * (1 - alpha / 2));
            raises = 0;
            next_raise = now + 20'000;
        }
        if (now == next_raise) {
            if (raises >= 1) target = std::min(100.0, target + (raises == 1 ? 0.02 : 0.2));
            rate = (rate + target) / 2;
            ++raises;
            next_raise += 20'000;
        }
        if (marks.contains(now)) has_mark_for_alpha = has_mark_for_cut = true;
    }
    return rate;
}

/// Four long flows into one link.
std::map<std::string, double> share_a_link(FabricLab& lab, const std::string& options) {
    lab.set_star(5);
    return lab.run("--pattern incast --bytes 10MB " + options);
}

constexpr Time shared_time = 40'000 * 1048 * time_for_a_byte;

}  // namespace

TEST(FabricScheme, OfAUsersOwnIsTheDefaultAndSteersItsFlows) {
    const auto setup = [](Model& model) {
        fabric::build(model, {{"halving", [](fabric::Settings&) {
                                   return fabric::Control(Halving{}, fabric::Feedback::rtt);
                               }}});
    };
    FabricLab lab;
    lab.set_star(2);
    lab.add_flow(0, 1, 1e6);
    // Some 50 packets have left before the first ACK.
    EXPECT_NEAR(expect_oracle_answer(setup, lab.inputs(), {.ranks = 2}).summary.results.at("fct"),
                (2 * 1000 - 50) * 1056 * time_for_a_byte + 4000, 300);
    EXPECT_LT(run_model(setup, lab.inputs() + "--cc none").summary.results.at("slowdown"), 1.01);
}

TEST(FabricScheme, DcqcnWorksOutWhatItsTimersWouldHaveDone) {
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
        Random random(seed, 1);
        std::set<int> marks;
        while (marks.size() < 1 + 2 * seed) marks.insert(random.below(300'000));
        const int end = *marks.rbegin() + random.below(100'000);
        double rate = 0;
        run_model([&](Model& model) {
            fabric::SettingsFile settings(model, InputFile{"settings", "RP_TIMER 20"});
            settings.describe_network(100, 1);
            const fabric::Control control = fabric::dcqcn(settings);
            fabric::Flow flow{.rate = 100, .line_rate = 100, .least_rate = 1};
            std::vector<std::byte> state = control.start(flow);
            for (const int mark : marks) control.on_ack(state, flow, {static_cast<Time>(mark), true, 0, {}});
            control.on_send(state, flow, end);
            rate = flow.rate;
        });
        EXPECT_NEAR(rate, rate_by_ticking(marks, end), 1e-9) << seed;
    }
}

TEST(FabricScheme, DcqcnKeepsAQueueFarBelowThatOfNoControl) {
    FabricLab lab;
    const auto results = share_a_link(lab, "--cc dcqcn");
    EXPECT_GT(results.at("marks"), 0);
    EXPECT_LT(results.at("peak_queue"), 0.4 * share_a_link(lab, "--cc none").at("peak_queue"));
    EXPECT_LT(results.at("last_finish"), 1.5 * shared_time);
}

TEST(FabricScheme, DctcpFillsTheLinkWithAQueueNearItsThreshold) {
    FabricLab lab;
    const auto results = share_a_link(lab, "--cc dctcp --kmin 100 --kmax 100");
    EXPECT_NEAR(results.at("last_finish"), shared_time, 0.01 * shared_time);
    EXPECT_GT(results.at("marks"), 0);
    EXPECT_LT(results.at("peak_queue"), 4 * 52'000);
    EXPECT_GT(lab.completions().front().fct, 0.9 * shared_time);
}

TEST(FabricScheme, HpccUsesALinkToItsTarget) {
    FabricLab lab;
    for (const std::string more :
         {"", "--multi-rate 1", "--fast-react 0", "--sample-feedback 1", "--mi-thresh 5"}) {
        const auto results = share_a_link(lab, "--cc hpcc --u-target 0.8 --rate-ai 1Mb/s " + more);
        EXPECT_NEAR(shared_time * 1090 / 1048 / results.at("last_finish"), 0.8, 0.02) << more;
    }
}

TEST(FabricScheme, TimelyCutsOnlyAboveItsLowThreshold) {
    FabricLab lab;
    const double unchecked =
        share_a_link(lab, "--cc timely --timely-t-low 1s --timely-t-high 2s").at("peak_queue");
    EXPECT_NEAR(unchecked, share_a_link(lab, "--cc none").at("peak_queue"), 1e4);
    EXPECT_LT(share_a_link(lab, "--cc timely").at("peak_queue"), 0.5 * unchecked);
}

class FabricOneAnswer : public ::testing::TestWithParam<std::string> {};

TEST_P(FabricOneAnswer, OnAnyRanksUnderEveryEngineAndAfterAResume) {
    FabricLab lab;
    lab.set_file("settings",
                 "BUFFER_SIZE 0.4\nKMIN 10\nKMAX 40\nERROR_RATE_PER_LINK 0.001\nLINK_DOWN 30 8 12\n"
                 "RETRANSMISSION_TIMEOUT 40\nTIMELY_T_LOW 10\n");
    lab.set_file("sizes", "1000 0\n80000 100\n");
    const std::string options = lab.inputs() +
                                "--topology leaf-spine:leaves=4,spines=2,hosts=2 --load 0.9 "
                                "--duration 40us --cc " +
                                GetParam();
    const Oracle oracle(models::fabric, options);
    const Summary checked = oracle.expect_answer({}, "--check").summary;
    EXPECT_GT(checked.results.at("drops") * checked.results.at("marks"), 0);
    EXPECT_EQ(checked.results.at("flows_finished"), checked.results.at("flows"));
    std::uint64_t rollbacks = 0;
    for (const int ranks : {2, 5}) {
        for (const char* engine : {"", "--placement random", "--placement round-robin --optimism unlimited",
                                   "--state-saving periodic"})
            rollbacks += oracle.expect_answer({.ranks = ranks}, engine).summary.rollbacks;
    }
    EXPECT_GT(rollbacks, 0U);
    for (const std::string engine : {"syncsim", "simglobal", "null-message", "deadlock-recovery"})
        oracle.expect_answer({.ranks = 2}, "--engine " + engine);

    const Outcome first =
        run_model(models::fabric, options + " --end 35000 --checkpoint " + lab.path("c"), {.ranks = 2});
    Outcome second = run_model(models::fabric, options + " --resume " + lab.path("c"), {.ranks = 5});
    second.out = first.out + second.out;
    expect_same_answer(second, run_model(models::fabric, options));
}

INSTANTIATE_TEST_SUITE_P(Schemes, FabricOneAnswer, ::testing::ValuesIn(fabric_schemes));

}  // namespace lazywarp::test
