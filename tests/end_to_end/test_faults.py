"""Signals and kills, under real MPI."""
import json
import os
import random
import signal
import time
from contextlib import suppress

import h5py
import pytest
from conftest import answer, oracle, ranks_of, run, running, summaries, summary

MODEL = "phold --objects 256 --work-ns 500"
ENDLESS = f"{MODEL} --end 1e9 --json"


def attributes(path):
    with h5py.File(path) as trace:
        return dict(trace.attrs, events=len(trace["events/time"]))


@pytest.mark.parametrize("number, ranks", [(signal.SIGUSR1, 3), (signal.SIGTERM, 2), (signal.SIGINT, None)])
def test_a_signal_stops_the_run_with_a_checkpoint_and_a_trace(tmp_path, number, ranks):
    with running(f"{ENDLESS} --checkpoint {tmp_path}/c --trace {tmp_path}/a.h5", ranks, tmp_path / "a.h5.parts") as job:
        time.sleep(0.2)
        os.kill(ranks_of(job)[-1] if number == signal.SIGTERM else job.pid, number)
        first = json.loads(job.communicate(timeout=60)[0])
        assert job.returncode == 0 and first["stop_reason"] == "signal"
    words = f"{MODEL} --end {attributes(tmp_path / 'a.h5')['reached'] + 10}"
    second = summary(f"{words} --resume {tmp_path}/c --trace {tmp_path}/b.h5", 2)
    assert answer(second) == oracle(words)
    assert attributes(tmp_path / "a.h5")["events"] + attributes(tmp_path / "b.h5")["events"] == second["committed"]
    assert run(f"trace summary {tmp_path}/b.h5").returncode == 0  # which checks the events against the digests


@pytest.mark.parametrize("trial", range(50))
def test_a_kill_at_any_moment_loses_only_the_last_moment(tmp_path, trial):
    generator = random.Random(trial)
    words = f"{ENDLESS} --checkpoint {tmp_path}/c --checkpoint-every 0.002 --trace {tmp_path}/a.h5"
    with running(words, generator.choice([1, 2, 3]), tmp_path / "c") as job:
        ranks = ranks_of(job)
        time.sleep(generator.uniform(0, 0.08))
        for pid in generator.sample(ranks, generator.choice([1, len(ranks)])):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        job.communicate(timeout=30)
        assert job.returncode != 0

    at_checkpoint = trial % 5 == 0
    done = run(f"trace recover {tmp_path}/a.h5" + f" --checkpoint {tmp_path}/c" * at_checkpoint)
    assert done.returncode == 0, done.stderr
    recovered = attributes(tmp_path / "a.h5")
    assert not recovered["complete"] and recovered["reached"] > 0
    words = f"{MODEL} --end {recovered['reached'] + 5}"
    resumed, whole = summaries([f"{words} --resume {tmp_path}/c --trace {tmp_path}/b.h5",
                                f"{words} --trace {tmp_path}/whole.h5 --trace-to {recovered['reached']!r}"])
    assert answer(resumed) == answer(whole)
    assert run(f"trace diff {tmp_path}/a.h5 {tmp_path}/whole.h5").returncode == 0
    if at_checkpoint:
        assert recovered["events"] + attributes(tmp_path / "b.h5")["events"] == whole["committed"]


def test_records_are_recovered_too_even_after_another_run(tmp_path):
    with running(f"gossip --end 1e9 --json --trace {tmp_path}/t.h5", 2, tmp_path / "t.h5.parts/rank-1") as job:
        time.sleep(0.3)
        os.kill(ranks_of(job)[0], signal.SIGKILL)
        job.communicate(timeout=30)
    assert "t.h5.killed" in run(f"gossip --end 1 --trace {tmp_path}/t.h5").stderr
    assert run(f"trace recover {tmp_path}/t.h5.killed").returncode == 0
    reached = attributes(tmp_path / "t.h5.killed")["reached"]
    summary(f"gossip --end {reached!r} --trace {tmp_path}/whole.h5 --trace-tables events,records/rumours")
    assert run(f"trace diff {tmp_path}/t.h5.killed {tmp_path}/whole.h5").returncode == 0
    assert run(f"trace report {tmp_path}/t.h5.killed").returncode == 0
    assert "nothing to recover" in run(f"trace recover {tmp_path}/t.h5").stdout
