"""Runs the code that the README and the manual show. CMake has built their C++ programs."""
import re
import sys

import pytest
from conftest import BUILD, SOURCE, execute, summary

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/**/*.md"))]


def blocks(language):
    return [pytest.param(page, number, code, id=f"{page.stem}_{number}") for page in PAGES
            for number, code in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL))]


@pytest.mark.parametrize("page, number, code", blocks("cpp"))
def test_a_program_prints_the_same_on_one_rank_and_two(page, number, code):
    program = BUILD / f"tests/docs/{page.stem}_{number}"
    outputs = [execute(["mpirun", "-n", ranks, program, "--end", "200"]) for ranks in "12"]
    assert [done.returncode for done in outputs] == [0, 0], outputs[0].stderr + outputs[1].stderr
    if "lw::main" in code:
        outputs.append(execute([program, "--end", "200", "--check"]))
        answers = {re.search(r"digest.*?(?=^note|\Z)", done.stdout, re.DOTALL | re.MULTILINE)[0] for done in outputs}
        assert len(answers) == 1
    else:
        assert outputs[0].stdout.strip()
        assert "lw::Session" not in code or outputs[0].stdout == outputs[1].stdout


@pytest.mark.parametrize("page, number, code", blocks("python"))
def test_a_script_reads_a_trace(tmp_path, page, number, code):
    summary(f"phold --end 20 --trace {tmp_path}/demo.h5", 2)
    package = f"import sys; sys.path.insert(0, {str(SOURCE / 'core/python')!r})\n"
    done = execute([sys.executable, "-B", "-c", package + code], cwd=tmp_path)
    assert done.returncode == 0 and done.stdout, done.stderr


@pytest.mark.parametrize("page, number, code", blocks("toml"))
def test_a_toml_file_is_accepted(tmp_path, page, number, code):
    (tmp_path / "file.toml").write_text(code)
    words = "network" if "[[station]]" in code else "torus --config"
    assert summary(f"{words} {tmp_path}/file.toml --end 100")["committed"] > 0


@pytest.mark.parametrize("page, number, code", blocks(r"c\+\+"))
def test_an_excerpt_stands_in_a_bundled_model(page, number, code):
    assert any("".join(code.split()) in "".join(source.read_text().split()) for source in SOURCE.glob("models/*.cpp"))
