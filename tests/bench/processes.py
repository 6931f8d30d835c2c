"""Benchmarks of migrating processes and queueing networks."""
import tempfile
import time
from functools import partial
from pathlib import Path

from measure import alternate, lazywarp, median_of, mpirun, print_table, two_hosts

TORUS = "torus --size 256 --end 2000"


def migration(rounds: int) -> None:
    """Aggressive against standard migration on a 256x256 torus"""
    launchers = {"sequential": mpirun(1), "2 ranks": mpirun(2), "2 hosts": two_hosts()}
    rows = []
    for form in ("aggressive", "standard"):
        runs = alternate({name: partial(lazywarp, f"{TORUS} --migration {form}", launcher)
                          for name, launcher in launchers.items()}, rounds)
        for name in runs:
            seconds = median_of(runs[name], "run_seconds")
            rows.append([form, name, seconds, median_of(runs["sequential"], "run_seconds") / seconds,
                         *(round(median_of(runs[name], key)) for key in ("rollbacks", "rolled_back"))])
    print_table(["Migration", "Run", "Seconds", "Speed-up", "Rollbacks", "Events rolled back"], rows)


def visit(rounds: int) -> None:
    """What a reserve, a hold and a release cost the sequential engine, on a small torus, in events of PHOLD"""
    runs = alternate({"phold": partial(lazywarp, "phold --objects 128 --start-events 1 --end 40000", []),
                      "torus": partial(lazywarp, "torus --migration standard --end 300000", [])}, rounds)
    event_seconds = median_of(runs["phold"], "run_seconds") / median_of(runs["phold"], "committed")
    visits = runs["torus"][0]["results"]["visits"]
    print_table(["Events for each visit", "Cost, in PHOLD events"],
                [[median_of(runs["torus"], "committed") / visits,
                  median_of(runs["torus"], "run_seconds") / visits / event_seconds]])


def ring_network(stations: int) -> str:
    return "".join(f'[[station]]\nname = "s{n}"\ncustomers = 1\nservice.distribution = "exponential"\n'
                   f"service.mean = 1\nroutes = {{ s{(n + 1) % stations} = 1 }}\n" for n in range(stations))


def population(_rounds: int) -> None:
    """Memory for a million live processes, and the time to load a network"""
    print_table(["Torus", "Migration", "MB, 1 rank", "MB, 2 ranks"],
                [[f"{size}x{size}", form,
                  *(lazywarp(f"torus --size {size} --customers 1000000 --end 20 --migration {form}",
                             mpirun(ranks))["rss_bytes"] >> 20 for ranks in (1, 2))]
                 for size in (256, 1024) for form in ("aggressive", "standard")])
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for stations in (1, 25_000, 50_000, 100_000, 200_000):
            path = Path(folder) / "ring.toml"
            path.write_text(ring_network(stations))
            begun = time.perf_counter()
            lazywarp(f"network {path} --end 0", mpirun(1))
            rows.append([stations, time.perf_counter() - begun])
    print_table(["Stations", "Seconds from start to exit"], rows)
