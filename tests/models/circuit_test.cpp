#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

// When `a` rises, `glitch` is high for one unit of time.
const std::string netlist =
    "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(q)\nOUTPUT(glitch)\n"
    "n = NOT(a)\nglitch = AND(a, n)\nd = XOR(b, c, q)\nq = DFF(d)\n";
const std::string blif =
    "# the same\n.model m\n.inputs a b \\\n c\n.outputs q glitch\n.names a n\n1 0\n.names a n glitch # "
    "and\n11 1\n"
    ".names b c q d\n100 1\n010 1\n001 1\n111 1\n.latch d q 0\n.area 4\n.end\n";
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
        {netlist + "x = MAJ(a, b, c)\n", "c.bench:10: unknown gate 'MAJ'"},
        {netlist + "x = MUX(a, b)\n", "c.bench:10: MUX takes 3 inputs, not 2"},
        {netlist + "x = LUT 0x1f (a, b)\n", "c.bench:10: the truth table 0x1f is too long for 2 inputs"},
        {netlist + "x = LUT (a, b)\n", "c.bench:10: "},
        {netlist + "x = LUT 8 (a, b)\n", "c.bench:10: LUT needs a truth table such as 0x8, not '8'"},
        {netlist + "x = DFFRSE(a, b, gnd, gnd, gnd)\n", "c.bench:10: DFFRSE must have gnd"},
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

TEST(Circuit, HasTheSameGatesInEveryFormat) {
    const std::string with_tables =
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(q)\nOUTPUT(glitch)\n"
        "n = LUT 0x1 ( a )\nglitch = LUT 0x8 ( a, n )\nd = lut 0X96 ( b, c, q )\nq = DFFRSE( d, gnd, gnd, "
        "gnd, gnd )\n";
    for (const std::string delays : {"--delays unit", "--delays gate"}) {
        const Outcome clean = run_circuit(netlist, vectors, delays);
        expect_same_answer(run_circuit(with_tables, vectors, delays), clean);
        expect_same_answer(run_circuit(blif, vectors, delays), clean);
    }
}

TEST(Circuit, HasConstantsMultiplexersAndInitialValues) {
    const auto ones = [](const std::string& text, const std::string& lines) {
        return run_circuit(text, lines).summary.results.at("output_ones");
    };
    const std::string ports = "INPUT(s, a, b)\nOUTPUT(y)\n";
    EXPECT_EQ(ones(ports + "y = MUX(s, a, b)\n", "110\n111\n001\n011\n"), 4);
    EXPECT_EQ(ones(ports + "y = MUX(s, a, b)\n", "100\n101\n000\n010\n"), 0);
    EXPECT_EQ(ones(ports + "y = vdd\n", vectors), 4);
    EXPECT_EQ(ones(ports + "k = gnd\ny = NOR(k, gnd)\n", vectors), 4);
    EXPECT_EQ(ones(ports + "y = AND(a, vdd)\n", vectors), 1);
    EXPECT_EQ(ones(ports + "y = DFF1(gnd)\n", vectors), 1);
    const std::string latch = ".inputs a\n.outputs y\n.latch a y ";
    for (const char* low : {"", "0", "2", "3", "re NIL"}) EXPECT_EQ(ones(latch + low, "0\n0\n0\n"), 0) << low;
    for (const char* high : {"1", "re NIL 1", "fe k 1\n.clock k"})
        EXPECT_EQ(ones(latch + high, "0\n0\n0\n"), 1) << high;
}

