#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

std::map<std::string, double> example_results(const std::string& name) {
    const Outcome outcome = run_model(
        models::network, LAZYWARP_SOURCE "/models/examples/" + name + " --warm-up 500 --end 400000");
    EXPECT_EQ(outcome.error, "");
    return outcome.summary.results;
}

void expect_station(const std::map<std::string, double>& results, const std::string& name, double throughput,
                    double service, int servers, double number) {
    SCOPED_TRACE(name);
    EXPECT_NEAR(results.at(name + ".throughput") / throughput, 1, 0.01);
    EXPECT_NEAR(results.at(name + ".utilization") / (throughput * service / servers), 1, 0.01);
    EXPECT_NEAR(results.at(name + ".mean_number") / number, 1, 0.03);
    EXPECT_NEAR(results.at(name + ".mean_wait") / (number / throughput - service), 1, 0.05);
}

Outcome run_network(const std::string& text, const std::string& options = "--end 200") {
    const ScratchFolder folder;
    return run_model(models::network, options + ' ' + folder.write("net.toml", text));
}

std::string station_text(const std::string& name, const std::string& service, const std::string& more = "") {
    return "[[station]]\nname = \"" + name + "\"\nservice = { distribution = " + service + " }\n" + more +
           '\n';
}

constexpr const char* unit_exponential = "\"exponential\", mean = 1";

std::map<std::string, double> open_station(double rate, const std::string& more,
                                           const std::string& end = "4e5") {
    const std::string arrivals =
        "arrivals = { distribution = \"exponential\", mean = " + std::to_string(1 / rate) + " }\n";
    const Outcome outcome = run_network(station_text("s", unit_exponential, arrivals + more), "--end " + end);
    EXPECT_EQ(outcome.error, "");
    return outcome.summary.results;
}

}  // namespace

TEST(Torus, UtilizationMatchesTheoryInBothForms) {
    for (const std::string form : {"aggressive", "standard"}) {
        for (const double customers : {8, 32, 200}) {
            const auto summary = run_model(models::torus, "--size 8 --end 150000 --migration " + form +
                                                              " --customers " + std::to_string(customers))
                                     .summary;
            EXPECT_NEAR(summary.results.at("utilization") / (customers / (customers + 63)), 1, 0.01);
            EXPECT_NEAR(summary.results.at("mean_wait") / (10 * (customers - 1) / 64), 1, 0.04);
        }
    }
}

TEST(Torus, BothFormsFollowTheSamePaths) {
    EXPECT_EQ(run_model(models::torus, "--end 2000").summary.results.at("visits"),
              run_model(models::torus, "--end 2000 --migration standard").summary.results.at("visits"));
}

TEST(Network, AgreesWithJacksonsTheorem) {
    const auto results = example_results("web_service.toml");
    expect_station(results, "balancer", 1, 0.3, 1, 0.3 / 0.7);
    expect_station(results, "application", 1.6, 0.75, 2, 2 * 0.6 / (1 - 0.6 * 0.6));
    expect_station(results, "database", 0.8, 0.6, 1, 0.48 / 0.52);
}

TEST(Network, RefusesBadCapacitiesAndBreakdowns) {
    for (const auto& [more, message] :
         {std::pair{"capacity = 0", "net.toml:4: 'capacity' must be a whole number from 1"},
          {"patience = true", "expected a number, or a table"},
          {"breakdowns = 1", "'up' and 'down'"},
          {R"(breakdowns.up = { distribution = "constant", value = 1 })", "'down' is missing"}})
        EXPECT_THAT(run_network(station_text("s", unit_exponential, more)).error, HasSubstr(message));
}

TEST(Network, ACapacityGivesTheLossesOfMM1K) {
    const auto results = open_station(0.9, "capacity = 4");
    const double empty = 0.1 / (1 - std::pow(0.9, 5));
    double number = 0;
    for (int n = 1; n <= 4; ++n) number += n * empty * std::pow(0.9, n);
    EXPECT_NEAR(results.at("s.lost") / (0.9 * empty * std::pow(0.9, 4)), 1, 0.02);
    expect_station(results, "s", 1 - empty, 1, 1, number);
}

