"""Runs the benchmarks. Nothing else should run on the machine meanwhile."""
import argparse
from collections.abc import Callable

import engines
import processes
import queues
import sharing
import tracing
import yardstick

BENCHMARKS: list[Callable[[int], None]] = [
    yardstick.yardstick, yardstick.memory, yardstick.oversubscription,
    processes.migration, processes.population,
    queues.event_sets, queues.skew, queues.cancelback,
    sharing.sharks, engines.relay, engines.engines, tracing.tracing, tracing.diff,
]


def main() -> None:
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    listing = "\n".join(f"  {name:<18}{benchmark.__doc__}" for name, benchmark in by_name.items())
    parser = argparse.ArgumentParser(prog="dev bench", description=__doc__, epilog="benchmarks:\n" + listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", default=["yardstick"], help="default: yardstick")
    parser.add_argument("--rounds", type=int, default=5, help="runs behind each median (default: 5)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(by_name):
        parser.error(f"unknown benchmark {unknown.pop()}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    for name in arguments.names:
        print(f"{by_name[name].__doc__}:\n", flush=True)
        by_name[name](arguments.rounds)


if __name__ == "__main__":
    main()