TEST(Circuit, GivesRandomCoversOfAnyWidthTheirValues) {
    Random random(1, 1);
    for (std::size_t round = 0; round < 60; ++round) {
        const std::size_t pins = 1 + round % 12;
        const bool value = random.chance(0.5);
        std::string names;
        for (std::size_t pin = 0; pin < pins; ++pin) names += " x" + std::to_string(pin);
        std::string text = ".model m\n.inputs" + names + "\n.outputs y\n.names" + names + " y\n";
        std::vector<std::string> rows(1 + random.below(4U));
        for (std::string& row : rows) {
            for (std::size_t pin = 0; pin < pins; ++pin) row += "01---"[random.below(5U)];
            text += row + (value ? " 1\n" : " 0\n");
        }
        std::string lines;
        int ones = 0;
        for (int cycle = 0; cycle < 200; ++cycle) {
            std::string state;
            for (std::size_t pin = 0; pin < pins; ++pin) state += "01"[random.below(2U)];
            const bool is_covered = std::any_of(rows.begin(), rows.end(), [&](const std::string& row) {
                return std::equal(row.begin(), row.end(), state.begin(),
                                  [](char a, char b) { return a == '-' || a == b; });
            });
            ones += is_covered == value ? 1 : 0;
            lines += state + '\n';
        }
        EXPECT_EQ(run_circuit(text, lines, "--header no --cluster 3").summary.results.at("output_ones"), ones)
            << text;
    }
}

TEST(Circuit, RefusesByNameWhatItCannotSimulate) {
    const std::string ports = ".model m\n.inputs a k1 k2\n.outputs y\n";
    const std::string part = ".end\n.model p\n.inputs i\n.outputs o\n";
    const std::map<std::string, std::string> cases{
        {".latch a x re k1\n.latch x y re k2\n",
         ":5: the flip-flop 'y' has the clock 'k2', a second clock beside 'k1'"},
        {".latch a x re k1\n.latch x y fe k1\n",
         ":5: the flip-flop 'y' has the clock 'k1', but not the same edge"},
        {".names k1 k2 g\n11 1\n.latch a y re g\n",
         ":6: the flip-flop 'y' has the clock 'g', which is no input"},
        {".latch a x re k1\n.names x k1 y\n11 1\n", ":5: 'y' takes the clock 'k1' as data"},
        {".latch a y ah k1\n", ":4: the latch 'y' is of the kind 'ah'"},
        {".subckt ram i=a o=y\n", ":4: the sub-circuit 'ram' is a black box"},
        {".subckt p i=a o=y\n" + part + ".blackbox\n", ":4: the sub-circuit 'p' is a black box"},
        {".gate nand2 A=a B=a O=y\n", ":4: the cell 'nand2' is a black box"},
        {".subckt p i=a o=y\n" + part + ".subckt p i=i o=o\n", ":9: the sub-circuit 'p' contains itself"},
        {".subckt p j=a o=y\n" + part, ":4: the model 'p' has no port 'j'"},
        {".subckt p o=y\n" + part + ".names i o\n1 1\n", ":9: the net 'p#1/i' is undefined"},
        {".subckt $_DFFE_PP_ C=k1 D=a Q=y\n", ":4: this flip-flop has nothing at its port E"},
        {".names a y\n1 1\n0 0\n", ":6: all rows of a cover must end in the same value"},
        {".names a y\n11 1\n", ":5: a row of this cover needs"},
        {".start_kiss\n", ":4: '.start_kiss' is no part of BLIF that can be simulated"},
        {".names y\n.end\n.names z\n", ":6: '.names' stands outside any model"}};
    for (const auto& [text, message] : cases) {
        const Outcome outcome = run_circuit(ports + text);
        EXPECT_TRUE(outcome.is_usage_error);
        EXPECT_THAT(outcome.error, HasSubstr(message));
    }
    EXPECT_THAT(run_circuit(blif, vectors, "--top x").error, HasSubstr("has no model 'x'"));
    EXPECT_THAT(run_circuit(netlist, vectors, "--top x").error, HasSubstr("--top does not apply"));
}

TEST(Circuit, RefusesAHierarchyThatIsTooLargeBeforeItFlattensIt) {
    const auto tower = [](int levels, int uses) {
        std::string text;
        for (int level = 0; level < levels; ++level) {
            text += ".model m" + std::to_string(level) + '\n';
            for (int use = 0; use < uses; ++use) text += ".subckt m" + std::to_string(level + 1) + '\n';
        }
        return text + ".model m" + std::to_string(levels) + "\n.names x\n";
    };
    EXPECT_THAT(run_circuit(tower(70, 2)).error, HasSubstr("past the limit"));
    EXPECT_THAT(run_circuit(tower(20'000, 1)).error, HasSubstr("nested deeper than the limit"));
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
