"""Starts the built programs under mpirun. CTest says where they are."""
import functools
import json
import os
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

SOURCE = Path(__file__).parents[2]
sys.path.append(str(SOURCE / "tests/support"))
BUILD = Path(os.environ.get("LAZYWARP_BUILD", SOURCE / "build"))
TWO_HOSTS = Path(__file__).parents[1] / "support" / "two-hosts"
TEST_MODELS = {"gossip", "chain", "parcels", "flood", "faulty", "workshop", "scribble", "bank", "warehouse",
               "fairground", "campus"}
MISTAKES = {"leak", "deadlock", "spin", "stuck", "crash", "talk", "bounce", "overflow", "loop", "print", "draws"}
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                   OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_hwloc_base_binding_policy="none",
                   OMPI_MCA_odls_base_sigkill_timeout="0",
                   # The same for Open MPI 5.
                   PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe", PRTE_MCA_hwloc_default_binding_policy="none",
                   # Most of a start would go into searches for networks and devices.
                   OMPI_MCA_pml="ob1", HWLOC_COMPONENTS="-linuxio,-pci,-opencl,-gl",
                   LAZYWARP_PROGRAM=str(BUILD / "lazywarp"))
# By default objects may move, and ranks without a core or without a use sleep. This keeps all ranks at work.
STAY = "--placement model"
SECONDS_FOR_A_RUN = 60


def launching(ranks, launcher):
    """With neither `ranks` nor a `launcher`, a program runs without mpirun."""
    prefix = launcher or ([*shlex.split(os.environ.get("LAZYWARP_MPIRUN", "mpirun")), "-n", ranks] if ranks else [])
    return list(map(str, prefix))


def command(words, ranks=None, launcher=None):
    words = shlex.split(words)
    model = words[0] if words else ""
    program = BUILD / ("tests/test_models" if model in TEST_MODELS else "tests/mistakes" if model in MISTAKES
                       else "lazywarp")
    return [*launching(ranks, launcher), str(program), *words]


def execute(arguments, timeout=SECONDS_FOR_A_RUN, **options):
    with subprocess.Popen(arguments, env=ENVIRONMENT, text=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this lets mpirun end its ranks
            raise
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def run(words, ranks=None, launcher=None, **options):
    return execute(command(words, ranks, launcher), **options)


def summary(words, ranks=None, launcher=None):
    done = run(words + " --json", ranks, launcher)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def summaries(runs, ranks=None, launcher=None):
    """The same for several command lines, which run one after another in one job."""
    words = shlex.split(" --then ".join(f"{line} --json" for line in runs))
    done = execute([*launching(ranks, launcher), BUILD / "tests/test_models", *words], SECONDS_FOR_A_RUN * len(runs))
    assert done.returncode == 0, done.stderr
    reports, text = [], done.stdout
    while text := text.lstrip():
        report, end = json.JSONDecoder().raw_decode(text)
        reports.append(report)
        text = text[end:]
    assert len(reports) == len(runs)
    return reports


def answer(report):
    return {key: report[key] for key in ("digest", "committed", "results", "stop_reason")}


@functools.cache
def oracle(words):
    return answer(summary(words))


def matching(words, options="", ranks=None, launcher=None):
    """The summary of a run that has given the sequential engine's answer."""
    report = summary(f"{words} {options}", ranks, launcher)
    assert answer(report) == oracle(words)
    return report


def all_matching(runs, ranks=None, launcher=None):
    """The same for several pairs of words and options, in one job."""
    reports = summaries([f"{words} {options}" for words, options in runs], ranks, launcher)
    for (words, options), report in zip(runs, reports):
        assert answer(report) == oracle(words), f"{words} {options}"
    return reports


def ranks_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


@contextmanager
def running(words, ranks, until):
    """A job that has got as far as making the file `until`."""
    with subprocess.Popen(command(words, ranks), env=ENVIRONMENT, text=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            deadline = time.monotonic() + 60
            while not until.exists():
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.002)
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
            process.communicate(timeout=60)


def rows(path, table, *columns):
    with h5py.File(path) as trace:
        datasets = [trace[table][column] for column in columns]
        return list(zip(*((data.asstr() if data.dtype == object else data)[:].tolist() for data in datasets)))


@pytest.fixture(scope="session")
def two_hosts():
    """The launcher for two ranks on each of two hosts."""
    probe = execute([TWO_HOSTS, "-n", "4", "true"])
    if probe.returncode != 0:
        pytest.skip("cannot make network namespaces (needs root and iproute2): " + probe.stderr.strip())
    return [TWO_HOSTS, "-n", "4"]
