"""What large objects cost Time Warp."""
import statistics
from functools import partial

from measure import (Summary, alternate, lazywarp, limit, median_of, mpirun, print_table, require_one_answer, speed,
                     speed_ratio)

SHAPES = [("shapes", "queues --length 10 --end 1000"), ("shapes", "queues --length 100 --end 1000"),
          ("shapes", "queues --length 1000 --end 1000"), ("shapes", "tables --length 200 --end 400"),
          ("shapes", "tables --length 2000 --end 400"), ("shapes", "routers --end 600"),
          ("markets", "books --end 600"), ("markets", "caches --end 600")]


def run_shape(program: str, words: str, launcher: list[str]) -> Summary:
    return lazywarp(words, launcher, f"tests/bench/{program}")


def shapes(rounds: int) -> None:
    """Models with long lines and containers: two ranks as a share of two sequential runs side by side"""
    rows = []
    for program, words in SHAPES:
        runs = alternate({"limit": partial(limit, words, f"tests/bench/{program}"),
                          "timewarp": partial(run_shape, program, words + " --engine timewarp", mpirun(2))}, rounds)
        require_one_answer(words, runs)
        rows.append([f"`{words}`", *(statistics.median(map(speed, series)) / 1e6 for series in runs.values()),
                     speed_ratio(runs["timewarp"], runs["limit"]),
                     median_of(runs["timewarp"], "rolled_back") / median_of(runs["timewarp"], "committed")])
    print_table(["Model", "Limit, million events/s", "2 ranks", "Share", "Undone for each event"], rows)
    words = "phold --objects 1024 --start-events 4 --end 2000 --state-bytes "
    runs = alternate({size: partial(lazywarp, words + size, mpirun(2)) for size in ("0", "8192")}, rounds)
    print(f"PHOLD with 8 KB of state keeps {speed_ratio(runs['8192'], runs['0']):.2f} of its speed.\n")


def windows(rounds: int) -> None:
    """What running object by object gains on one rank: a model with its lookahead declared, to the same without"""
    rows = []
    for events in (3, 6, 15, 60):
        words = f"bulky --length {events} --end {450 / events}"
        runs = alternate({"by time": partial(run_shape, "shapes", words + " --undeclared", []),
                          "by object": partial(run_shape, "shapes", words, [])}, rounds)
        require_one_answer(words, runs)
        rows.append([round(events / 1.5), speed_ratio(runs["by object"], runs["by time"])])
    print_table(["Events for each object in a lookahead", "Speed"], rows)


def shape_memory(_rounds: int) -> None:
    """How the resident memory of those models on two ranks grows with ten times the end time"""
    rows = []
    for program, words in SHAPES:
        short, long = (run_shape(program, words + zero, mpirun(2))["rss_bytes"] for zero in ("", "0"))
        rows.append([f"`{words}`", short >> 20, long / short])
    print_table(["Model", "MB", "With ten times the end"], rows)
