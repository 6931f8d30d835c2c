"""The examples against the same models in SimPy."""
import json
import math
import random
import runpy

import pytest
import simpy
from conftest import BUILD, SOURCE, answer, execute

EXAMPLES = sorted(path.stem for path in SOURCE.glob("models/examples/*.cpp"))


def twin(name):
    return SOURCE / f"tests/end_to_end/in_simpy/{name}.py"


def fix_draws(monkeypatch):
    """As fixed_examples.cpp does."""
    environment = simpy.Environment()

    def draw(least, most):
        step = math.floor(environment.now) + 1.0
        return least + (most - least) * math.fmod(step * step * 0.6180339887 + step * most * 0.4142135623, 1.0)

    monkeypatch.setattr(simpy, "Environment", lambda: environment)
    monkeypatch.setattr(random, "uniform", draw)
    monkeypatch.setattr(random, "expovariate", lambda rate: draw(round(1 / rate, 9) / 8, round(1 / rate, 9) * 1.875))
    monkeypatch.setattr(random, "randrange", lambda count: int(draw(0, count)))


def timeline(text):
    """The times of each line. Ties may come in another order."""
    times = {}
    for time, colon, what in (line.partition(": ") for line in text.splitlines()):
        if colon:
            times.setdefault(what, []).append(float(time))
    return times


@pytest.mark.parametrize("name", EXAMPLES)
def test_with_fixed_durations_the_timeline_is_that_of_simpy(name, monkeypatch, capsys):
    fix_draws(monkeypatch)
    runpy.run_path(str(twin(name)))
    theirs = capsys.readouterr().out
    ours = execute([BUILD / "tests/fixed_examples", name, "--json"])
    assert sum(map(len, timeline(theirs).values())) > 40
    assert timeline(ours.stderr) == {what: pytest.approx(times) for what, times in timeline(theirs).items()}
    for result, value in (line.split() for line in theirs.splitlines() if ":" not in line):
        assert json.loads(ours.stdout)["results"][result] == pytest.approx(float(value))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_hardly_longer_than_in_simpy(name):
    def length(path):
        return sum(1 for line in path.read_text().splitlines() if line.strip() and not line.startswith("//"))

    assert length(SOURCE / f"models/examples/{name}.cpp") <= 1.3 * length(twin(name))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_one_answer(name):
    program = BUILD / "examples" / name
    alone = execute([program, "--json", "--check"])
    parallel = execute(["mpirun", "-n", "2", program, "--json", "--placement", "round-robin", "--progress", "0"])
    assert answer(json.loads(parallel.stdout)) == answer(json.loads(alone.stdout))
    assert parallel.stderr == alone.stderr != ""
