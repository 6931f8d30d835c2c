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


@pytest.mark.parametrize("reason", CASES)
def test_the_first_error_gives_the_reason(tmp_path, reason):
    source = tmp_path / "model.cpp"
    source.write_text(f"#include <lazywarp/lazywarp.hpp>\n{CASES[reason]}\n"
                      "void setup(lw::Model& model) { model.add<Object>(); }\n")
    compiler = (BUILD / "tests/compiler.txt").read_text().splitlines()
    done = execute([*compiler, "-O2", "-c", source, "-o", tmp_path / "model.o"])
    assert done.returncode != 0
    assert re.search(reason, next(line for line in done.stderr.splitlines() if " error: " in line))
