#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

// When `a` rises, `glitch` is high for one unit of time.
const std::string netlist =
    "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(q)\nOUTPUT(glitch)\n"
    "n = NOT(a)\nglitch = AND(a, n)\nd = XOR(b, c, q)\nq = DFF(d)\n";
const std::string vectors = "110\n000\n101\n100\n";

Outcome run_circuit(const std::string& bench, const std::string& lines = vectors,
                    const std::string& options = "") {
    const ScratchFolder folder;
    return run_model(models::circuit, folder.write("c.bench", bench) + " --vectors " +
                                          folder.write("v.txt", lines) + ' ' + options);
}

}  // namespace

TEST(Circuit, CountsGlitchesThatGateDelaysSwallow) {
    // a and n change 3 times each, b, c and q twice, and d twice. With unit delays, glitch pulses twice.
    using Results = std::map<std::string, double>;
    EXPECT_EQ(run_circuit(netlist).summary.results, (Results{{"transitions", 18}, {"output_ones", 2}}));
    EXPECT_EQ(run_circuit(netlist, vectors, "--delays gate").summary.results,
              (Results{{"transitions", 14}, {"output_ones", 2}}));
}

TEST(Circuit, ReadsUntidyFilesAsTheCleanOnes) {
    const Outcome clean = run_circuit(netlist);
    for (const std::string& bench :
         {"\xef\xbb\xbf"
          "my circuit\n3 2 4\n# a comment\n\n" +
              netlist + "OUTPUT(q)\nINPUT(a) // again",
          std::string(
              "input a\r\nInput ( \"b\" , 'c' );\r\noutput\tq;glitch\r\nn=not(a)\r\n\"glitch = And(a;n)\"\r\n"
              "d = xor b c q # parity\r\nq\t=\tdff\t(d)")}) {
        expect_same_answer(run_circuit(bench), clean);
    }
    for (const std::string& lines :
         {"4\n" + vectors, "4 3\n# four\n\n" + vectors, "Test vectors\nabc\n" + vectors,
          std::string("cycle,a,b,c\n0,1.0,1,0\n1,0,0,0\n2,1,0,1\n3,1,0,0\n"),
          std::string("c,a,b\n0,1,1\n0,0,0\n1,1,0\n0,1,0\n"),
          std::string("\"110\"\r\n0 0 0\r\n1\t0\t1 # x\r\n100")}) {
        SCOPED_TRACE(lines);
        expect_same_answer(run_circuit(netlist, lines), clean);
    }
}

TEST(Circuit, NamesTheFileAndLineOfAMistake) {
    const std::map<std::string, std::string> benches{
        {netlist + "x = OR(a, z)\n", "c.bench:10: the net 'z' is undefined"},
        {netlist + "n = BUF(b)\n", "c.bench:10: the net 'n' is driven twice: here and on line 6"},
        {netlist + "a = BUF(b)\n", "c.bench:10: the net 'a' is driven twice"},
        {netlist + "x = MUX(a, b, c)\n", "c.bench:10: unknown gate 'MUX'"},
        {netlist + "x = NOT(a, b)\n", "c.bench:10: NOT takes one input, not 2"},
        {netlist + "x = OR()\n", "c.bench:10: OR takes 1 to"},
        {netlist + "x = OR(a, b", "c.bench:10: this is no line"},
        {netlist + "x = OR(a, y)\ny = NOT(x)\n", "c.bench:10: a loop has no flip-flop: x -> y -> x"},
        {netlist + "INPUT(clk en)\n", "c.bench:10: 'clk en' may be one net or two"},
        {netlist + "OUTPUT(\"n d\")\n", "c.bench:10: 'n d' may be one net or two"},
        {netlist + "x = XOR(a b, c)\n", "c.bench:10: 'a b' may be one net or two"},
        {"<!DOCTYPE html>\n<html>\n", "c.bench:1: this is no line of a .bench netlist"},
        {"// c17\nmodule c17 (a, b);\n", "c.bench:2: this is no line"},
        {"", "c.bench:1: this is no .bench netlist"}};
    for (const auto& [bench, message] : benches) {
        const Outcome outcome = run_circuit(bench);
        EXPECT_TRUE(outcome.is_usage_error);
        EXPECT_THAT(outcome.error, HasSubstr(message));
    }
    const std::map<std::string, std::string> files{
        {vectors + "10\n", "v.txt:5: this vector has 2 values, but the circuit has 3"},
        {"10\n" + vectors, "v.txt:1: this vector has 2 values"},
        {"NaN,1,0\n" + vectors, "v.txt:1: a vector has only 0s and 1s"},
        {"1x0\n" + vectors, "v.txt:1: a vector has only 0s and 1s"},
        {"a b b\n" + vectors, "v.txt:1: this header does not name each"},
        {"# none\n", "v.txt:1: there are no vectors"}};
    for (const auto& [lines, message] : files)
        EXPECT_THAT(run_circuit(netlist, lines).error, HasSubstr(message));
    EXPECT_THAT(run_circuit(netlist, vectors, "--cycles 3").error, HasSubstr("--cycles does not apply"));
}

TEST(Circuit, EscapesInADumpTheNamesThatAreNoVerilogIdentifiers) {
    const ScratchFolder folder;
    run_circuit("INPUT(22, g_1$, a[3], a[x], u.v, $w, \\y+)\n", "0000000\n", "--vcd " + folder / "d");
    const std::string dump = content_of(folder / "d");
    for (const std::string name : {"\\22", "g_1$", "a[3]", "\\a[x]", "\\u.v", "\\$w", "\\y+"})
        EXPECT_THAT(dump, HasSubstr(' ' + name + " $end"));
}

TEST(Circuit, AsksWhetherALineIsAVectorOrTheirNumber) {
    std::string hundred;
    for (int i = 0; i < 25; ++i) hundred += vectors;
    EXPECT_THAT(run_circuit(netlist, "100\n" + hundred).error, HasSubstr("--header yes or --header no"));
    expect_same_answer(run_circuit(netlist, "100\n" + hundred, "--header yes"),
                       run_circuit(netlist, hundred));
    EXPECT_EQ(run_circuit(netlist, "100\n" + hundred, "--header no").error, "");
}

TEST(Circuit, TakesAChainOfAHundredThousandGates) {
    std::string chain = "INPUT(g0)\nOUTPUT(g100000)\n";
    for (int gate = 100'000; gate > 0; --gate)
        chain += 'g' + std::to_string(gate) + "=NOT(g" + std::to_string(gate - 1) + ")\n";
    EXPECT_EQ(run_circuit(chain, "1\n", "--delays gate").summary.results.at("transitions"), 100'001);
}

}  // namespace lazywarp::test
