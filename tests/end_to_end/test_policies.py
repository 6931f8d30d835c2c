"""Calendars, queues, lazy cancellation and cancelback under real MPI."""
from conftest import STAY, all_matching, run

QUEUES = ["binary-heap", "skew-heap", "improved-skew-heap", "splay-tree", "calendar-queue", "lazy-queue", "speedes"]


def test_every_event_set_gives_one_answer():
    choices = ["--calendar list", "--calendar hybrid", *(f"--queue {name}" for name in QUEUES)]
    runs = [("hypercube --discipline preemptive --end 100", f"{choice} {STAY}") for choice in choices]
    assert all(report["rollbacks"] > 0 for report in all_matching(runs, 3))


def test_lazy_cancellation_works_on_both_paths():
    paths = ["rma", "messages"]
    runs = [("phold --remote 0.5 --lookahead 0 --end 200", f"--cancellation lazy --cancel-via {path} {STAY}")
            for path in paths]
    for path, report in zip(paths, all_matching(runs, 3)):
        assert report["children_kept"] > 0 and report[f"cancelled_{path}"] > 0


def test_cancelback_holds_an_unthrottled_source():
    runs = [(f"flow --end {end}", f"--optimism unlimited --memory 1M {STAY}") for end in (2000, 20000)]
    for report in all_matching(runs, 3):
        assert report["cancelbacks"] > 0
        assert report["peak_memory_bytes"] <= 2**20


def test_a_model_that_cannot_fit_says_what_it_needs():
    done = run("phold --objects 300000 --memory 1M", 3)
    assert done.returncode == 1
    assert done.stderr.count("need 4.6M") == 1
