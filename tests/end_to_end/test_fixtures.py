"""Files that releases have stored open, and give the answers that those releases gave."""
import json
import shutil

import pytest
from conftest import SOURCE, STAY, answer, oracle, run, summary

FIXTURES = SOURCE / "tests/fixtures"
STORED = {"torus": "torus --size 4 --migration standard", "workshop": "workshop --bays 2",
          "sharks": "sharks --sectors 4 --sharks 3 --fish 20 --ocean 500"}


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_of_format_1_resumes(name, tmp_path):
    words = f"{STORED[name]} --end 200"
    # Processes had other streams in that release, and a simulation that began there keeps them.
    expected = json.loads((FIXTURES / "format-1-answers.json").read_text()).get(name) or oracle(words)
    assert answer(summary(f"{words} --resume {FIXTURES}/{name}-format-1.checkpoint", 2)) == expected
    summary(f"{STORED[name]} --end 90 --resume {FIXTURES}/{name}-format-1.checkpoint --checkpoint {tmp_path}/c")
    assert answer(summary(f"{words} --resume {tmp_path}/c {STAY}", 3)) == expected


def test_a_trace_of_format_1_opens(tmp_path):
    summary(f"{STORED['sharks']} --end 20 --trace {tmp_path}/t.h5")
    assert run(f"trace diff {FIXTURES}/sharks-format-1.h5 {tmp_path}/t.h5").returncode == 0
    assert "records/fish" in run(f"trace summary {FIXTURES}/sharks-format-1.h5").stdout


DESK = f"network {FIXTURES}/desk.toml --warm-up 10"
STORED_2 = {"torus": "torus --size 4", "sharks": STORED["sharks"], "fairground": "fairground --fields 1", "desk": DESK}
EXPERIMENT = f"{DESK} --end 200 --replications"


def stored_answer(name):
    return json.loads((FIXTURES / "format-2-answers.json").read_text())[name]


@pytest.mark.parametrize("name", STORED_2)
def test_a_checkpoint_of_format_2_resumes(name):
    words = f"{STORED_2[name]} --end 200"
    assert oracle(words) == stored_answer(name)
    assert answer(summary(f"{words} --resume {FIXTURES}/{name}-format-2.checkpoint", 2)) == stored_answer(name)


def test_an_experiment_of_format_2_goes_on(tmp_path):
    shutil.copy(FIXTURES / "experiment-format-2.checkpoint", tmp_path / "c")
    assert answer(summary(f"{EXPERIMENT} 5 --resume {tmp_path}/c")) == stored_answer("experiment")


def test_an_experiment_whose_results_have_kinds_goes_on():
    words = f"{DESK} --end 11 --replications 8"
    done = run(f"{words} --resume {FIXTURES}/experiment-kinds-format-2.checkpoint --json")
    resumed, whole = json.loads(done.stdout), summary(words)
    assert "do not count" not in done.stderr and 0 < resumed["runs_with"]["office.mean_wait"] < 8
    assert answer(resumed) == answer(whole) and resumed["replications"] == whole["replications"]


@pytest.mark.parametrize("name, words, table", [("desk", f"{DESK} --end 50 --trace-series 8", "series"),
                                                ("experiment", f"{EXPERIMENT} 3", "replications")])
def test_a_trace_with_the_later_tables_opens(name, words, table, tmp_path):
    summary(f"{words} --trace {tmp_path}/t.h5")
    stored = FIXTURES / f"{name}-format-1.h5"
    assert run(f"trace diff {stored} {tmp_path}/t.h5").returncode == 0
    rows = run(f"trace export {stored} {table}").stdout
    assert rows.count("\n") > 3 and rows == run(f"trace export {tmp_path}/t.h5 {table}").stdout
