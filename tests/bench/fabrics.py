"""The fabric against the ns-3 RDMA simulator, or any other that reads its files."""
import random
import shlex
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Optional

from measure import (BUILD, Summary, alternate, lazywarp, median_of, mpirun, output_of, print_table,
                     require_one_answer, speed_ratio, two_hosts)

COMMON = {
    "ENABLE_QCN": 1, "USE_DYNAMIC_PFC_THRESHOLD": 1, "PACKET_PAYLOAD_SIZE": 1000, "SIMULATOR_STOP_TIME": 2.1,
    "ALPHA_RESUME_INTERVAL": 1, "RATE_DECREASE_INTERVAL": 4, "CLAMP_TARGET_RATE": 0, "RP_TIMER": 300,
    "EWMA_GAIN": 1 / 256, "FAST_RECOVERY_TIMES": 1, "RATE_AI": "20Mb/s", "RATE_HAI": "200Mb/s", "MIN_RATE": "1000Mb/s",
    "L2_CHUNK_SIZE": 4000, "L2_ACK_INTERVAL": 1, "HAS_WIN": 0, "VAR_WIN": 0, "ACK_HIGH_PRIO": 1, "ENABLE_TRACE": 0,
    "BUFFER_SIZE": 32, "KMIN_MAP": "2 100000000000 400 400000000000 1600",
    "KMAX_MAP": "2 100000000000 1600 400000000000 6400", "PMAX_MAP": "2 100000000000 0.2 400000000000 0.2",
    # After the end, since ns-3 would otherwise look at every queue ten times in each microsecond.
    "QLEN_MON_START": 9 * 10**9, "QLEN_MON_END": 9 * 10**9}
WINDOWED = {"HAS_WIN": 1, "VAR_WIN": 1, "ACK_HIGH_PRIO": 0}
SCHEMES: dict[str, dict[str, object]] = {
    "DCQCN": {"CC_MODE": 1},
    "HPCC": {"CC_MODE": 3, **WINDOWED, "RATE_AI": "40Mb/s", "MI_THRESH": 0, "INT_MULTI": 4, "MULTI_RATE": 0},
    "DCTCP": {"CC_MODE": 8, **WINDOWED, "EWMA_GAIN": 1 / 16, "DCTCP_RATE_AI": "615Mb/s",
              "KMIN_MAP": "2 100000000000 300 400000000000 1200", "KMAX_MAP": "2 100000000000 300 400000000000 1200",
              "PMAX_MAP": "2 100000000000 1 400000000000 1"},
    "TIMELY": {"CC_MODE": 7, "RATE_AI": "100Mb/s", "RATE_HAI": "500Mb/s"}}
HOSTS = 320


def write_topology(path: Path) -> None:
    """That of the HPCC paper: five pods of four racks of 16 hosts, with 400 Gb/s between the switches."""
    racks, middles, cores = range(320, 340), range(340, 360), range(360, 376)
    links = [f"{host} {racks[host // 16]} 100Gbps" for host in range(HOSTS)]
    links += [f"{racks[rack]} {middles[rack // 4 * 4 + up]} 400Gbps" for rack in range(20) for up in range(4)]
    links += [f"{middles[middle]} {cores[middle % 4 * 4 + up]} 400Gbps" for middle in range(20) for up in range(4)]
    switches = " ".join(map(str, [*racks, *middles, *cores]))
    path.write_text(f"376 56 {len(links)}\n{switches}\n" + "".join(f"{link} 1000ns 0\n" for link in links))


def write_flows(path: Path) -> None:
    """About 30% load for 2 ms, with sizes from 3 KB to 12 MB that are even in their logarithm."""
    draw = random.Random(1)
    rows = []
    for start in sorted(2 + 0.002 * draw.random() for _ in range(1650)):
        source, destination = draw.sample(range(HOSTS), 2)
        rows.append(f"{source} {destination} 3 100 {int(3000 * 4000 ** draw.random())} {start:.9f}\n")
    path.write_text(f"{len(rows)}\n" + "".join(rows))


def write_permutation(path: Path) -> None:
    """2 MB from each of 1,024 hosts to the next in a random order."""
    hosts = random.Random(1).sample(range(1024), 1024)
    rows = [f"{source} {destination} 3 100 2000000 2\n" for source, destination in zip(hosts, hosts[1:] + hosts[:1])]
    path.write_text(f"{len(rows)}\n" + "".join(rows))


def write_cases(folder: Path) -> dict[str, str]:
    """The words for two cases, which need no other files."""
    write_topology(folder / "topology")
    write_flows(folder / "flows")
    write_permutation(folder / "permutation")
    return {"websearch": f"fabric --topology {folder}/topology --flows {folder}/flows --cc dcqcn",
            "permutation": f"fabric --topology fat-tree:k=16 --flows {folder}/permutation --cc none"}


def measured(launcher: Sequence[str], command: Sequence[object], folder: Path) -> Summary:
    """From start to exit."""
    sizes, completions = folder / "sizes", folder / "fct"
    for path in (sizes, completions, folder / "pfc"):
        path.unlink(missing_ok=True)
    begun = time.perf_counter()
    output_of([*launcher, "time", "--append", "--output", sizes, "--format", "%M", *command])
    seconds = time.perf_counter() - begun
    rows = [line.split() for line in completions.read_text().splitlines()]
    return {"seconds": seconds, "megabytes": sum(map(int, sizes.read_text().split())) * 1024 / 1e6,
            "slowdown": statistics.mean(max(int(row[6]) / int(row[7]), 1) for row in rows)}


