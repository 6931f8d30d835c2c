#include <iterator>
#include <numeric>

#include "core/format/trace_reader.hpp"
#include "tests/models/fabric/lab.hpp"

namespace lazywarp::test {
namespace {

const std::map<std::string, std::string> clean_files{
    {"topology",
     "5 2 4\n3 4\n0 3 100Gbps 0.001ms 0\n1 3 100Gbps 1000ns 0.000000\n2 4 100Gbps 1us 0\n3 4 400Gbps 1us "
     "0.001\n"},
    {"flows", "3\n0 2 3 100 200000 2.000000206\n1 2 3 200 150000 2\n2 0 3 100 1 2.001\n"},
    {"settings",
     "CC_MODE 1\nRATE_AI 50Mb/s\nEWMA_GAIN 0.0625\nKMAX_MAP 2 100000000000 40 400000000000 160\n"
     "KMIN_MAP 2 100000000000 10 400000000000 40\nPMAX_MAP 2 100000000000 0.2 400000000000 0.2\n"}};

std::string with_replaced(std::string text, const std::string& old, const std::string& fresh) {
    for (std::size_t at = text.find(old); at != std::string::npos; at = text.find(old, at + fresh.size()))
        text.replace(at, old.size(), fresh);
    return text;
}

void write_clean_files(FabricLab& lab) {
    for (const auto& [parameter, text] : clean_files) lab.set_file(parameter, text);
}

/// The refusal of the clean files with one edit.
std::string refusal_of(const std::string& parameter, const std::string& old, const std::string& fresh) {
    FabricLab lab;
    write_clean_files(lab);
    lab.set_file(parameter, with_replaced(clean_files.at(parameter), old, fresh));
    const Outcome outcome = lab.attempt();
    EXPECT_TRUE(outcome.is_usage_error) << fresh;
    return with_replaced(outcome.error, lab.path(""), "");
}

}  // namespace

TEST(FabricFiles, SavedOnWindowsOrFromASpreadsheetGiveTheSameResult) {
    using Edits = std::vector<std::pair<std::string, std::string>>;
    FabricLab lab;
    write_clean_files(lab);
    const auto clean = lab.run();
    EXPECT_GT(clean.at("marks"), 0);
    for (const Edits& edits : std::vector<Edits>{{{"\n", "\r\n"}},
                                                 {{" ", "\t"}, {"\n", "\t\t\n"}},
                                                 {{" ", ","}, {"\n", ",,\r\n"}},
                                                 {{" ", ", "}},
                                                 {{".", ","}, {" ", ";"}, {"\n", ";\n"}},
                                                 {{".", ","}},
                                                 {{" ", "\",\""}, {"\n", "\"\n\""}},
                                                 {{"\n", " # a remark\n\n"}},
                                                 {{"100000000000", "1E+11"}, {" 200000 ", " 2.00E+05 "}}}) {
        for (auto [parameter, text] : clean_files) {
            for (const auto& [old, fresh] : edits) text = with_replaced(text, old, fresh);
            const bool has_quotes = edits.front().second.starts_with('"');
            lab.set_file(parameter, (has_quotes ? "\xef\xbb\xbf\"" : "\xef\xbb\xbf") + text);
        }
        EXPECT_EQ(lab.run(), clean) << edits.front().second;
        EXPECT_EQ(lab.last.err, "");
    }
}

TEST(FabricFiles, OfOtherToolsAreRead) {
    FabricLab lab;
    // SimAI's first line, a server's switch at a rate without thresholds, and prose after the links.
    lab.set_file("topology",
                 "4 2 1 1 4 A100\n2 3\n0 2 2400Gbps 0.000025ms 0\n0 3 100Gbps 0.0005ms 0\n"
                 "1 2 2400Gbps 0.000025ms 0\n1 3 100Gbps 0.0005ms 0\n\nFirst line: total node #\n");
    // ConWeave's rows, one of which is switched off.
    lab.set_file("flows", "1\n0 1 3 5000 2.0\n1 0 3 7000 2.0\n");
    lab.set_file("settings",
                 clean_files.at("settings") +
                     "SIMULATOR_STOP_TIME 40000000000000.00\nMON_END 20000\n"
                     "ENABLE_TRACE 1 {a remark}\nPINT_PROB 1.0\nQLEN_MON_FILE /no/such/folder/qlen.txt");
    EXPECT_EQ(lab.run().at("bytes_delivered"), 5000);
    EXPECT_EQ(lab.last.summary.end, forever);
    for (const char* warning :
         {"flows:3: the flows from here on are beyond the count of 1",
          "settings:8: the key MON_END is unknown", "settings:9: ENABLE_TRACE has no effect",
          "settings:10: PINT_PROB has no effect", "/no/such/folder/qlen.txt is not written"})
        EXPECT_THAT(lab.last.err, HasSubstr(warning));
}

TEST(FabricFiles, SettingsAloneNameAllFilesAndTheCommandLineWins) {
    FabricLab lab;
    write_clean_files(lab);
    lab.run();
    const ScratchFolder folder;
    const std::string settings = folder.write(
        "my.conf", fmt::format("{}TOPOLOGY_FILE {}\nFLOW_FILE {}\nFCT_OUTPUT_FILE {}\nQLEN_MON_FILE {}\n"
                               "QLEN_MON_START 2000000000\nQLEN_MON_END 2000010000\n",
                               clean_files.at("settings"), lab.path("topology"), lab.path("flows"),
                               folder / "my results.txt", folder / "qlen"));
    const auto run = [&](const std::string& more) {
        return run_model(models::fabric, "--settings " + settings + more);
    };
    EXPECT_EQ(run("").err, "");
    EXPECT_EQ(content_of(folder / "my results.txt"), content_of(lab.path("fct")));

    // One look at the start, and 101 by the end, when one port has had a queue.
    const std::string lengths = content_of(folder / "qlen");
    EXPECT_TRUE(lengths.starts_with(
        "time: 2000000000\n3 1 1\n3 2 1\n3 3 1\n4 1 1\n4 2 1\ntime: 2000010000\n3 1 101\n"));
    std::istringstream counts(lengths.substr(lengths.rfind("\n4 1 ") + 5));
    std::string line;
    std::getline(counts, line);
    counts.str(line);
    const std::vector<int> by_length{std::istream_iterator<int>(counts), {}};
    EXPECT_EQ(std::reduce(by_length.begin(), by_length.end()), 101);
    EXPECT_GT(by_length.size(), 80U);

    EXPECT_THAT(run(" --cc hpcc").out, HasSubstr("hpcc"));
    EXPECT_EQ(run(" --kmin 1000 --kmax 1000").summary.results.at("marks"), 0);
    EXPECT_EQ(run(" --pattern incast").summary.results.at("flows"), 2);
    EXPECT_THAT(run(" --u-target 0.9").err, HasSubstr("--u-target: the chosen scheme has no use for it"));
    EXPECT_THAT(run(" --rate-ai 1").err, HasSubstr("--rate-ai: 1 has no unit, so it is in bits"));
    EXPECT_THAT(run(" --rate-ai 1Mbps").err, ::testing::Not(HasSubstr("has no unit")));
    const Outcome sweep = run(" --sweep cc=dcqcn,dctcp");
    EXPECT_EQ(sweep.summary.sweep.size(), 2U);
    EXPECT_THAT(sweep.err, HasSubstr("an experiment does not write " + folder / "qlen"));

    folder.write("my.conf", "\n");
    EXPECT_THAT(run(" --duration 1us").err, HasSubstr("there is no setting in this file"));
}

TEST(FabricFiles, ThatAreWrongAreRefusedWithTheLineAndTheCause) {
    const std::vector<std::array<std::string, 4>> cases{
        {"flows", "1 2 3 200", "3 2 3 200", "flows:3: the source 3 is a switch"},
        {"flows", "1 2 3 200", "1 9 3 200", "flows:3: the destination must be from 0 to 4"},
        {"flows", "1 2 3 200", "1 1 3 200", "flows:3: host 1 sends to itself"},
        {"flows", "1 2 3 200", "1 2 8 200", "flows:3: the priority must be from 0 to 7"},
        {"flows", "1 2 3 200", "1 2 3",
         "flows:3: expected a flow as 'source destination priority port bytes start'"},
        {"flows", "150000", "0", "flows:3: the size must be from 1"},
        {"flows", "150000", "150,000", "flows:3: the size '150,000' may have a mark between thousands"},
        {"flows", "2.001", "-1", "flows:4: the start '-1' is negative"},
        {"flows", "3\n0", "5\n0", "flows:4: the flows end after 3, but the count is 5"},
        {"flows", "3\n0", "0", "flows:1: expected the number of flows"},
        {"topology", "3 4 400Gbps", "1 4 400Gbps", "flows:2: host 2 is unreachable from host 0"},
        {"topology", "5 2 4", "5 2 6", "topology:6: the links end after 4, but the count is 6"},
        {"topology", "5 2 4", "5 3 4", "topology:3: only 2 of the 3 switches are listed"},
        {"topology", "5 2 4", "99999999 2 4", "topology:1: the number of nodes must be from 2 to 262144"},
        {"topology", "400Gbps", "400Gbit", "topology:6: the rate '400Gbit' has an unknown unit"},
        {"topology", "400Gbps", "0Gbps", "topology:6: the rate of a link must be more than 0"},
        {"topology", "1000ns", "1000", "topology:4: the delay '1000' needs a unit"},
        {"topology", "0.001\n", "2\n", "topology:6: the loss must be from 0 to 1"},
        {"topology", "400Gbps", "200Gbps",
         "settings:5: KMIN_MAP has no ECN threshold for the links of 200Gbps"},
        {"settings", "CC_MODE 1", "CC_MODE 10", "settings:1: CC_MODE 10 is not here"},
        {"settings", "50Mb/s", "fast", "settings:2: RATE_AI 'fast' is not a number"},
        {"settings", "KMAX_MAP 2", "KMAX_MAP 3", "settings:4: KMAX_MAP needs 3 pairs"},
        {"settings", "CC_MODE 1", "L2_ACK_INTERVAL 0", "settings:1: L2_ACK_INTERVAL must be from 1"},
        {"settings", "CC_MODE 1", "LINK_DOWN 5 0 4",
         "settings:1: LINK_DOWN names nodes 0 and 4, which no link joins"}};
    for (const auto& [parameter, old, fresh, message] : cases)
        EXPECT_THAT(refusal_of(parameter, old, fresh), HasSubstr(message));

    FabricLab lab;
    EXPECT_THAT(lab.attempt("--settings " + lab.path("missing")).error,
                HasSubstr("cannot read " + lab.path("missing")));
    EXPECT_THAT(lab.attempt("--topology fat-tree:k=5").error, HasSubstr("k must be even"));
    EXPECT_THAT(lab.attempt("--topology fat-tree:k=4000").error, HasSubstr("the limits are"));
    EXPECT_THAT(lab.attempt("--pattern incast --load 0.5").error, HasSubstr("--load does not apply"));
    lab.set_file("sizes", "0 0\n1000 1\n");
    EXPECT_THAT(lab.attempt().error, HasSubstr("sizes:2: the percentages must end at 100"));
    lab.set_file("settings", "TOPOLOGY_FILE mix/none.txt\n");
    EXPECT_THAT(lab.attempt().error, HasSubstr("settings:1: cannot read mix/none.txt"));
}

TEST(FabricFiles, ThatAreDamagedAreRunOrRefused) {
    const std::string letters = "0123456789 \n.,;-e\"#Gx";
    int refused = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        Random random(seed, 1);
        FabricLab lab;
        write_clean_files(lab);
        auto [parameter, text] = *std::next(clean_files.begin(), random.below(3));
        text.replace(random.below(text.size()), random.below(3U), random.below(3U),
                     letters[random.below(letters.size())]);
        lab.set_file(parameter, text);
        const Outcome outcome = lab.attempt("--end 2.00005e9");
        EXPECT_TRUE(outcome.error.empty() || outcome.is_usage_error) << outcome.error;
        refused += outcome.is_usage_error ? 1 : 0;
    }
    EXPECT_GT(refused, 60);
    EXPECT_LT(refused, 260);
}

