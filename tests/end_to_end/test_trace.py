import json
import subprocess

import h5py
import pytest
from conftest import STAY, run, summary


def rows(group):
    return sorted(zip(*(group[name][:].tolist() for name in sorted(group))))


@pytest.fixture(scope="module")
def sequential_trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "sequential.h5"
    summary(f"gossip --trace {path}")
    with h5py.File(path) as trace:
        yield trace


@pytest.mark.parametrize("ranks", [2, 5])
def test_a_parallel_trace_holds_what_a_sequential_one_does(tmp_path, sequential_trace, ranks):
    report = summary(f"gossip {STAY} --trace {tmp_path}/é.h5", ranks)
    assert report["rollbacks"] > 0
    assert [path.name for path in tmp_path.iterdir()] == ["é.h5"]
    with h5py.File(tmp_path / "é.h5") as trace:
        for table in ("events", "records/rumours", "records/criers"):
            assert rows(trace[table]) == rows(sequential_trace[table])
        assert len(trace["events/time"]) == report["committed"]
        assert len(trace["gvt/gvt"]) == ranks * report["gvt_rounds"]
        assert trace.attrs["digest"] == report["digest"]


def test_the_layout_is_as_documented(sequential_trace):
    attributes = dict(sequential_trace.attrs)
    assert json.loads(attributes.pop("parameters")) == {"objects": 40}
    assert len(attributes.pop("digest")) == 16
    assert json.loads(attributes.pop("summary"))["results"]["topics"] > 0
    assert attributes == {"format_version": 1, "model": "gossip", "seed": 1, "objects": 40, "stop_reason": "end-time",
                          "complete": 1, "reached": 100, "filter": "", "committed_before": 0, "digest_before": "0" * 16,
                          "statistics": ""}
    assert set(sequential_trace["events"]) == {"time", "depth", "sender", "count", "target", "kind"}
    assert set(sequential_trace["gvt"]) == {"rank", "wall_seconds", "gvt", "committed", "rolled_back", "memory_bytes"}
    kinds = sequential_trace["events/kind"]
    names = [name.split("::")[-1] for name in kinds.attrs["names"]]
    assert names == ["Nudge", "Poll", "Rumour"]
    assert set(kinds[:]) == {0, 1, 2}
    subprocess.run(["h5dump", sequential_trace.filename], check=True, stdout=subprocess.DEVNULL, timeout=60)


@pytest.mark.parametrize("words", ["phold --objects 2", "phold --start-events 0"])
def test_some_or_all_ranks_may_be_silent(tmp_path, words):
    report = summary(f"{words} {STAY} --trace {tmp_path}/t.h5", 5)
    with h5py.File(tmp_path / "t.h5") as trace:
        assert len(trace["events/target"]) == report["committed"]


def test_two_hosts_write_one_trace(tmp_path, two_hosts, sequential_trace):
    summary(f"gossip {STAY} --trace {tmp_path}/t.h5", launcher=two_hosts)
    with h5py.File(tmp_path / "t.h5") as trace:
        assert rows(trace["events"]) == rows(sequential_trace["events"])


def test_a_failed_run_leaves_the_earlier_trace(tmp_path):
    (tmp_path / "t.h5").write_text("earlier")
    assert run(f"faulty --fault throw --trace {tmp_path}/t.h5", 2).returncode == 1
    assert (tmp_path / "t.h5").read_text() == "earlier"


def test_a_trace_replaces_one_that_a_reader_has_locked(tmp_path):
    summary(f"phold --end 1 --trace {tmp_path}/t.h5")
    with h5py.File(tmp_path / "t.h5", "r+"):
        report = summary(f"phold --end 2 --trace {tmp_path}/t.h5")
    with h5py.File(tmp_path / "t.h5") as trace:
        assert trace.attrs["digest"] == report["digest"]