TEST(Network, PatienceGivesErlangA) {
    const auto results =
        open_station(3.5, "servers = 3\npatience = { distribution = \"exponential\", mean = 2 }");
    double weight = 1, total = 1, number = 0, queued = 0;
    for (int n = 1; n < 100; ++n) {
        weight *= 3.5 / (std::min(n, 3) + std::max(n - 3, 0) / 2.0);
        total += weight;
        number += n * weight;
        queued += std::max(n - 3, 0) * weight;
    }
    EXPECT_NEAR(results.at("s.abandoned") / (queued / total / 2), 1, 0.02);
    EXPECT_NEAR(results.at("s.mean_number") / (number / total), 1, 0.02);
}

// Avi-Itzhak and Naor's model A, with up times of mean 10 and repairs of 2.
TEST(Network, BreakdownsAgreeWithTheory) {
    const auto results = open_station(
        0.5,
        R"(breakdowns = { up = { distribution = "exponential", mean = 10 }, down = { distribution = "constant", value = 2 } })");
    const double completion = 1.2, its_square = 2 * 1.2 * 1.2 + 0.1 * 2 * 2, rest_of_repair = 1.0 / 6 * 1;
    const double stay = completion + rest_of_repair + 0.5 * its_square / (2 * (1 - 0.5 * completion));
    EXPECT_NEAR(results.at("s.mean_number") / (0.5 * stay), 1, 0.03);
    EXPECT_NEAR(results.at("s.utilization"), 0.5, 0.005);
}

TEST(Network, QuantilesOfTheWaitAreThoseOfMM1) {
    const auto results = open_station(0.7, "", "4e6");
    for (const int percent : {50, 95, 99}) {
        const double wait = std::log(0.7 / (1 - percent / 100.0)) / 0.3;
        EXPECT_NEAR(results.at("s.wait_p" + std::to_string(percent)) / wait, 1, 0.02);
    }
}

TEST(Network, AgreesWithMeanValueAnalysis) {
    const std::array names{"cpu", "fast-disk", "slow-disk"};
    const std::array visits{1.0, 0.6, 0.3};
    const std::array service{0.5, 0.7, 1.5};
    std::array<double, 3> number{};
    double throughput = 0;
    for (int customers = 1; customers <= 6; ++customers) {
        for (std::size_t i = 0; i < 3; ++i) number[i] = visits[i] * service[i] * (1 + number[i]);
        throughput = customers / (number[0] + number[1] + number[2]);
        for (double& share : number) share *= throughput;
    }
    const auto results = example_results("central_server.toml");
    for (std::size_t i = 0; i < 3; ++i)
        expect_station(results, names[i], throughput * visits[i], service[i], 1, number[i]);
}

TEST(Network, OtherServiceTimesAgreeWithPollaczekAndKhinchine) {
    const std::map<std::string, double> variances{{"\"constant\", value = 1", 0},
                                                  {"\"uniform\", min = 0, max = 2", 1.0 / 3},
                                                  {"\"lognormal\", mean = 1, sd = 0.8", 0.64}};
    for (const auto& [service, variance] : variances) {
        const auto text =
            station_text("s", service, R"(arrivals = { distribution = "exponential", mean = 2 })");
        expect_station(run_network(text, "--end 400000").summary.results, "s", 0.5, 1, 1,
                       0.5 + (1 + variance) / 4);
    }
}

TEST(Network, RunsLongEnoughByDefaultWhereAStationIsMostlyIdle) {
    const auto text = station_text("db", "\"exponential\", mean = 0.0001",
                                   R"(arrivals = { distribution = "exponential", mean = 60 })");
    const Summary summary = run_network(text, "").summary;
    EXPECT_NEAR(summary.results.at("db.throughput"), 1.0 / 60, 1e-4);
    EXPECT_EQ(summary.notes, std::vector<std::string>());
}

TEST(NetworkFile, GivesTheSameResultHoweverItWasSaved) {
    const std::u16string text =
        u"[[station]]\nname = \"café\"\ncustomers = 2.0\nservice.distribution = \"constant\"\nservice.value "
        u"= 1\nroutes = { café = 1 } # ü\n";
    std::string utf8, crlf, little = "\xff\xfe", big;
    for (const char16_t unit : text) {
        const char low = static_cast<char>(unit);
        const std::string bytes =
            unit < 0x80 ? std::string{low} : std::string{'\xc3', static_cast<char>(unit - 0x40)};
        utf8 += bytes;
        crlf += unit == '\n' ? "\r\n" : bytes;
        little += {low, '\0'};
        big += {'\0', low};
    }
    const Outcome clean = run_network(utf8);
    EXPECT_EQ(clean.summary.results.at("café.utilization"), 1);
    for (const std::string& variant : {"\xef\xbb\xbf" + utf8, crlf, little, big})
        expect_same_answer(run_network(variant), clean);
}

