"""What --placement auto gains where the first placement is bad, and what it costs where nothing can be gained."""
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from measure import (ROOT, Summary, alternate, lazywarp, limit, median_of, mpirun, print_table, require_one_answer,
                     speed_ratio)
from yardstick import WORKLOADS

SHAPES = "tests/bench/shapes"
EXAMPLES = ROOT / "models/examples"
# Each takes about two seconds or more on one rank.
LONG_RUNS = {
    "phold": "phold --end 50000", "tight": replace(WORKLOADS["tight"], end=800_000).words(),
    "torus": "torus --end 3e6", "hypercube": "hypercube --end 150000", "flow": "flow --end 300000",
    "sharks": "sharks --end 2.5e6", "relay": "relay --end 12000",
    "epidemic": "epidemic --people 100000 --immunity 0 --contact-rate 0.3",
    "circuit": f"circuit {EXAMPLES}/accumulator.bench --cycles 5000000",
    "web_service": f"network {EXAMPLES}/web_service.toml --end 3e6",
    "central_server": f"network {EXAMPLES}/central_server.toml --end 3e6", "bounce": "bounce --end 2e6"}


def run_auto(words: str, program: str, ranks: int) -> Summary:
    return lazywarp(words + " --placement auto", mpirun(ranks), program)


def placement(rounds: int, netlists: Sequence[Path], edges: Sequence[Path]) -> None:
    """Two ranks as a share of two sequential runs side by side, with objects fixed and moving"""
    cases = [(name, SHAPES, name) for name in ("tiers", "shuffled", "front")]
    cases += [(path.stem, "lazywarp", f"circuit {path} --cycles 10000") for path in netlists]
    cases += [(path.stem, "lazywarp", f"epidemic {path} --immunity 0 --contact-rate 0.3") for path in edges]
    cases += [("a million people", "lazywarp", "epidemic --people 1000000 --immunity 0 --contact-rate 0.3 --end 20")]
    cases += [(name, "lazywarp", WORKLOADS[name].words()) for name in ("standard", "large")]
    cases += [("torus 256", "lazywarp", "torus --size 256")]
    rows = []
    for name, program, words in cases:
        runs = alternate({"limit": partial(limit, words, program),
                          "fixed": partial(lazywarp, words, mpirun(2), program),
                          "auto": partial(run_auto, words, program, 2)}, rounds)
        require_one_answer(words, runs)
        rows.append([name, speed_ratio(runs["fixed"], runs["limit"]), speed_ratio(runs["auto"], runs["limit"]),
                     speed_ratio(runs["auto"], runs["fixed"]),
                     *(round(median_of(runs["auto"], key)) for key in ("rebalances", "active_ranks"))])
    print_table(["Model", "Fixed", "Auto", "Auto to fixed", "Moves", "Ranks at the end"], rows)


@contextmanager
def busy_process() -> Iterator[None]:
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as process:
        try:
            yield
        finally:
            process.kill()


def folding(rounds: int) -> None:
    """The speed of 2, 4 and 8 ranks as a ratio to one, alone and beside a busy process"""
    counts = (2, 4, 8)
    rows = []
    for name, words in LONG_RUNS.items():
        program = SHAPES if name == "bounce" else "lazywarp"
        row: list[object] = [name]
        for is_crowded in (False, True):
            with busy_process() if is_crowded else nullcontext():
                runs = alternate({"1": partial(lazywarp, words, [], program),
                                  **{str(ranks): partial(run_auto, words, program, ranks) for ranks in counts}}, rounds)
            require_one_answer(words, runs)
            if not is_crowded:
                row.append(median_of(runs["1"], "run_seconds"))
            row += [speed_ratio(runs[str(ranks)], runs["1"]) for ranks in counts]
        rows.append(row)
    print_table(["Model", "Seconds on 1", *map(str, counts), *(f"{ranks}, busy" for ranks in counts)], rows)
