"""Runs under real MPI for `./dev sanitize`, whose build has the sanitizers, the invariants, Clang and FetchContent."""
import json

import pytest
from conftest import BUILD, SOURCE, STAY, all_matching, answer, execute, oracle, run, summary
from test_packaging import DIGESTS

MODELS = ["phold --objects 128 --remote 0.5 --end 40", "phold --objects 128 --lookahead 0 --whole-delays --end 20",
          "gossip --end 20", "torus --size 6 --end 600", "workshop --end 20", "scribble --end 8",
          f"network {SOURCE}/models/examples/web_service.toml --end 80"]


def test_the_program_has_the_sanitizers_and_the_invariants():
    program = (BUILD / "lazywarp").read_bytes()
    assert b"__asan_init" in program and b"__ubsan_handle" in program and b"broken invariant" in program


def test_default_options_give_one_answer():
    reports = all_matching([(model, "") for model in MODELS], 2)
    assert sum(report["rollbacks"] for report in reports) > 0


@pytest.mark.parametrize("path", ["rma", "messages"])
def test_cancellations_cross_a_host_on_either_path(path):
    reports = all_matching([(model, f"{STAY} --cancel-via {path}") for model in MODELS[:3]], 3)
    assert sum(report[f"cancelled_{path}"] for report in reports) > 0


def test_objects_move():
    reports = all_matching([(model, "--placement random") for model in MODELS], 3)
    assert sum(report["objects_moved"] for report in reports) > 0


def test_the_other_engines_give_one_answer():
    engines = ["syncsim", "simglobal", "null-message", "deadlock-recovery"]
    reports = all_matching([(MODELS[0], f"--engine {engine}") for engine in engines], 2)
    assert [report["engine"] for report in reports] == engines


def test_events_pieces_and_cancellations_cross_hosts(two_hosts):
    runs = [(MODELS[1], f"{STAY} --cancel-via rma"), ("parcels --end 2", STAY)]
    assert all_matching(runs, launcher=[*two_hosts, "--mca", "osc", "pt2pt"])[0]["cancelled_rma"] > 0


def test_ranks_write_a_trace_and_a_checkpoint_that_resumes(tmp_path):
    summary(f"gossip --end 10 {STAY} --trace {tmp_path}/a.h5 --checkpoint {tmp_path}/c", 3)
    summary(f"gossip --end 10 --trace {tmp_path}/b.h5")
    assert run(f"trace diff {tmp_path}/a.h5 {tmp_path}/b.h5").returncode == 0
    assert answer(summary(f"gossip --end 20 --resume {tmp_path}/c", 2)) == oracle("gossip --end 20")


def test_groups_of_ranks_share_an_experiment():
    words = "torus --size 4 --end 100 --replications 2"
    assert summary(words, 3)["replications"] == summary(words)["replications"]


@pytest.mark.parametrize("words", DIGESTS)
def test_the_answer_is_that_of_the_other_compiler(words):
    assert summary(words)["digest"] == DIGESTS[words]


def test_the_model_that_fetched_the_library_gives_one_answer():
    program = BUILD.parents[1] / "ping/build/ping"
    runs = [execute(["mpirun", "-n", ranks, program, "--end", "20", "--json"]) for ranks in "12"]
    assert len({json.loads(done.stdout)["digest"] for done in runs}) == 1


def test_a_program_of_its_own_calls_the_library_many_times():
    done = execute(["mpirun", "-n", "4", BUILD / "tests/end_to_end/library_test"], timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
