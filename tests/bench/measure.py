"""Runs programs for the benchmarks, and prints tables."""
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests/support"))
BUILD = Path(os.environ.get("LAZYWARP_BUILD", ROOT / "build"))
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")

Summary = dict[str, Any]


def output_of(command: Sequence[object], status: int = 0) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, env=ENVIRONMENT, text=True, capture_output=True, timeout=3600, check=False)
    if done.returncode != status:
        raise SystemExit(f"{shlex.join(words)} failed:\n{done.stderr}")
    return done.stdout


def mpirun(ranks: int) -> list[str]:
    return ["mpirun", "--oversubscribe", "-n", str(ranks)]


def two_hosts(*options: str) -> list[str]:
    """One rank on each of two hosts that talk over TCP. Needs root."""
    return [str(ROOT / "tests/support/two-hosts"), "-n", "2", "--map-by", "node", *options]


def lazywarp(words: str, launcher: Sequence[str], program: str = "lazywarp") -> Summary:
    """The JSON summary, with `wall_seconds` and `rss_bytes`: the peak resident memory, summed over ranks.

    Objects move only if `words` ask for it, so that a comparison of protocols stays one.
    """
    if "--placement" not in words:
        words += " --placement model"
    with tempfile.NamedTemporaryFile("r") as sizes:
        meter = ["time", "--append", "--output", sizes.name, "--format", "%M"]
        command = [*launcher, *meter, BUILD / program, *shlex.split(words), "--json", "--progress", "0"]
        begun = time.perf_counter()
        summary: Summary = json.loads(output_of(command))
        summary["wall_seconds"] = time.perf_counter() - begun
        summary["rss_bytes"] = 1024 * sum(map(int, sizes.read().split()))
    return summary


def speed(summary: Summary) -> float:
    return float(summary["committed"] / summary["run_seconds"])


def limit(words: str, program: str = "lazywarp") -> Summary:
    """Two sequential runs at once, each on a core of its own, as if they were one."""
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda core: lazywarp(words, ["taskset", "-c", str(core)], program),
                             sorted(os.sched_getaffinity(0))[:2]))
    return runs[0] | {"run_seconds": runs[0]["committed"] / sum(map(speed, runs))}


def alternate(runs: dict[str, Callable[[], Summary]], rounds: int) -> dict[str, list[Summary]]:
    """Takes turns, so that a drift in the machine's speed touches all alike."""
    results: dict[str, list[Summary]] = {name: [] for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            results[name].append(run())
    return results


def require_one_answer(words: str, runs: dict[str, list[Summary]]) -> None:
    if len({run["digest"] for series in runs.values() for run in series}) > 1:
        raise SystemExit(f"{words} gave more than one answer")


def speed_ratio(runs: Sequence[Summary], references: Sequence[Summary]) -> float:
    return statistics.median(speed(run) / speed(reference) for run, reference in zip(runs, references))


def median_of(runs: Sequence[Summary], key: str) -> float:
    return float(statistics.median(run[key] for run in runs))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, as the docs have it."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)
