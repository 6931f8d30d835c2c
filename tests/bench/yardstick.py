"""Speed as a ratio to plain_phold.cpp in the same run, and memory against the end time."""
import json
from dataclasses import dataclass, replace
from functools import partial

from measure import (BUILD, Summary, alternate, lazywarp, median_of, mpirun, output_of, print_table, speed,
                     speed_ratio)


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

    def baseline(self) -> Summary:
        arguments = [self.objects, self.start_events, self.remote, self.lookahead, self.end]
        summary: Summary = json.loads(output_of([BUILD / "tests/bench/plain_phold", *arguments]))
        return summary


WORKLOADS = {
    "standard": Workload(8192, 16, 0.25, 0.1, 60),
    "zero": Workload(1024, 4, 0.5, 0, 2000),
    "tight": Workload(64, 1, 0.9, 0, 100_000),
    "large": Workload(1_048_576, 1, 0.25, 0.1, 8),
}


def yardstick(rounds: int) -> None:
    """The four workloads against the baseline"""
    rows = []
    for name, workload in WORKLOADS.items():
        runs = alternate({"baseline": workload.baseline,
                          "sequential": partial(lazywarp, workload.words(), mpirun(1)),
                          "timewarp": partial(lazywarp, workload.words(), mpirun(2))}, rounds)
        efficiency = median_of(runs["timewarp"], "committed") / median_of(runs["timewarp"], "processed")
        rows.append([name, max(map(speed, runs["baseline"])) / 1e6, speed_ratio(runs["sequential"], runs["baseline"]),
                     speed_ratio(runs["timewarp"], runs["baseline"]), f"{efficiency:.0%}"])
    print_table(["Workload", "Baseline, M events/s", "Sequential", "Time Warp, 2 ranks", "Efficiency"], rows)


def memory(rounds: int) -> None:
    """Peak memory of two ranks as the end time grows tenfold"""
    rows = []
    for name, workload in WORKLOADS.items():
        runs = alternate({"short": partial(lazywarp, workload.words(), mpirun(2)),
                          "long": partial(lazywarp, replace(workload, end=10 * workload.end).words(), mpirun(2))},
                         min(rounds, 1))
        short, long = (median_of(runs[length], "rss_bytes") / 2**20 for length in ("short", "long"))
        rows.append([name, round(short), round(long), long / short])
    print_table(["Workload", "MB", "MB at 10 times the end", "Ratio"], rows)


def oversubscription(rounds: int) -> None:
    """More ranks than cores, and more logical processes, against two ranks on standard"""
    words = WORKLOADS["standard"].words()
    runs = alternate({"2 ranks": partial(lazywarp, words, mpirun(2)),
                      "2 ranks, 8 LPs each": partial(lazywarp, words + " --lps-per-rank 8", mpirun(2)),
                      "8 ranks": partial(lazywarp, words, mpirun(8)),
                      "8 ranks, mpirun's yielding off":
                          partial(lazywarp, words, [*mpirun(8), "--mca", "mpi_yield_when_idle", "0"])}, rounds)
    print_table(["Run", "Speed"], [[name, speed_ratio(runs[name], runs["2 ranks"])] for name in runs])
