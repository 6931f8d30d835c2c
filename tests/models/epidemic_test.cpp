#include <fmt/format.h>

#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

const std::string edges = "0 1\n1 2\n2 3\n3 4\n4 0\n0 2\n5 1\n";

Outcome run_epidemic(const std::string& text, const std::string& options = "") {
    const ScratchFolder folder;
    return run_model(models::epidemic, folder.write("e.txt", text) +
                                           " --initial 1 --contact-rate 2 --immunity 0 --end 5 " + options);
}

}  // namespace

TEST(Epidemic, ReadsUntidyListsAsTheCleanOne) {
    const Outcome clean = run_epidemic(edges);
    EXPECT_EQ(clean.summary.results.at("people"), 6);
    EXPECT_EQ(clean.summary.results.at("contacts"), 7);
    EXPECT_GT(clean.summary.results.at("infections"), 6);
    for (const std::string& text :
         {"6 7\n" + edges, "%%MatrixMarket matrix coordinate pattern\n6 6 7\n" + edges, "6\n" + edges,
          "from to\n" + edges, edges + "1 0.0\n3 3\n",
          std::string("My contacts\r\nA;B\r\n\"5\";\"1\"\r\n0;1\r\n1;2\r\n2;3\r\n3;4\r\n4;0\r\n0;2")}) {
        SCOPED_TRACE(text);
        expect_same_answer(run_epidemic(text), clean);
    }
    const std::string timed = "t,i,j\n9,0,1\n9,1,2\n9,2,3\n9,3,4\n9,4,0\n9,0,2\n9,5,1\n";
    expect_same_answer(run_epidemic(timed, "--columns 2,3"), clean);
    expect_same_answer(run_epidemic(timed, "--columns J,i"), clean);
    EXPECT_THAT(run_epidemic(timed).error, HasSubstr("e.txt:2: there are 3 columns: t, i, j; say which two"));
    EXPECT_THAT(run_epidemic(timed, "--columns i,k").error, HasSubstr("has no column 'k'"));
}

TEST(Epidemic, NamesTheFileAndLineOfAMistake) {
    const std::map<std::string, std::string> cases{
        {edges + "4\n", "e.txt:8: a row needs two people"},
        {edges + "4 5 6\n", "e.txt:8: this row has 3 cells"},
        {edges + "#N/A 5\n", "e.txt:8: "},
        {edges + "NaN 5\n", "e.txt:8: 'NaN' marks a missing value"},
        {"9\n" + edges, "e.txt:1: '9' is no row"},
        {"3 2\n1 2\n1 3\n", "e.txt:1: this line may be a contact, or count"},
        {"ann bo\ncy di\n", "--header yes or --header no"},
        {"\n<?xml version=\"1.0\"?>\n<graphml>\n", "e.txt:2: this is no list of edges"},
        {"INPUT(a)\nINPUT(b)\nINPUT(c)\n", "e.txt:1: "},
        {"# empty\n", "e.txt:1: this is no list of edges"}};
    for (const auto& [text, message] : cases) {
        const Outcome outcome = run_epidemic(text);
        EXPECT_TRUE(outcome.is_usage_error);
        EXPECT_THAT(outcome.error, HasSubstr(message));
    }
    EXPECT_EQ(run_epidemic("3 2\n1 2\n1 3\n", "--header no").summary.results.at("contacts"), 3);
    EXPECT_EQ(run_epidemic("3 2\n1 2\n1 3\n", "--header yes").summary.results.at("contacts"), 2);
    EXPECT_THAT(run_model(models::epidemic).error, HasSubstr("--people N"));
    EXPECT_THAT(run_model(models::epidemic, "--people 1e8").error, HasSubstr("to 10000000"));
}