TEST(NetworkFile, MistakesComeWithFileAndLine) {
    const std::string good = station_text("a", unit_exponential);
    const std::string instant = "\"constant\", value = 0";
    std::string deep_key;
    std::string many;
    for (int n = 0; n < 1000; ++n) many += station_text("s" + std::to_string(n), unit_exponential);
    for (int level = 0; level < 200'000; ++level) deep_key += "a.";
    const std::vector<std::pair<std::string, std::string>> cases{
        {"", "1: there is no [[station]]"},
        {good + "sevrers = 2", "5: unknown key 'sevrers'"},
        {good + "servers = 0", "5: 'servers' must be a whole number"},
        {good + "customers = 1e12", "5: 'customers' must be"},
        {good + "routes = { b = 0.5 }", "5: unknown station 'b'"},
        {good + "routes = { a = 1.01 }", "5: the routes sum to 1.01"},
        {good + "routes = { a = -0.1 }", "5: 'a' must be"},
        {good + good, "6: duplicate name 'a'; the station at line 1"},
        {good + "arrivals = { distribution = " + instant + " }", "5: with no time between arrivals"},
        {station_text("a", "\"exponential\", mean = -1"), "3: 'mean' must be"},
        {station_text("a", "\"exponential\", mean = nan"), "3: 'mean' must be"},
        {station_text("a", "\"exponential\""), "3: 'mean' is missing"},
        {station_text("a", "\"normal\""), "3: unknown distribution 'normal'"},
        {station_text("a", "\"uniform\", min = 2, max = 1"), "3: 'max' is below"},
        {station_text("a", instant, "routes = { b = 1 }") +
             station_text("b", instant, "routes = { a = 0.333333, b = 0.666666 }"),
         "1: from 'a', customers loop"},
        {many + station_text("s600", unit_exponential),
         "4002: duplicate name 's600'; the station at line 2401"},
        {many + "servers = = 1", "4001: "},
        {good + "servers = = 1", "5: "},
        {good + "# caf\xe9", "5: this is not UTF-8"},
        {good + deep_key + "a = 1", "5: nested deeper"},
        {good + "x = " + std::string(100'000, '['), "5: nested deeper"}};
    for (const auto& [text, message] : cases) {
        const Outcome outcome = run_network(text);
        EXPECT_TRUE(outcome.is_usage_error) << message;
        EXPECT_THAT(outcome.error, HasSubstr("net.toml:" + message));
    }
    EXPECT_EQ(run_network(good + "customers = 1\nroutes = { a = 1.0000001 }").error, "");
    EXPECT_THAT(run_network(good, "--warm-up 5 --end 5").error, HasSubstr("--warm-up must be less"));
    EXPECT_THAT(run_network(good, "--warmup 5").error, HasSubstr("unknown option '--warmup'"));
    EXPECT_THAT(run_model(models::network).error, HasSubstr("'file' is missing"));
    EXPECT_THAT(run_model(models::network, "absent.toml").error,
                HasSubstr("cannot read absent.toml: No such file"));
    EXPECT_THAT(run_model(models::network, "/dev/zero").error, HasSubstr("limit of 64M"));
    EXPECT_THAT(run_model(models::network, "--help").out, HasSubstr("--warm-up"));
}

TEST(ConfigFile, GivesOptionsThatTheCommandLineMayOverride) {
    const ScratchFolder folder;
    const auto with = [&](const std::string& text, const std::string& options = "") {
        return run_model(models::phold, options + " --config " + folder.write("run.toml", text));
    };
    expect_same_answer(
        with("end = 5\nobjects = 20.0\nseed = 3\nwhole-delays = true\nmemory = \"1M\"", "--seed 4"),
        run_model(models::phold, "--end 5 --objects 20 --seed 4 --whole-delays"));
    EXPECT_THAT(with("end = 5\nobjcts = 2").error, HasSubstr("run.toml:2: unknown key 'objcts'"));
    EXPECT_THAT(with("\nremote = 2").error, HasSubstr("run.toml:2: --remote must be"));
    EXPECT_THAT(with("end = 1", "--trace " + folder / "run.toml").error,
                HasSubstr("is an input of this command"));
    EXPECT_THAT(with("[phold]\nend = 1").error, HasSubstr("run.toml:1: 'phold' must be"));
    EXPECT_THAT(with("config = \"other.toml\"").error, HasSubstr("run.toml:1: unknown key 'config'"));
}

}  // namespace lazywarp::test
