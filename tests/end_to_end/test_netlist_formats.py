"""Circuits as Yosys and ABC write them, against Icarus Verilog's run of their source."""
import gzip
import random
import shutil

import pytest
from conftest import BUILD, STAY, execute, matching, rows, run, summary

CYCLES = 200
INPUTS = ["reset_n", "clear", "enable", *(f"x[{bit}]" for bit in range(6))]
OUTPUTS = [f"y[{bit}]" for bit in range(24)]
DESIGN = """
module adder #(parameter WIDTH = 2) (input [WIDTH-1:0] a, b, output [WIDTH:0] sum);
  assign sum = a + b;
endmodule

module top(input clock, reset_n, clear, enable, input [5:0] x, output [23:0] y);
  reg [5:0] total = `START, shifted = 0;
  reg [2:0] held = 0, word = 0, memory [0:3];
  wire [6:0] sum;
  wire [3:0] product = x[2:0] * x[5:3];
  integer i;
  initial for (i = 0; i < 4; i = i + 1) memory[i] = 0;

  adder #(6) add(total, x, sum);
  always @(posedge clock)
    if (clear && x[0]) total <= 6'd9;
    else if (enable) total <= sum[5:0];
  always @(posedge clock or negedge reset_n)
    if (!reset_n) shifted <= 6'd5;
    else if (!enable) shifted <= {shifted[4:0], sum[6] ^ x[1]};
  always @(posedge clock) begin
    if (enable) held <= clear ? 3'd2 : total[2:0];
    if (x[5]) memory[x[1:0]] <= x[4:2];
    word <= memory[total[1:0]];
  end
  assign y = {1'b1, x[0], product, word, held, shifted, total};
endmodule
"""
BENCH = f"""
module bench;
  reg clock = 0;
  reg [8:0] now = 1, vectors [0:{CYCLES - 1}];
  wire [23:0] y;
  integer cycle;
  top under_test(clock, now[0], now[1], now[2], now[8:3], y);
  initial begin
    $readmemb("backwards", vectors);
    for (cycle = 0; cycle < {CYCLES}; cycle = cycle + 1) begin
      #1 now = vectors[cycle];
      #1 $display("%0d", y);
      #1 clock = 1;
      #1 clock = 0;
    end
  end
endmodule
"""


