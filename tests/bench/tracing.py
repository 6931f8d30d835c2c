"""Benchmarks of writing and comparing traces."""
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from measure import BUILD, ROOT, Summary, alternate, lazywarp, median_of, mpirun, output_of, print_table
from yardstick import WORKLOADS


def run_afresh(option: str, ranks: int) -> Summary:
    """Deleting an earlier trace is no part of the cost."""
    for path in option.split()[1:2]:
        Path(path).unlink(missing_ok=True)
    return lazywarp(f"{WORKLOADS['standard'].words()} {option}", mpirun(ranks))


def tracing(rounds: int) -> None:
    """The time of standard with every event traced, as a ratio to the untraced time"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for ranks in (1, 2):
            options = {"none": "", "plain": f"--trace {folder}/a.h5",
                       "compressed": f"--trace {folder}/b.h5 --trace-compress"}
            runs = alternate({name: partial(run_afresh, option, ranks) for name, option in options.items()}, rounds)
            rows += [[ranks, name, *(median_of(runs[name], key) / median_of(runs["none"], key)
                                     for key in ("run_seconds", "wall_seconds")),
                      Path(options[name].split()[1]).stat().st_size >> 20] for name in ("plain", "compressed")]
    print_table(["Ranks", "Trace", "run_seconds", "From start to exit", "MB"], rows)


def diff(_rounds: int) -> None:
    """trace diff of two traces of 100 million events; it needs 10 GB of disk"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        words = replace(WORKLOADS["standard"], end=765).words()
        events = lazywarp(f"{words} --trace {folder}/a.h5", mpirun(2))["committed"]
        for name, options in (("equal", "--placement round-robin"), ("unequal near the end", "--end 764.99")):
            Path(folder, "b.h5").unlink(missing_ok=True)
            lazywarp(f"{words} {options} --trace {folder}/b.h5", mpirun(2))
            output_of(["time", "--quiet", "--output", f"{folder}/time", "--format", "%e %M", BUILD / "lazywarp",
                       "trace", "diff", f"{folder}/a.h5", f"{folder}/b.h5"], status=int(name != "equal"))
            seconds, kilobytes = Path(folder, "time").read_text().split()
            rows.append([name, events, round(float(seconds)), int(kilobytes) >> 10])
    print_table(["Traces", "Events", "Seconds", "MB"], rows)


def python_reading(_rounds: int) -> None:
    """The Python package on a trace of 100 million events; it needs 6 GB of disk"""
    ways = {"`target`, whole": "trace.events(['target'])",
            "`time`, in chunks": "max(chunk['time'].max() for chunk in trace.chunks('events', ['time']))",
            "a hundredth of the time, all columns": "trace.events(start=100, end=107.65)"}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        lazywarp(f"{replace(WORKLOADS['standard'], end=765).words()} --trace {folder}/t.h5", mpirun(2))
        for name, code in ways.items():
            script = ("import sys; sys.path.insert(0, sys.argv[1]); import lazywarp\n"
                      f"trace = lazywarp.open(sys.argv[2]); {code}")
            output_of(["time", "--output", f"{folder}/time", "--format", "%e %M", sys.executable, "-B", "-c", script,
                       ROOT / "core/python", f"{folder}/t.h5"])
            seconds, kilobytes = Path(folder, "time").read_text().split()
            rows.append([name, float(seconds), round(int(kilobytes) * 1024 / 1e6)])
    print_table(["Reading", "Seconds", "MB"], rows)
