"""Reruns the papers' experiments, prints their tables, and draws the plots of docs/reference/papers.md."""
from dataclasses import dataclass, field
from functools import partial

import matplotlib
from matplotlib.figure import Figure
from measure import ROOT, alternate, lazywarp, median_of, mpirun, print_table

QUEUES = ["auto", "binary-heap", "skew-heap", "improved-skew-heap", "splay-tree", "calendar-queue", "lazy-queue",
          "speedes"]
TORI = {size: f"--size {size} --end {24_000_000 // size**2}" for size in (16, 64, 256)}
DENSITIES = {density: f"--density {density} --end {800 // density + 400}" for density in (1, 4, 32)}


def choices(option: str, *values: str) -> dict[str, str]:
    return {value: f"--{option} {value}" for value in values}


@dataclass
class Experiment:
    """Each series is run at each point, on top of `words`."""
    name: str
    words: str
    x_label: str
    points: dict[int, str]
    series: dict[str, str]
    ranks: int = 2
    keys: list[str] = field(default_factory=list)  # to print beside the time

    def run(self, rounds: int) -> None:
        runs = {x: alternate({name: partial(lazywarp, f"{self.words} {point} {options}",
                                            mpirun(1 if name == "sequential" else self.ranks))
                              for name, options in self.series.items()}, rounds) for x, point in self.points.items()}
        milliseconds = {name: [1000 * median_of(runs[x][name], "run_seconds") for x in runs] for name in self.series}
        rows = [[f"{name}, ms", *(round(time) for time in times)] for name, times in milliseconds.items()]
        rows += [[f"{name}, {key}", *(round(median_of(runs[x][name], key)) for x in runs)]
                 for key in self.keys for name in self.series]
        print_table([f"{self.name}, by {self.x_label}", *map(str, runs)], rows)
        self.plot(milliseconds)

    def plot(self, milliseconds: dict[str, list[float]]) -> None:
        axes = Figure(figsize=(5.6, 2.6), layout="constrained").subplots()
        for name, times in milliseconds.items():
            axes.plot([str(x) for x in self.points], times, marker="o", label=name)
        axes.set(xlabel=self.x_label, ylabel="run time, ms")
        everything = [time for times in milliseconds.values() for time in times]
        if max(everything) > 10 * min(everything):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.1 * max(everything))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "lazywarp"}):
            axes.figure.savefig(ROOT / f"docs/images/{self.name}.svg", metadata={"Date": None})


EXPERIMENTS = [
    Experiment("state-saving", "torus", "torus size", TORI, choices("state-saving", "lazy", "eager", "periodic")),
    Experiment("calendars", "torus", "torus size", {size: TORI[size] for size in (16, 64)}
               | {128: "--size 128 --end 400"}, choices("calendar", "lazy-hybrid", "hybrid", "list")),
    Experiment("queues", "phold --objects 256", "pending events",
               {256 * n: f"--start-events {n} --end {4096 // n}" for n in (1, 16, 256)}, choices("queue", *QUEUES)),
    Experiment("migration", "torus", "torus size", TORI, choices("migration", "aggressive", "standard"),
               keys=["rollbacks"]),
    Experiment("gvt", "torus", "torus size", TORI, choices("gvt", "lazy", "eager"), keys=["gvt_rounds"]),
    Experiment("cancellation", "phold --remote 0.9 --lookahead 0", "objects",
               {n: f"--objects {n} --end {1_000_000 // n}" for n in (16, 64, 1024)},
               choices("cancel-via", "rma", "messages"), keys=["rolled_back"]),
    *(Experiment(f"engines-{discipline}", f"hypercube --discipline {discipline}", "density", DENSITIES,
                 choices("engine", "sequential", "timewarp", "null-message", "deadlock-recovery"))
      for discipline in ("fcfs", "priority", "preemptive")),
    Experiment("state-size", "hypercube", "bytes of state", {n: f"--state-bytes {n}" for n in (0, 512, 2048, 8192)},
               choices("engine", "sequential", "timewarp")),
    Experiment("cancelback", "flow --optimism unlimited --end 500", "memory, KB",
               {n: f"--memory {n}K" for n in (128, 256, 512, 1024)}, choices("calendar", "lazy-hybrid", "list"),
               ranks=3, keys=["cancelbacks"]),
    Experiment("sharks", "sharks --sharks 512 --fish 512 --end 10000", "sectors",
               {n: f"--sectors {n}" for n in (128, 256, 512)}, choices("sharing", "stm", "messages"),
               keys=["processed", "rolled_back"]),
    Experiment("syncsim", "relay --work-ns 5000", "objects",
               {n: f"--objects {n} --end {300_000 / n}" for n in (100, 1000, 10_000)},
               choices("engine", "sequential", "syncsim", "simglobal", "timewarp"), keys=["rolled_back"]),
]


def papers(rounds: int) -> None:
    """The papers' experiments; it also redraws the plots in docs/images"""
    for experiment in EXPERIMENTS:
        experiment.run(rounds)
