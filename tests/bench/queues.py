"""Tables from the Google Benchmark in event_sets.cpp, and the memory of cancelback."""
import json

from measure import BUILD, lazywarp, mpirun, output_of, print_table


def nanoseconds(pattern: str, rounds: int = 1) -> dict[tuple[str, ...], float]:
    """The least time for a step of each benchmark whose name matches, by the parts of its name."""
    output = output_of([BUILD / "tests/bench/event_sets", f"--benchmark_filter={pattern}", "--benchmark_format=json",
                        f"--benchmark_repetitions={rounds}"])
    times: dict[tuple[str, ...], float] = {}
    for run in json.loads(output)["benchmarks"]:
        name = tuple(run["name"].split("/")[:-1])
        if run["run_type"] == "iteration":
            times[name] = min(times.get(name, float("inf")), run["cpu_time"])
    return times


def event_sets(_rounds: int) -> None:
    """Nanoseconds for a step of Rönngren's pattern, with exponential increments"""
    times = nanoseconds("ronngren/.*/exponential/|ready_queue")
    sizes = [str(10**power) for power in range(2, 8)]
    queues = dict.fromkeys(name[1] for name in times if name[0] == "ronngren")
    print_table(["Queue", *sizes],
                [[queue, *(round(times.get(("ronngren", queue, "exponential", size), 0)) or "" for size in sizes)]
                 for queue in queues])
    print_table(["Ready queue", "Logical processes", "ns"],
                [[*name, round(time)] for name, time in times.items() if name[0] != "ronngren"])


def skew(rounds: int) -> None:
    """The time of the default queue on skewed input, as a ratio to the binary heap's"""
    times = nanoseconds("skewed/", rounds)
    patterns, sizes = (list(dict.fromkeys(name[part] for name in times)) for part in (2, 3))
    print_table(["Input", *(f"{size} events" for size in sizes)],
                [[pattern, *(times["skewed", "auto", pattern, size] / times["skewed", "binary-heap", pattern, size]
                             for size in sizes)] for pattern in patterns])


def cancelback(_rounds: int) -> None:
    """flow on 3 ranks with unlimited optimism and --memory 1M"""
    runs = [lazywarp(f"flow --optimism unlimited --memory 1M --end {end}", mpirun(3))
            for end in (2000, 20_000, 200_000)]
    print_table(["End", "Cancelbacks", "Most events and history on a rank, KB", "Resident, all ranks, MB"],
                [[round(run["end"]), run["cancelbacks"], run["peak_memory_bytes"] >> 10, run["rss_bytes"] >> 20]
                 for run in runs])
