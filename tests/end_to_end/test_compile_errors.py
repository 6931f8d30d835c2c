"""Mistakes in a model that the compiler must catch."""
import re

import pytest
from conftest import BUILD, execute

PROCESS = """struct Walker { LW_PROCESS(ctx) %s LW_WAIT(ctx.hold(1)); LW_WAIT(ctx.hold(gap)); LW_END };
struct Object { void start(lw::Context& ctx) { ctx.spawn(0, Walker{}); } };"""

CASES = {
    "a type must be a plain struct": "struct Object { std::string text; };",
    "must name its event type": "struct Object { void on(lw::Context&, const auto&) {} };",
    "needs a serialize of its own": "struct Object : lw::Facility { int count; };",
    "start must be a public": "class Object { void start(lw::Context&) {} };",
    "finish must be a public": "struct Object { void finish(lw::Report&) {} };",
    "must own its data": 'struct Object { void start(lw::Context& ctx) { ctx.send(0, 1, "text"); } };',
    "deleted": "struct Object { void start(lw::Context& ctx) { ctx.send(2.5, ctx.self(), 0); } };",
    "jump .*case label": PROCESS % "double gap = ctx.now();",
    "gap.* uninitialized": PROCESS % "double gap; gap = ctx.now();",
}


def compile_model(folder, code, *options, compiler=None):
    source = folder / "model.cpp"
    source.write_text(f"#include <lazywarp/lazywarp.hpp>\n{code}\n"
                      "void setup(lw::Model& model) { model.add<Object>(); }\n")
    own, *flags = (BUILD / "tests/compiler.txt").read_text().splitlines()
    return execute([compiler or own, *flags, *options, "-c", source, "-o", folder / "model.o"])


def first_error(done):
    assert done.returncode != 0
    return next(line for line in done.stderr.splitlines() if " error: " in line)


@pytest.mark.parametrize("reason", CASES)
def test_the_first_error_gives_the_reason(tmp_path, reason):
    assert re.search(reason, first_error(compile_model(tmp_path, CASES[reason], "-O2")))


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@pytest.mark.parametrize("body, reason", [
    ("double gap; gap = ctx.now();", "gap.* uninitialized"),
    ("switch (ctx.self()) { case 100: LW_WAIT(ctx.hold(1)); } enum { gap };", "cannot_stand_inside_a_switch")])
def test_a_body_that_would_not_do_what_it_reads_as_is_refused_without_optimisation(tmp_path, compiler, body, reason):
    assert re.search(reason, first_error(compile_model(tmp_path, PROCESS % body, "-O0", compiler=compiler)))


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only"])
def test_arithmetic_that_hides_nan_is_refused(tmp_path, flag):
    assert "-ffast-math and its parts" in first_error(compile_model(tmp_path, "struct Object {};", flag, "-E"))


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_likely_slips_get_a_warning_and_nothing_else_does(tmp_path, compiler):
    slips = ["{ auto copy = ctx.random(); copy.bits(); }", "{ lw::Random copy = ctx.random(); copy.bits(); }",
             "LW_WAIT(ctx.hold_then(1, 1.7));", "LW_WAIT(ctx.get(2.5, 1));"]
    fine = "{ auto& own = ctx.random(); own = lw::Random(1, 2); lw::Random& same = own; same.bits(); } enum { gap };"
    code = PROCESS % "\n".join(["", *slips, fine])
    done = compile_model(tmp_path, code, "-fsyntax-only", "-Wall", "-Wextra", compiler=compiler)
    assert done.returncode == 0
    assert set(re.findall(r":(\d+):\d+: warning", done.stderr)) == {"3", "4", "5", "6"}
