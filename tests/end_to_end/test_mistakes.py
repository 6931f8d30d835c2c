"""Models that leak, stick, crash or do not fit are named as such, and no file is lost."""
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import time

import h5py
import pytest
from conftest import BUILD, ENVIRONMENT, STAY, answer, command, execute, matching, oracle, run, running, summary

OVERLOAD = """[[station]]
name = "a"
service = { distribution = "exponential", mean = 1 }
arrivals = { distribution = "exponential", mean = 0.001 }
"""


@pytest.mark.parametrize("ranks", [None, 2])
def test_leaks_and_deadlocks_are_counted_and_placed(ranks):
    notes = " ".join(summary("leak", ranks)["notes"])
    assert "1 process ended holding a server, with no release: 1 at object 0." in notes
    assert "499 processes will wait for ever: 499 at object 0." in notes
    assert "2 processes will wait for ever, in a deadlock: 1 at object 0, 1 at object 1." in " ".join(
        summary("deadlock", ranks)["notes"])


@pytest.mark.parametrize("model, ranks, number, message", [
    ("spin", None, signal.SIGINT, "in process Spinner 0.0 does not return"),
    ("spin", 2, signal.SIGUSR1, "in process Spinner 0.0 does not return"),
    ("loop", None, signal.SIGTERM, "object 0 (Looper) at time 3 on event Tick does not return")])
def test_a_signal_ends_an_endless_event_and_names_it(tmp_path, model, ranks, number, message):
    with running(model, ranks, tmp_path) as job:
        time.sleep(2)
        job.send_signal(number)
        assert message in job.communicate(timeout=30)[1] and job.returncode != 0


def test_a_delay_below_the_resolution_of_the_time_is_named_while_the_run_goes_on(tmp_path):
    with running("stuck --json", None, tmp_path) as job:
        note = job.stderr.readline()
        assert re.search(r"stands still at 1000000000: object 0 \(Stuck\).*1e-08 is below the resolution", note)
        job.send_signal(signal.SIGTERM)
        assert json.loads(job.communicate(timeout=30)[0])["notes"] == [note.removeprefix("note: ").strip()]


@pytest.mark.parametrize("model, ranks, message", [
    ("crash", None, "object 3 (Crasher) at time 5 on event Tick crashed with an abort"),
    ("crash", 2, "The event was speculative"),
    ("overflow", None, "at time 2 on event Tick crashed with a bad address or a stack overflow. This was not spec")])
def test_a_crash_says_where_it_was(model, ranks, message):
    done = run(model, ranks)
    assert done.returncode != 0 and message in done.stderr


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_queue_that_grows_counts_as_memory_and_is_named(tmp_path, ranks):
    (tmp_path / "n.toml").write_text(OVERLOAD)
    done = run(f"network {tmp_path}/n.toml --end 3000 --memory 1M", ranks)
    assert done.returncode == 1 and re.search(r"grow without bound: \d+ at object 0 'a'", done.stderr)
    report = summary(f"network {tmp_path}/n.toml --end 3", ranks)
    assert report["peak_memory_bytes"] > 2500 * 80 and "grow without bound" in " ".join(report["notes"])


def test_a_model_that_cannot_fit_is_refused_at_once():
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    done = run("phold --objects 4000000000", preexec_fn=cap)
    assert done.returncode == 2 and "need at least 119.3G" in done.stderr


def test_a_failure_on_one_rank_after_the_run_ends_all():
    done = run("talk", 2)
    assert done.returncode != 0 and "out of memory" in done.stderr


def test_a_process_that_comes_back_is_not_taken_for_a_stale_copy():
    report = matching("bounce --end 1000", STAY, 2)
    assert report["migrations"] > 10_000 and report["gvt_rounds"] < report["migrations"] / 5


def test_the_answer_does_not_depend_on_fused_arithmetic():
    assert answer(json.loads(execute([BUILD / "tests/mistakes_fused", "draws", "--json"]).stdout)) == oracle("draws")


@pytest.mark.parametrize("option", ["--trace", "--checkpoint"])
def test_a_second_run_may_not_write_the_same_file(tmp_path, option):
    with running(f"phold --end 1e9 --work-ns 9000 {option} {tmp_path}/f", 2, tmp_path / "f.lazywarp-lock") as job:
        for words in [f"phold {option} {tmp_path}/f"] + [f"trace recover {tmp_path}/f"] * (option == "--trace"):
            done = run(words)
            assert done.returncode == 2 and "another run is writing" in done.stderr
        job.send_signal(signal.SIGUSR1)
        job.communicate(timeout=60)
        assert job.returncode == 0
    assert os.listdir(tmp_path) == ["f"]
    assert option != "--trace" or run(f"trace summary {tmp_path}/f").returncode == 0


def test_a_closed_pipe_does_not_cost_the_checkpoint(tmp_path):
    with subprocess.Popen(command(f"print --checkpoint {tmp_path}/c"), env=ENVIRONMENT, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as job:
        job.stdout.readline()
        job.stdout.close()
        assert job.wait(timeout=60) == 1 and b"cannot write to standard output" in job.stderr.read()
    assert "give a later --end" in run(f"print --end 1 --resume {tmp_path}/c").stderr


def under_strace(folder, *options):
    """A run that writes a trace and a checkpoint, and the system calls that it has made."""
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    folder.mkdir(exist_ok=True)
    done = execute(["strace", "-y", *options, "-o", folder / "calls",
                    *command("phold --end 2 --trace t.h5 --checkpoint c")], cwd=folder)
    if "ptrace" in done.stderr.lower():
        pytest.skip("processes cannot be traced here")
    return done, (folder / "calls").read_text()


def test_files_and_their_folder_are_synced_before_anything_is_deleted(tmp_path):
    _, calls = under_strace(tmp_path, "-e", "trace=fsync,rename,renameat,unlink,unlinkat")
    folder = rf"fsync\(\d+<{re.escape(str(tmp_path))}>\)"
    assert re.search(rf"fsync\(.*draft>\).*\nrename.*\n{folder}", calls)
    assert re.search(rf"fsync\(.*trace.h5>\).*\nrename.*\n{folder}", calls.partition("rank-0")[0])


def test_a_disk_that_is_found_full_at_any_sync_fails_the_run_and_loses_no_events(tmp_path):
    _, calls = under_strace(tmp_path, "-e", "trace=fsync,pwrite64,close")
    # A network file system tells only the descriptor that wrote, such as HDF5's.
    assert re.search(r'pwrite64\((\d+<.*trace.h5>), "\\211HDF.*\nfsync\(\1\)', calls)
    for sync in range(1, calls.count("fsync(") + 1):
        folder = tmp_path / str(sync)
        done, _ = under_strace(folder, "-e", "trace=fsync", "-e", f"inject=fsync:error=ENOSPC:when={sync}")
        assert done.returncode == 1 and done.stderr.count("No space left on device") == 1
        assert run(f"trace recover {folder}/t.h5").returncode == 0
        with h5py.File(folder / "t.h5") as kept, h5py.File(tmp_path / "t.h5") as whole:
            assert list(kept["events/time"]) == list(whole["events/time"])


def test_a_program_can_use_hdf5_itself_after_a_traced_run(tmp_path):
    assert execute([BUILD / "tests/own_hdf5"], cwd=tmp_path).returncode == 0
    with h5py.File(tmp_path / "own.h5") as own:
        assert own["answer"][()] == 42