def tool(folder, *words):
    done = execute(words, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def icarus_outputs(folder, start):
    """Writes the design, with this initial value of its total, and vectors for it."""
    (folder / "start.vh").write_text(f"`define START {start}\n")
    (folder / "design.v").write_text('`include "start.vh"' + DESIGN)
    (folder / "bench.v").write_text(BENCH)
    generator = random.Random(start)
    vectors = [str(int(generator.random() < 0.9)) + f"{generator.getrandbits(8):08b}" for _ in range(CYCLES)]
    (folder / "backwards").write_text("\n".join(vector[::-1] for vector in vectors))
    # ABC takes the clock for an input like any other.
    (folder / "vectors").write_text("\n".join(map(",".join, [["clock", *INPUTS], *("0" + line for line in vectors)])))
    tool(folder, "iverilog", "design.v", "bench.v")
    return list(map(int, tool(folder, "vvp", "a.out").split()))


def our_outputs(folder, name):
    words = f"circuit '{folder}/{name}' --vectors '{folder}/vectors' --cluster 16"
    matching(words, f"{STAY} --trace '{folder}/t.h5'", 2)
    outputs = [0] * CYCLES
    for cycle, net, value in rows(folder / "t.h5", "records/outputs", "cycle", "net", "value"):
        outputs[cycle] += value << OUTPUTS.index(net)
    return outputs


def test_verilog_runs_whatever_its_name_and_encoding(tmp_path):
    folder = tmp_path / 'a "b"; !c'
    folder.mkdir()
    expected = icarus_outputs(tmp_path, 37)
    for name in ("start.vh", "vectors", "design.v"):
        shutil.copy(tmp_path / name, folder)
    assert our_outputs(folder, "design.v") == expected and len(set(expected)) > 150
    text = (folder / "design.v").read_text().replace("\n", "\r\n")
    (folder / "-d; e.SV.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert our_outputs(folder, "-d; e.SV.gz") == expected


# Yosys keeps initial values only for plain flip-flops, and ABC's .bench keeps none.
@pytest.mark.parametrize("start, steps, mark", [(0, "", "$_SDFFCE_"), (37, "async2sync; dffunmap;", ".subckt $paramod"),
                                                (37, "async2sync; dffunmap; flatten; abc -lut 6;", "re clock 1")])
def test_yosyss_blif_runs(tmp_path, start, steps, mark):
    expected = icarus_outputs(tmp_path, start)
    tool(tmp_path, "yosys", "-p", f"read_verilog design.v; synth -top top; {steps} write_blif c.blif")
    assert mark in (tmp_path / "c.blif").read_text()
    assert our_outputs(tmp_path, "c.blif") == expected


@pytest.mark.parametrize("start, steps, name, mark", [
    (0, "strash; write_bench", "c.bench", "DFFRSE"), (0, "strash; if -K 6; write_bench", "c.bench", "LUT 0x"),
    (0, "strash; write_bench -l", "c.bench", "vdd"), (37, "strash; dc2; write_blif", "c.blif", ".latch"),
    (37, "collapse; write_blif", "c.blif", "\\\n")])
def test_abcs_files_run(tmp_path, start, steps, name, mark):
    expected = icarus_outputs(tmp_path, start)
    tool(tmp_path, "yosys", "-p",
         "read_verilog design.v; synth -flatten -top top; async2sync; dffunmap; write_blif flat.blif")
    tool(tmp_path, "berkeley-abc", "-c", f"read flat.blif; {steps} {name}")
    assert mark in (tmp_path / name).read_text()
    assert our_outputs(tmp_path, name) == expected


def test_a_multiplexer_has_the_pins_that_abc_gives_it(tmp_path):
    (tmp_path / "m.bench").write_text("INPUT(s)\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = MUX(s, a, b)\n")
    tool(tmp_path, "berkeley-abc", "-c", "read m.bench; write_blif m.blif")
    assert summary(f"circuit {tmp_path}/m.bench")["digest"] == summary(f"circuit {tmp_path}/m.blif")["digest"]


@pytest.mark.parametrize("body, message", [
    ("always @(posedge a) y <= c; always @(posedge b) z <= y;", "a second clock beside"),
    ("always @* if (a) y = b;", "the latch 'y'"),
    ("wire w; ram r(a, w); always @* y = w;", "ram"),
    ("wire w; stub r(a, w); always @* y = w; endmodule module stub(input i, output o);", "'stub' is a black box"),
    ("always @* y = a ? b : 1'bz;", "tri-state"),
    ("wire w = a & b; assign w = a | c; always @* y = w;", "conflicting drivers"),
    ("always @* y = a; endmodule module other(input i, output o); assign o = i;", "m, other; choose one with --top"),
    ("\nalways @* y = ;", "m.v:2: syntax error")])
def test_verilog_that_cannot_be_simulated_is_refused_by_name(tmp_path, body, message):
    (tmp_path / "m.v").write_text(f"module m(input a, b, c, output reg y, z); {body} endmodule")
    done = run(f"circuit {tmp_path}/m.v", 2)
    assert done.returncode == 2 and done.stderr.count("lazywarp: error") == 1 and message in done.stderr


def test_the_top_module_can_be_chosen_and_stays_text(tmp_path):
    (tmp_path / "m.v").write_text("module a(output y); assign y = 0; endmodule\n"
                                  "module b(input k, output reg y); always @(posedge k) y <= 1; endmodule")
    ones = [summary(f"circuit {tmp_path}/m.v --top {top} --cycles 9")["results"]["output_ones"] for top in "ab"]
    assert ones == [0, 8]
    assert "plain Verilog name" in run(f"circuit {tmp_path}/m.v --top 'a; !touch x'").stderr


def test_a_resumed_run_must_have_the_same_included_files(tmp_path):
    icarus_outputs(tmp_path, 1)
    words = f"circuit {tmp_path}/design.v --cycles 50"
    summary(f"{words} --end 200 --checkpoint {tmp_path}/c")
    matching(words, f"--resume {tmp_path}/c", 2)
    (tmp_path / "start.vh").write_text("`define START 2\n")
    assert "other parameters: synthesis" in run(f"{words} --resume {tmp_path}/c").stderr


def test_without_yosys_the_message_says_what_to_install(tmp_path):
    (tmp_path / "m.v").write_text("module m; endmodule")
    for program in ("orted", "ssh"):
        if shutil.which(program):
            (tmp_path / program).symlink_to(shutil.which(program))
    done = execute(["env", f"PATH={tmp_path}", BUILD / "lazywarp", "circuit", tmp_path / "m.v"])
    assert done.returncode == 2 and "apt install yosys" in done.stderr