TEST(Epidemic, TakesNoPartOfANameOrOfAHeaderForAPerson) {
    const auto size_of = [](const std::string& text) {
        const auto results = run_epidemic(text).summary.results;
        return std::pair(results.at("people"), results.at("contacts"));
    };
    const std::string tuples = "(0, 0) (1, 0)\n(0, 0) (0, 1)\n(0, 1) (1, 1)\n(1, 0) (1, 1)\n";
    for (const char* options : {"", "--columns 1,2", "--columns 2,3"})
        EXPECT_THAT(run_epidemic(tuples, options).error,
                    HasSubstr("e.txt:1: '(0' is part of a name in brackets"));
    EXPECT_EQ(size_of("(0, 0)\t(1, 0)\n(0, 0)\t(0, 1)\n(0, 1)\t(1, 1)\n(1, 0)\t(1, 1)\n"),
              std::pair(4.0, 4.0));
    EXPECT_EQ(size_of("source,target\nbob,Room # 1\nbob,Room # 2\nbob,Room # 3\n"), std::pair(4.0, 3.0));
    EXPECT_EQ(size_of("source,target\n1,2\n2,3\nsource,target\n3,4\n"), std::pair(4.0, 3.0));

    const std::string rows = "1 1\n1 2\n2 2\n2 3\n";
    EXPECT_EQ(size_of("% bip unweighted\n% 4 2 3\n" + rows), std::pair(5.0, 4.0));
    EXPECT_EQ(size_of("%%MatrixMarket matrix coordinate pattern\n2 3 4\n" + rows), std::pair(5.0, 4.0));
    EXPECT_EQ(size_of("% sym unweighted\n" + rows), std::pair(3.0, 2.0));
}

TEST(Epidemic, FindsThePeopleAndWeightsWhereToolsPutThem) {
    const std::string rows = "0 1 4\n1 2 0.5\n2 3 1\n3 0 2\n";
    const Outcome plain = run_epidemic("0 1\n1 2\n2 3\n3 0\n");
    const Outcome weighted = run_epidemic(rows, "--columns 1,2 --weights 3");
    EXPECT_NE(weighted.summary.digest, plain.summary.digest);
    for (const std::string& text :
         {std::string(
              "0 1 {'weight': 4}\n1 2 {'note': \"'weight': 9, }\", 'weight': np.float64(0.5)}\n2 3 {}\n"
              "3 0 {'at': (1, {'weight': 7}), 'weight': 2.0}\n"),
          std::string("0;1;\"{'weight': 4}\";\n1;2;{'weight': 0.5}\n2;3;{}\n3;0;{'weight': '2'}\n"),
          std::string(",source,target,weight\n0,0,1,4\n1,1,2,0.5\n2,2,3,1\n3,3,0,2\n"),
          std::string("Weight;To;From\n4;0;1\n0,5;1;2\n1;2;3\n2;3;0\n"),
          "# A graph\n# FromNodeId\tToNodeId\tWeight\n" + rows, "% sym posweighted\n% 4 4 4\n" + rows,
          "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n" + rows}) {
        SCOPED_TRACE(text);
        expect_same_answer(run_epidemic(text), plain);
        expect_same_answer(run_epidemic(text, "--weights weight"), weighted);
    }
    for (const char* header : {",0,1", ",me,you"})
        expect_same_answer(run_epidemic(header + std::string("\n0,1,0\n1,1,2\n2,2,3\n3,3,0\n")), plain);

    Outcome repeated = run_epidemic(rows + "1 0 3\n0 1 4\n", "--columns 1,2 --weights 3");
    expect_same_answer(repeated, weighted);
    EXPECT_THAT(repeated.err, HasSubstr("several rows give '0' and '1' different weights"));
}

TEST(Epidemic, RefusesWeightsThatAreNone) {
    const std::map<std::string, std::string> cases{
        {"source,target,w\n0,1,2\n1,2,-1\n", "e.txt:3: a weight must be from 0 to"},
        {"source,target,w\n0,1,2\n1,2,\n", "e.txt:3: column w must be a number"},
        {"0 1 {'w': 1}\n1 2 {'w': None}\n", "e.txt:2: w must be a number, not None"},
        {"0 1 {'w': nan}\n", "e.txt:1: a weight must be"},
        {"0 1 {'weight': 1}\n", "has the attribute 'w'"},
        {"v,w\n0,1\n1,2\n", "the column 'w', which holds people"},
        {edges, "has no column 'w'"}};
    for (const auto& [text, message] : cases)
        EXPECT_THAT(run_epidemic(text, "--weights w").error, HasSubstr(message));
}

