"""Mistakes in a model that the compiler must catch."""
import pytest
from conftest import BUILD, execute

CASES = {
    "a type must be a plain struct": "struct Object { std::string text; };",
    "must name its event type": "struct Object { void on(lw::Context&, const auto&) {} };",
}


@pytest.mark.parametrize("reason", CASES)
def test_the_first_error_gives_the_reason(tmp_path, reason):
    source = tmp_path / "model.cpp"
    source.write_text(f"#include <lazywarp/lazywarp.hpp>\n{CASES[reason]}\n"
                      "void setup(lw::Model& model) { model.add<Object>(); }\n")
    done = execute([*(BUILD / "tests/compiler.txt").read_text().splitlines(), "-fsyntax-only", source])
    assert done.returncode != 0
    assert reason in next(line for line in done.stderr.splitlines() if "error" in line.partition(": ")[2])
