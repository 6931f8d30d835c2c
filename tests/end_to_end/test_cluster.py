"""What a cluster needs: no rank that moves the others' bytes, and hosts without a common folder."""
import json
import os
import shlex
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest
from conftest import STAY, answer, command, execute, oracle, run, summary

MODEL = "phold --objects 400000 --remote 0.01"


def most_bytes(words, folder):
    """The most that one of eight ranks has read, and written, by system calls."""
    script = f"{shlex.join(command(words + ' --placement block'))} >/dev/null && cat /proc/$$/io >{folder}/io-$$"
    assert execute(["mpirun", "-n", "8", "sh", "-c", script]).returncode == 0
    counts = []
    for path in folder.glob("io-*"):
        counts.append([int(line.split()[1]) for line in path.read_text().splitlines()[:2]])
        path.unlink()
    assert len(counts) == 8
    return [max(column) for column in zip(*counts)]


def test_no_rank_moves_more_than_twice_its_share(tmp_path):
    idle = most_bytes(f"{MODEL} --end 0", tmp_path)
    written = most_bytes(f"{MODEL} --end 1 --checkpoint {tmp_path}/c", tmp_path)[1] - idle[1]
    read = most_bytes(f"{MODEL} --end 1.1 --resume {tmp_path}/c", tmp_path)[0] - idle[0]
    assert 0.5 < max(written, read) / ((tmp_path / "c").stat().st_size / 8) < 1.2
    # A rank writes its events into its journal, and from there into the trace.
    read, written = most_bytes(f"{MODEL} --end 8 --trace {tmp_path}/t.h5", tmp_path)
    share = (tmp_path / "t.h5").stat().st_size / 8
    assert read - idle[0] < 1.2 * share and written - idle[1] < (1 + 1.5) * share


@pytest.mark.parametrize("compress", ["", "--trace-compress"])
def test_hosts_write_one_trace_and_one_checkpoint_at_once(two_hosts, tmp_path, compress):
    words = "phold --objects 5000"
    files = f"--trace {tmp_path}/a.h5 --checkpoint {tmp_path}/c {compress}"
    summary(f"{words} --end 50 {files} {STAY}", launcher=two_hosts)
    report = summary(f"{words} --end 50 --trace {tmp_path}/b.h5")
    assert run(f"trace diff {tmp_path}/a.h5 {tmp_path}/b.h5").returncode == 0
    with h5py.File(tmp_path / "a.h5") as trace:
        assert len(trace["events/kind"][:]) == report["committed"] > 200_000
    assert answer(summary(f"{words} --end 60 --resume {tmp_path}/c {STAY}", 3)) == oracle(f"{words} --end 60")


def apart(folder, words):
    """The answer of three ranks, of which the first works in `a` and the others in `b`."""
    program = command(f"{words} --placement block --json")
    done = execute(["mpirun", "-n", "1", "--wdir", folder / "a", *program, ":",
                    "-n", "2", "--wdir", folder / "b", *program])
    assert done.returncode == 0, done.stderr
    return answer(json.loads(done.stdout))


def test_ranks_need_no_common_folder(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    summary(f"phold --objects 5000 --end 5 --checkpoint {tmp_path}/b/c")  # a stale one of the same name
    apart(tmp_path, "phold --objects 5000 --end 20 --checkpoint c --trace t.h5")
    assert run(f"trace summary {tmp_path}/a/t.h5").returncode == 0
    assert apart(tmp_path, "phold --objects 5000 --end 30 --resume c") == oracle("phold --objects 5000 --end 30")
    assert [path.name for path in (tmp_path / "b").iterdir()] == ["c"]


def test_a_resume_does_not_mix_two_files_of_one_cut(tmp_path):
    words = "phold --objects 1000 --start-events 200"
    for name, queue in (("a", "auto"), ("b", "binary-heap")):
        (tmp_path / name).mkdir()
        summary(f"{words} --end 1 --queue {queue} --checkpoint {tmp_path}/{name}/c")
    first, second = ((tmp_path / name / "c").read_bytes() for name in "ab")
    assert len(first) == len(second) and first != second
    assert apart(tmp_path, f"{words} --end 2 --resume c") == oracle(f"{words} --end 2")


def test_under_a_limit_for_each_process_all_ranks_start_with_objects():
    ranks = len(os.sched_getaffinity(0)) + 1
    limited = ["mpirun", "-n", ranks, "prlimit", f"--as={8 << 30}"]
    assert summary("phold --end 1", launcher=limited)["active_ranks"] == ranks


def test_many_runs_without_a_launcher_start_side_by_side():
    with ThreadPoolExecutor(12) as pool:
        reports = list(pool.map(summary, 120 * ["phold --objects 8 --end 1"]))
    assert all(answer(report) == oracle("phold --objects 8 --end 1") for report in reports)
