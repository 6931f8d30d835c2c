"""Objects that move, and ranks that sleep, under real MPI."""
import json
import os
import random
import signal
import time
from contextlib import suppress
from pathlib import Path

import h5py
import pytest
from conftest import SOURCE, all_matching, answer, matching, ranks_of, rows, run, running, summary

NETWORK = f"network {SOURCE}/models/examples/web_service.toml"
MODELS = ["phold --objects 500 --end 600", "torus --size 16 --end 20000 --migration standard", f"{NETWORK} --end 20000",
          "sharks --end 4000", "gossip --end 600", "workshop --end 600", "scribble --end 150", "warehouse --end 100",
          f"circuit {SOURCE}/models/examples/accumulator.bench --cycles 3000 --cluster 3",
          "epidemic --people 3000 --contact-rate 0.3 --immunity 0.5 --end 60"]


def dealt_to(rank_counts, options):
    """The summaries of all models, each of which runs on one of these numbers of ranks."""
    return [report for turn, ranks in enumerate(rank_counts)
            for report in all_matching([(model, options) for model in MODELS[turn::len(rank_counts)]], ranks)]


def moved_in_all(reports):
    assert sum(report["rollbacks"] for report in reports) > 0
    return sum(report["objects_moved"] > 0 for report in reports)


def test_every_model_survives_moves_at_random():
    assert moved_in_all(dealt_to([2, 3, 4], "--placement random")) > len(MODELS) / 2


def test_the_same_on_two_hosts(two_hosts):
    runs = [(model, "--placement random") for model in MODELS]
    assert moved_in_all(all_matching(runs, launcher=two_hosts)) > len(MODELS) / 2


def test_every_model_gives_one_answer_with_default_options_and_some_move():
    assert moved_in_all(dealt_to([2, 3, 8], "")) > 0


def test_a_run_without_parallelism_folds_and_says_why(tmp_path):
    report = matching(f"{NETWORK} --end 2e6", f"--trace {tmp_path}/t.h5 --trace-tables load,moves", 2)
    assert any("down to 1 rank, as " in move for move in report["moves"])
    moves = rows(tmp_path / "t.h5", "moves", "objects", "ranks")
    assert len(moves) == report["rebalances"] and sum(objects for objects, _ in moves) == report["objects_moved"]
    assert (1, 0) in rows(tmp_path / "t.h5", "load", "rank", "objects")
    assert "down to 1 rank" in run(f"trace export {tmp_path}/t.h5 moves").stdout
    assert run(f"trace report {tmp_path}/t.h5 -o {tmp_path}/t.html").returncode == 0
    assert "down to 1 rank" in (tmp_path / "t.html").read_text()


def test_a_chosen_engine_keeps_the_ranks_that_the_default_leaves_out():
    cores = len(os.sched_getaffinity(0))
    choices = ["", "--engine timewarp", "--gvt eager", "--placement block"]
    default, *chosen = all_matching([("phold --objects 4096 --end 2", options) for options in choices], cores + 1)
    assert default["active_ranks"] <= cores
    assert [report["active_ranks"] for report in chosen] == [cores + 1] * len(chosen)


@pytest.mark.parametrize("option", ["--engine timewarp", "--gvt eager"])
def test_a_chosen_engine_keeps_all_ranks_through_moves(tmp_path, option):
    for placement in ("auto", "random"):
        trace = tmp_path / f"{placement}.h5"
        report = summary(f"{NETWORK} --end 50000 --placement {placement} {option} --trace {trace} "
                         "--trace-tables moves", 2)
        assert report["rebalances"] > 0 or placement == "auto"
        assert rows(trace, "moves", "ranks") == [(2,)] * report["rebalances"]


def on_one_rank(folder):
    (folder / "p.csv").write_text("first,last,rank\n0,0,0\n")
    return f"phold --objects 1 --end 1e12 --json --load-placement {folder}/p.csv --trace {folder}/t.h5 --work-ns 10000"


def test_a_signal_to_a_sleeping_rank_stops_the_run(tmp_path):
    with running(on_one_rank(tmp_path), 3, tmp_path / "t.h5.parts/rank-2") as job:
        time.sleep(0.3)
        os.kill(ranks_of(job)[-1], signal.SIGTERM)
        report = json.loads(job.communicate(timeout=30)[0])
        assert report["stop_reason"] == "signal" and report["active_ranks"] == 1


def test_only_the_thread_that_can_put_sigterm_off_takes_it(tmp_path):
    with running(on_one_rank(tmp_path), 2, tmp_path / "t.h5.parts/rank-1") as job:
        pid = ranks_of(job)[0]
        for task in Path(f"/proc/{pid}/task").iterdir():
            blocked = int(task.joinpath("status").read_text().split("SigBlk:")[1].split()[0], 16)
            assert blocked >> (signal.SIGTERM - 1) & 1 or task.name == str(pid)


def test_a_sleeping_rank_does_not_hold_back_what_a_kill_leaves(tmp_path):
    with running(on_one_rank(tmp_path), 2, tmp_path / "t.h5.parts/rank-1") as job:
        while (tmp_path / "t.h5.parts/rank-0").stat().st_size < 1_000_000:
            time.sleep(0.01)
        os.kill(ranks_of(job)[0], signal.SIGKILL)
        job.communicate(timeout=30)
    assert run(f"trace recover {tmp_path}/t.h5").returncode == 0
    assert len(rows(tmp_path / "t.h5", "events", "time")) > 5000


@pytest.mark.parametrize("trial", range(6))
def test_a_kill_among_moves_loses_only_the_last_moment(tmp_path, trial):
    generator = random.Random(trial)
    model = "phold --objects 256 --work-ns 500"
    files = f"--checkpoint {tmp_path}/c --checkpoint-every 0.02 --trace {tmp_path}/a.h5"
    with running(f"{model} --end 1e9 --placement random {files}", 3, tmp_path / "c") as job:
        victim = generator.choice(ranks_of(job))
        time.sleep(generator.uniform(0, 0.15))
        with suppress(ProcessLookupError):
            os.kill(victim, signal.SIGKILL)
        job.communicate(timeout=30)
    assert run(f"trace recover {tmp_path}/a.h5").returncode == 0
    with h5py.File(tmp_path / "a.h5") as trace:
        reached = trace.attrs["reached"]
    words = f"{model} --end {reached + 5}"
    whole = summary(f"{words} --trace {tmp_path}/whole.h5 --trace-to {reached!r}")
    assert answer(summary(f"{words} --resume {tmp_path}/c", 3)) == answer(whole)
    assert reached > 0 and run(f"trace diff {tmp_path}/a.h5 {tmp_path}/whole.h5").returncode == 0
