"""Calendars, queues, lazy cancellation and cancelback under real MPI."""
import pytest
from conftest import matching, run

QUEUES = ["binary-heap", "skew-heap", "improved-skew-heap", "splay-tree", "calendar-queue", "lazy-queue", "speedes"]


@pytest.mark.parametrize("choice", ["--calendar list", "--calendar hybrid", *(f"--queue {name}" for name in QUEUES)])
def test_every_event_set_gives_one_answer(choice):
    assert matching("hypercube --discipline preemptive --end 100", choice, 3)["rollbacks"] > 0


@pytest.mark.parametrize("path", ["rma", "messages"])
def test_lazy_cancellation_works_on_both_paths(path):
    report = matching("phold --remote 0.5 --lookahead 0 --end 200", f"--cancellation lazy --cancel-via {path}", 3)
    assert report["children_kept"] > 0 and report[f"cancelled_{path}"] > 0


def test_cancelback_holds_an_unthrottled_source():
    for end in (2000, 20000):
        report = matching(f"flow --end {end}", "--optimism unlimited --memory 1M", 3)
        assert report["cancelbacks"] > 0
        assert report["peak_memory_bytes"] <= 2**20


def test_a_model_that_cannot_fit_says_what_it_needs():
    done = run("phold --objects 300000 --memory 1M", 3)
    assert done.returncode == 1
    assert done.stderr.count("need 4.6M") == 1