TEST(FabricTrace, HasFlowsAndSamplesThatAddUpAndEventsOnlyOnRequest) {
    FabricLab lab;
    lab.set_star(5);
    const std::string options = "--pattern incast --cc none --buffer-size 1 --sample-interval 10";
    const auto plain = lab.run(options);
    EXPECT_EQ(lab.run(options + " --trace " + lab.path("t.h5")), plain);
    const detail::TraceReader trace(lab.path("t.h5"));
    const auto total = [&](const std::string& table, const std::string& name) {
        double sum = 0;
        trace.scan("/records/" + table, [&](const detail::TableBlock& block) {
            const detail::Column& column = *block.find(name);
            for (std::size_t row = 0; row < block.rows; ++row) {
                sum += column.type == detail::ColumnType::float64
                           ? column.at<double>(row)
                           : static_cast<double>(column.at<std::int64_t>(row));
            }
        });
        return sum;
    };
    EXPECT_EQ(trace.find("/events"), nullptr);
    EXPECT_EQ(trace.find("/records/flows")->rows, 4U);
    EXPECT_NEAR(total("flows", "fct"), 4 * plain.at("fct"), 1e-3);
    EXPECT_EQ(total("pauses", "paused"), plain.at("pauses"));
    EXPECT_EQ(total("links", "bytes"), 2 * plain.at("bytes_sent") + 2 * 60 * plain.at("pauses"));
    EXPECT_NEAR(total("samples", "use") * 10'000, total("links", "busy_time"), 1e-3);

    for (const std::string request : {"--trace-events", "--trace-tables events"}) {
        std::filesystem::remove(lab.path("e.h5"));
        lab.run(options + ' ' + request + " --trace " + lab.path("e.h5"));
        EXPECT_EQ(detail::TraceReader(lab.path("e.h5")).find("/events")->rows, lab.last.summary.committed);
    }
    lab.run(options + " --trace-events");
    EXPECT_THAT(lab.last.err, HasSubstr("without --trace"));
}

}  // namespace lazywarp::test
