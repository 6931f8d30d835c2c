"""Benchmarks of replications."""
import math
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import ROOT, alternate, lazywarp, limit, median_of, mpirun, print_table, require_one_answer, speed_ratio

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
