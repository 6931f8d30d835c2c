"""What a user sees of the program: streams, messages and exit statuses."""
import json

import pytest
from conftest import run, summary


def test_json_is_alone_on_standard_output():
    done = run("gossip --json --progress 0.001", 2)
    assert list(json.loads(done.stdout))[:4] == ["model", "engine", "ranks", "stop_reason"]
    assert " heard " in done.stderr


def test_printed_lines_are_those_of_a_sequential_run():
    sequential, parallel = (run("gossip", ranks).stdout.partition("gossip on ") for ranks in (1, 3))
    assert sequential[0].count("\n") > 50
    assert parallel[0] == sequential[0]
    assert "3 ranks, timewarp engine" in parallel[2]


def test_auto_chooses_by_rank_count():
    assert summary("phold --end 1")["engine"] == "sequential"
    assert summary("phold --end 1", 2)["engine"] == "timewarp"


@pytest.mark.parametrize("words, status, message", [
    ("", 2, "no model is named"),
    ("fold", 2, "unknown model 'fold'"),
    ("phold --remote 7", 2, "--remote must be"),
    ("faulty --fault throw", 1, "the valve is stuck"),
    ("faulty --fault start", 1, "no start"),
])
def test_an_error_appears_once(words, status, message):
    done = run(words, 3)
    assert done.returncode == status
    assert done.stderr.count(message) == 1


def test_help_appears_once():
    assert run("--help", 2).stdout.count("PHOLD") == 1
    assert run("phold --help", 2).stdout.count("--whole-delays") == 1