TEST(Epidemic, AdvisesNoColumnsThatWouldMisreadTheFile) {
    for (const char* text :
         {"Mr Hi 1 {}\n1 2 {}\n", "0 1 2\n1 2 3\n2 3 4\n3 4\n4\n", "0 1 1 0\n1 0 0 1\n1 0 0 1\n0 1 1 0\n"}) {
        const Outcome outcome = run_epidemic(text);
        EXPECT_TRUE(outcome.is_usage_error) << text;
        EXPECT_THAT(outcome.error, ::testing::Not(HasSubstr("--columns")));
    }
    EXPECT_THAT(run_epidemic(",a,b,c\n0,5,6,1\n").error, HasSubstr("with --columns A,B"));
}

// The hub of the star is infectious for one unit of time, so a leaf escapes with the chance exp(-rate ×
// weight).
TEST(Epidemic, WeightsScaleTheChanceOfInfectionAlongEachEdge) {
    const ScratchFolder folder;
    std::string star = "source,target,weight\n";
    for (int leaf = 0; leaf < 30'000; ++leaf) star += fmt::format("hub,{},{}\n", leaf, leaf % 3 * (leaf % 3));
    // Some of the first 300 will infect the hub. Its contacts are drawn in one way at each rate.
    for (const double rate : {0.1, 0.4}) {
        const std::string options = folder.write("star", star) +
                                    " --weights weight --period constant --initial 300" +
                                    fmt::format(" --contact-rate {}", rate);
        const double share = (2 - std::exp(-rate) - std::exp(-4 * rate)) / 3;
        const Outcome outcome = expect_oracle_answer(models::epidemic, options, {.ranks = 2});
        EXPECT_NEAR(outcome.summary.results.at("infections"), 301 + 29'700 * share, 220);
    }
}

TEST(Epidemic, WarnsOnceOfRowsThatItTakesForComments) {
    const ScratchFolder folder;
    const std::string tags = folder.write("tags", "source,target\n#mpi,#hpc\nann,bo\n#c,#cpp\n");
    const std::string plain = folder.write("plain", edges);
    for (const std::string& options :
         {tags, tags + " --replications 3", "--sweep file=" + plain + ',' + tags}) {
        const std::string err = run_model(models::epidemic, options, {.ranks = 2}).err;
        EXPECT_THAT(err, HasSubstr("warning: " + tags + ":2: '#mpi,#hpc' looks like a row"));
        EXPECT_EQ(err.find("looks like"), err.rfind("looks like")) << options;
    }
    EXPECT_THAT(run_epidemic("source,target\n#mpi,#hpc\n").err, HasSubstr("looks like a row"));
}

// In a pair, the well one is infected at the rate of contact while the other recovers at the rate 1. Under
// SIS the number of new infections in a pair is then geometric, with the contact rate as its mean.
TEST(Epidemic, PairsReinfectEachOtherAsTheMarkovChainSays) {
    std::string pairs;
    for (int pair = 0; pair < 20'000; ++pair)
        pairs += std::to_string(2 * pair) + ' ' + std::to_string(2 * pair + 1) + '\n';
    const ScratchFolder folder;
    const std::string options =
        folder.write("e", pairs) + " --initial 40000 --contact-rate 2 --immunity 0 --end 1000";
    EXPECT_NEAR(run_model(models::epidemic, options).summary.results.at("infections") / 20'000, 2 + 2, 0.06);
}

TEST(Epidemic, ManyContactsInOnePeriodAreSentInParts) {
    const Outcome outcome = expect_oracle_answer(
        models::epidemic,
        "--people 3 --degree 2 --rewiring 0 --contact-rate 2000 --immunity 9 --period constant --end 2",
        {.ranks = 2});
    EXPECT_NEAR(static_cast<double>(outcome.summary.committed), 12'000, 400);
    EXPECT_LT(run_model(models::epidemic, "--people 3 --contact-rate 1e5 --immunity 9 --end 1")
                  .summary.peak_memory_bytes,
              50'000U);
}

}  // namespace lazywarp::test
