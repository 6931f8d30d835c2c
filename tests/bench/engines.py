"""Benchmarks that compare the engines."""
from functools import partial

from measure import alternate, lazywarp, median_of, mpirun, print_table, speed_ratio

ENGINES = ["timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery"]


def relay(rounds: int) -> None:
    """relay with a million objects on 2 ranks, against the batch size r"""
    choices = ["timewarp", *(f"{engine} {batch}" for engine in ("syncsim", "simglobal")
                             for batch in ("--batch 250", "--batch 1000", ""))]
    rows: dict[str, list[object]] = {choice: [choice] for choice in choices}
    for work, end in ((0, 2), (5000, 4)):
        words = f"relay --objects 1000000 --work-ns {work} --end {end} --engine "
        runs = alternate({choice: partial(lazywarp, words + choice, mpirun(1 if choice == "sequential" else 2))
                          for choice in ["sequential", *choices]}, rounds)
        for choice in choices:
            rows[choice].append(speed_ratio(runs[choice], runs["sequential"]))
            if work:
                rows[choice] += [round(median_of(runs[choice], "rollbacks")),
                                 round(median_of(runs[choice], "rss_bytes")) >> 20]
    print_table(["Engine", "Speed-up, no work", "Speed-up, 5 µs", "Rollbacks", "MB"], list(rows.values()))


def engines(rounds: int) -> None:
    """The speed of each engine on 2 ranks, as a ratio to the sequential engine's"""
    rows = []
    for model in ("phold --objects 8192 --start-events 16 --end 15", "phold --lookahead 0 --end 200",
                  "phold --lookahead 0 --whole-delays --end 200", "phold --work-ns 5000 --end 40",
                  "torus --size 64 --end 2000", "hypercube --dimension 8 --end 200", "relay --work-ns 5000 --end 10"):
        runs = alternate({engine: partial(lazywarp, f"{model} --engine {engine}", mpirun(1 + (engine in ENGINES)))
                          for engine in ["sequential", *ENGINES]}, rounds)
        rows.append([f"`{model}`", *(speed_ratio(runs[engine], runs["sequential"]) for engine in ENGINES)])
    print_table(["Model", *ENGINES], rows)
