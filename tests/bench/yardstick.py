"""Speed as a ratio to plain_phold.cpp in the same run, and how speed and memory scale."""
import json
import shlex
import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from fabrics import write_cases
from measure import (BUILD, Summary, alternate, lazywarp, limit, median_of, mpirun, output_of, print_table,
                     require_one_answer, speed, speed_ratio, two_hosts)


@dataclass(frozen=True)
class Workload:
    objects: int
    start_events: int
    remote: float
    lookahead: float
    end: float

    def words(self) -> str:
        return (f"phold --objects {self.objects} --start-events {self.start_events} --remote {self.remote} "
                f"--lookahead {self.lookahead} --end {self.end}")

    def run_other(self, command: Sequence[object]) -> Summary:
        summary: Summary = json.loads(output_of([*command, *astuple(self)]))
        return summary


WORKLOADS = {
    "standard": Workload(8192, 16, 0.25, 0.1, 60),
    "zero": Workload(1024, 4, 0.5, 0, 2000),
    "tight": Workload(64, 1, 0.9, 0, 100_000),
    "large": Workload(1_048_576, 1, 0.25, 0.1, 8),
}


def yardstick(rounds: int, peers: dict[str, str]) -> None:
    """The four workloads against the baseline"""
    columns = []
    for workload in WORKLOADS.values():
        # The peers take so long that they get a third of the end time.
        shorter = replace(workload, end=round(workload.end / 3))
        runs = alternate({"baseline": partial(workload.run_other, [BUILD / "tests/bench/plain_phold"]),
                          "sequential": partial(lazywarp, workload.words(), mpirun(1)),
                          "2 ranks": partial(lazywarp, workload.words() + " --placement auto", mpirun(2)),
                          **{name: partial(shorter.run_other, shlex.split(peers[name])) for name in peers}}, rounds)
        columns.append([max(map(speed, runs["baseline"])) / 1e6,
                        *(speed_ratio(runs[name], runs["baseline"]) for name in ("sequential", "2 ranks", *peers))])
    labels = ["Baseline, million events/s", "lazywarp, sequential", "lazywarp, 2 ranks", *peers]
    print_table(["", *WORKLOADS], list(zip(labels, *columns)))


def shares(rounds: int) -> None:
    """Two ranks with default options, as a share of two sequential runs side by side"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        models = {f"fabric, {name}": ("lazywarp", words) for name, words in write_cases(Path(folder)).items()}
        models |= {name: ("lazywarp", WORKLOADS[name].words()) for name in ("standard", "large", "zero")}
        models |= {name: ("tests/bench/shapes", name) for name in ("routers", "shuffled")}
        models["torus --size 256"] = ("lazywarp", "torus --size 256")
        for name, (program, words) in models.items():
            runs = alternate({"limit": partial(limit, words, program),
                              "2 ranks": partial(lazywarp, words + " --placement auto", mpirun(2), program)}, rounds)
            require_one_answer(words, runs)
            each = [speed(run) / speed(both) for run, both in zip(runs["2 ranks"], runs["limit"])]
            at_once = median_of(runs["2 ranks"], "committed_at_once") / median_of(runs["2 ranks"], "committed")
            rows.append([name, statistics.median(each), min(each), max(each), at_once])
    print_table(["Workload", "Share", "Least", "Most", "Committed at once"], rows)


def parallelism(rounds: int) -> None:
    """Other ways to run standard, as ratios to two ranks on one host; and the speed-up with costly events"""
    words = WORKLOADS["standard"].words()
    yielding = [*mpirun(8), "--mca", "mpi_yield_when_idle"]
    runs = alternate({"2 ranks": partial(lazywarp, words, mpirun(2)),
                      "8 ranks, default options": partial(lazywarp, words + " --placement auto", mpirun(8)),
                      "8 ranks, with mpirun's yielding": partial(lazywarp, words, [*yielding, "1"]),
                      "8 ranks, without it": partial(lazywarp, words, [*yielding, "0"]),
                      "2 hosts over TCP, one rank each": partial(lazywarp, words, two_hosts()),
                      "2 ranks with 8 logical processes each":
                          partial(lazywarp, words + " --lps-per-rank 8", mpirun(2))}, rounds)
    rows = [[name, speed_ratio(runs[name], runs["2 ranks"])] for name in list(runs)[1:]]
    words = replace(WORKLOADS["standard"], end=1.5).words() + " --work-ns 10000"
    runs = alternate({str(ranks): partial(lazywarp, words, mpirun(ranks)) for ranks in (1, 2)}, rounds)
    rows.append(["`--work-ns 10000`, 2 ranks against sequential", speed_ratio(runs["2"], runs["1"])])
    print_table(["Run", "Speed"], rows)


def delay(rounds: int) -> None:
    """standard on two hosts with a delay each way, as a ratio to the speed without"""
    words = WORKLOADS["standard"].words()
    runs = alternate({us: partial(lazywarp, words, two_hosts("-x", f"LAZYWARP_DELAY_US={us}"), "tests/bench/delayed")
                      for us in ("0", "200", "500", "1000")}, rounds)
    require_one_answer(words, runs | {"sequential": [lazywarp(words, [])]})
    print_table(["Delay, µs", "Speed", "Efficiency"],
                [[name, speed_ratio(series, runs["0"]), median_of(series, "committed") / median_of(series, "processed")]
                 for name, series in runs.items()])


def memory(_rounds: int) -> None:
    """Resident memory over two ranks, and how it grows with the end time and the number of objects"""
    rows = []
    for name, workload in WORKLOADS.items():
        plain = lazywarp(workload.words(), mpirun(2))
        for grown in ("end", "objects") if name == "large" else ("end",):
            run = lazywarp(replace(workload, **{grown: 10 * getattr(workload, grown)}).words(), mpirun(2))
            rows.append([name, plain["rss_bytes"] >> 20, grown,
                         *(run[key] / plain[key] for key in ("rss_bytes", "run_seconds"))])
    print_table(["Workload", "MB", "With ten times the", "Memory", "Time"], rows)


def many_ranks(_rounds: int) -> None:
    """Messages and memory for each of up to 4,096 in-process ranks"""
    print(output_of([BUILD / "tests/bench/many_ranks", 64, 1024, 4096]), flush=True)
