"""Benchmarks of replications."""
import math
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import (BUILD, ROOT, alternate, lazywarp, limit, median_of, mpirun, output_of, print_table,
                     require_one_answer, speed_ratio)

NETWORK = f"network {ROOT}/models/examples/web_service.toml"


def replications(rounds: int) -> None:
    """A hundred replications on two ranks, as a share of the limit; and the fixed cost of one"""
    words = f"{NETWORK} --end 30000 --replications 100"
    runs = alternate({"limit": partial(limit, words), "2 ranks": partial(lazywarp, words, mpirun(2))}, rounds)
    require_one_answer(words, runs)
    print_table(["Seconds", "Share"], [[median_of(runs["2 ranks"], "run_seconds"),
                                        speed_ratio(runs["2 ranks"], runs["limit"])]])
    tiny = {"phold, one object": "phold --objects 1", "network, three stations": NETWORK}
    print_table(["Model", "ms for each replication"],
                [[name, statistics.median(lazywarp(f"{model} --end 1 --replications 5000", [])["run_seconds"] / 5
                                          for _ in range(rounds))] for name, model in tiny.items()])


def coverage(_rounds: int) -> None:
    """How often the 95% interval covers theory, in 1,000 experiments of 10 replications of M/M/1 at a load of 0.5"""
    theory = {"s.mean_wait": 1, "s.utilization": 0.5, "s.wait_p95": 2 * math.log(10), "s.wait_p99": 2 * math.log(50)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mm1.toml"
        path.write_text('[[station]]\nname = "s"\nservice = { distribution = "exponential", mean = 1 }\n'
                        'arrivals = { distribution = "exponential", mean = 2 }\n')
        points = [lazywarp(f"network {path} --warm-up 100 --end 20100 --replications 10 --seed {1 + 10 * number}", [])
                  for number in range(1000)]
    print_table(["Result", "Covered, %", "Mean ÷ theory"],
                [[name, sum(run["intervals"][name][0] <= value <= run["intervals"][name][1] for run in points) / 10,
                  f"{statistics.mean(run['results'][name] for run in points) / value:.4f}"]
                 for name, value in theory.items()])


def mean_wait_of_mmc(servers: int, load: float) -> float:
    """By Erlang's C formula, for arrivals at a rate of 1."""
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking / (1 - load / servers * (1 - blocking)) * load / (servers - load)


def paired_coverage(_rounds: int) -> None:
    """How often the interval of the difference between M/M/3 and M/M/2 covers theory, in 1,000 experiments of 10"""
    truth = mean_wait_of_mmc(3, 1.2) - mean_wait_of_mmc(2, 1.2)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mmc.toml"
        for common in ("false", "true"):
            path.write_text(f'common_random_numbers = {common}\n[[station]]\nname = "s"\narrivals.rate = 1\n'
                            'service = { distribution = "exponential", mean = 1.2 }\n')
            words = f"network {path} --warm-up 100 --end 3100 --replications 10 --sweep s.servers=2,3"
            gaps = [lazywarp(f"{words} --baseline s.servers=2 --seed {1 + 10 * number}", [])
                    ["sweep"][1]["differences"]["s.mean_wait"] for number in range(1000)]
            rows.append([common, sum(gap["low"] <= truth <= gap["high"] for gap in gaps) / 10,
                         statistics.mean(gap["high"] - gap["low"] for gap in gaps) / -truth])
    print_table(["Common random numbers", "Covered, %", "Width ÷ difference"], rows)


def steps(_rounds: int) -> None:
    """What a step of a session costs"""
    print_table(["Ranks", "Microseconds for a step"],
                [[ranks, float(output_of([*mpirun(ranks), BUILD / "tests/bench/steps"]))] for ranks in (1, 2)])
