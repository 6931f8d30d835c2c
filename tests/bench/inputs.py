"""Models that read users' files: circuits against two other simulators, ties, and the cost of loading."""
import json
import random
import shlex
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from measure import BUILD, Summary, alternate, lazywarp, median_of, mpirun, output_of, print_table, speed_ratio
import netlists


def plain_circuit(netlist: Path, vectors: Path) -> Summary:
    summary: Summary = json.loads(output_of([BUILD / "tests/bench/plain_circuit", netlist, vectors]))
    return summary


def icarus_seconds(circuit: netlists.Circuit, vectors: Path, cycles: int) -> float:
    """For each cycle. Compiling and loading are left out, and it counts no transitions."""
    seconds = []
    for count in (1, cycles + 1):
        first = vectors.with_name("first")
        first.write_text("".join(vectors.read_text().splitlines(keepends=True)[:count]))
        vectors.with_name("c.v").write_text(circuit.verilog(str(first), count, "unit", counts_transitions=False))
        output_of(["iverilog", "-o", vectors.with_name("c.vvp"), vectors.with_name("c.v")])
        begun = time.perf_counter()
        output_of(["vvp", vectors.with_name("c.vvp")])
        seconds.append(time.perf_counter() - begun)
    return (seconds[1] - seconds[0]) / cycles


def circuit(rounds: int, paths: Sequence[Path]) -> None:
    """Speed on each --netlist, or on a generated multiplier, as a ratio to plain_circuit.cpp"""
    cycles = 4000
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        vectors, generated = Path(folder, "vectors"), Path(folder, "multiplier.bench")
        generated.write_text(netlists.multiplier(32).bench())
        for path in paths or [generated]:
            parsed = netlists.parse(path.read_text())
            vectors.write_text(parsed.vectors(cycles))
            words = shlex.join(["circuit", str(path), "--vectors", str(vectors)])
            runs = alternate({"baseline": partial(plain_circuit, path, vectors),
                              "sequential": partial(lazywarp, words, mpirun(1)),
                              "gates": partial(lazywarp, words + " --cluster 1", mpirun(1)),
                              "parallel": partial(lazywarp, words + " --placement auto", mpirun(2))}, rounds)
            baseline = runs.pop("baseline")
            for run in (run for series in runs.values() for run in series):
                if any(baseline[0][name] != value for name, value in run["results"].items()):
                    raise SystemExit(f"{path}: the results differ from the baseline's")
            seconds = median_of(baseline, "run_seconds")
            rows.append([path.stem, *(seconds / median_of(series, "run_seconds") for series in runs.values()),
                         seconds / cycles / icarus_seconds(parsed, vectors, 1000)])
    print_table(["Circuit", "One rank", "One rank, `--cluster 1`", "Two ranks", "Icarus Verilog"], rows)


def ties(rounds: int) -> None:
    """The speed of PHOLD with whole delays, as a ratio to that without"""
    rows = []
    for objects, end in ((1024, 20_000), (65_536, 300), (1_048_576, 20)):
        words = f"phold --objects {objects} --lookahead 1 --mean 2 --end {end}"
        ratios = []
        for ranks in (1, 2):
            runs = alternate({flag: partial(lazywarp, words + flag, mpirun(ranks))
                              for flag in ("", " --whole-delays")}, rounds)
            ratios.append(speed_ratio(runs[" --whole-delays"], runs[""]))
        rows.append([f"{objects:,}", *ratios])
    print_table(["Objects", "One rank", "Two ranks"], rows)


def write_edges(path: Path, edges: int) -> None:
    generator = random.Random(1)
    people = edges // 10
    with path.open("w") as file:
        file.writelines(f"{generator.randrange(people)} {generator.randrange(people)}\n" for _ in range(edges))


def loading(rounds: int) -> None:
    """Time and memory from start to exit with --end 0, less those of an empty model"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        commands = {}
        for size in (300_000, 3_000_000):
            Path(folder, f"{size}.bench").write_text(netlists.sequential(size, 1).bench())
            commands[f"{size:,} gates"] = f"circuit {folder}/{size}.bench"
        for size in (3_000_000, 30_000_000):
            write_edges(Path(folder, f"{size}.txt"), size)
            commands[f"{size:,} edges"] = f"epidemic {folder}/{size}.txt"
        commands |= {f"{size:,} people, generated": f"epidemic --people {size}" for size in (1_000_000, 10_000_000)}
        runs = alternate({name: partial(lazywarp, words + " --end 0", mpirun(1))
                          for name, words in {"empty": "phold --objects 1", **commands}.items()}, rounds)
    costs = {name: [median_of(runs[name], key) - median_of(runs["empty"], key) for key in ("wall_seconds", "rss_bytes")]
             for name in commands}
    for small, large in zip(list(costs)[::2], list(costs)[1::2]):
        rows.append([large, costs[large][0], round(costs[large][1] / 2**20),
                     *(after / before for before, after in zip(costs[small], costs[large]))])
    print_table(["Input", "Seconds", "MB", "Time, to a tenth of it", "Memory, to a tenth of it"], rows)