def fabric(rounds: int, peers: dict[str, str], files: Optional[list[Path]]) -> None:
    """The fabric on 320 hosts at 30% load for 2 ms, from start to exit"""
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        topology, flows = files or [folder / "topology", folder / "flows"]
        if not files:
            write_topology(topology)
            write_flows(flows)
        (folder / "nodes").write_text("0\n")
        paths = {"TOPOLOGY_FILE": topology.resolve(), "FLOW_FILE": flows.resolve(), "TRACE_FILE": folder / "nodes",
                 "TRACE_OUTPUT_FILE": folder / "trace", "FCT_OUTPUT_FILE": folder / "fct",
                 "PFC_OUTPUT_FILE": folder / "pfc", "QLEN_MON_FILE": folder / "qlen"}
        settings = folder / "settings"
        ours = [BUILD / "lazywarp", "fabric", "--settings", settings, "--progress", "0"]
        runs: dict[str, Callable[[], Summary]] = {
            peer: partial(measured, [], [*shlex.split(command), settings], folder) for peer, command in peers.items()}
        runs["lazywarp"] = partial(measured, [], ours, folder)
        runs["lazywarp, 2 ranks"] = partial(measured, mpirun(2), ours, folder)
        for scheme, own in SCHEMES.items():
            settings.write_text("".join(f"{key} {value}\n" for key, value in {**COMMON, **own, **paths}.items()))
            results = alternate(runs, rounds)
            first = next(iter(results.values()))
            for simulator, series in results.items():
                speed = statistics.median(base["seconds"] / run["seconds"] for base, run in zip(first, series))
                rows.append([scheme, simulator, median_of(series, "seconds"), speed,
                             round(median_of(series, "megabytes")), median_of(series, "slowdown")])
    print_table(["Scheme", "Simulator", "Seconds", "Speed, to the first", "MB", "Mean slowdown"], rows)


def permutation(rounds: int, peers: dict[str, str], files: Optional[list[Path]]) -> None:
    """2 MB from each of 1,024 hosts, with PFC and no congestion control, from start to exit"""
    def timed(command: Sequence[object]) -> Summary:
        begun = time.perf_counter()
        output_of(command)
        return {"seconds": time.perf_counter() - begun}

    with tempfile.TemporaryDirectory() as name:
        topology = str(files[0]) if files else "fat-tree:k=16"
        flows = files[1] if files else Path(name) / "flows"
        if not files:
            write_permutation(flows)
        ours = [BUILD / "lazywarp", "fabric", "--topology", topology, "--flows", flows, "--cc", "none"]
        commands: dict[str, Sequence[object]] = {peer: [*shlex.split(words), flows] for peer, words in peers.items()}
        commands |= {"lazywarp": ours, "lazywarp, 2 ranks": [*mpirun(2), *ours]}
        results = alternate({simulator: partial(timed, command) for simulator, command in commands.items()}, rounds)
    first = next(iter(results.values()))
    print_table(["Simulator", "Seconds", "Speed, to the first"],
                [[simulator, median_of(series, "seconds"),
                  statistics.median(base["seconds"] / run["seconds"] for base, run in zip(first, series))]
                 for simulator, series in results.items()])


def fabric_delay(rounds: int) -> None:
    """The fabric's first 0.3 ms on two hosts with a delay each way, with speculation and without"""
    ways = {"Time Warp": "", "`--optimism 0`": "--optimism 0", "`null-message`": "--engine null-message",
            "default options": "--placement auto"}
    rows = []
    with tempfile.TemporaryDirectory() as name:
        words = write_cases(Path(name))["websearch"] + " --end 2.0003e9 "
        for microseconds in (0, 100, 1000):
            launcher = two_hosts("-x", f"LAZYWARP_DELAY_US={microseconds}")
            runs = alternate({"sequential": partial(lazywarp, words, []),
                              **{way: partial(lazywarp, words + options, launcher, "tests/bench/delayed")
                                 for way, options in ways.items()}}, rounds)
            require_one_answer(words, runs)
            rows.append([microseconds, *(speed_ratio(runs[way], runs["sequential"]) for way in ways)])
    print_table(["Delay, µs", *ways], rows)


def training(rounds: int) -> None:
    """A ring all-reduce of 64 MB in each group of 128 hosts, on two ranks"""
    workload = "--collective ring-allreduce --bytes 64MB --group 128 --payload 9000 --placement auto"
    runs = alternate({f"{128 * leaves:,}": partial(
        lazywarp, f"fabric --topology leaf-spine:leaves={leaves},spines=64,hosts=128 {workload}", mpirun(2))
        for leaves in (8, 128)}, rounds)
    print_table(["Hosts", "Seconds", "MB", "Nanoseconds for a packet on a link"],
                [[hosts, median_of(series, "wall_seconds"), round(median_of(series, "rss_bytes") / 1e6),
                  1e9 * median_of(series, "run_seconds") / series[0]["results"]["link_crossings"]]
                 for hosts, series in runs.items()])


def fabric_ranks(_rounds: int) -> None:
    """Memory, messages and waiting of a fabric on up to 1,024 in-process ranks"""
    print(output_of([BUILD / "tests/bench/fabric_ranks", 16, 128, 1024]), flush=True)
