"""Runs the benchmarks. Nothing else should run on the machine meanwhile."""
import argparse
from collections.abc import Callable
from pathlib import Path

import engines
import experiments
import fabrics
import inputs
import papers
import placement
import processes
import queues
import sharing
import sizes
import stress
import tracing
import yardstick

BENCHMARKS: list[Callable[..., None]] = [
    fabrics.fabric, fabrics.permutation, fabrics.fabric_delay, fabrics.training, fabrics.fabric_ranks,
    yardstick.yardstick, yardstick.shares,
    yardstick.parallelism, yardstick.delay, yardstick.memory, yardstick.many_ranks, sizes.windows,
    processes.migration, processes.visit,
    processes.population, queues.event_sets, queues.skew, queues.cancelback, sharing.sharks,
    engines.relay, engines.engines, inputs.circuit, inputs.ties, inputs.loading, tracing.tracing, tracing.diff,
    papers.papers, sizes.shapes, sizes.shape_memory, placement.placement, placement.folding, experiments.replications,
    experiments.coverage, experiments.paired_coverage, experiments.steps, tracing.python_reading, stress.stress,
]
PEER_HELP = ("another simulator. For yardstick, COMMAND gets the objects, start events, remote, lookahead and end as "
             "arguments, and prints JSON with `committed` and `run_seconds`. For fabric, it gets a settings file, as "
             "the ns-3 RDMA simulator does. For permutation, it gets the file of flows")


def main() -> None:
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    listing = "\n".join(f"  {name:<14}{benchmark.__doc__}" for name, benchmark in by_name.items())
    parser = argparse.ArgumentParser(prog="dev bench", description=__doc__, epilog="benchmarks:\n" + listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", default=["yardstick"], help="default: yardstick")
    parser.add_argument("--rounds", type=int, default=5, help="runs behind each median (default: 5)")
    parser.add_argument("--peer", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"), help=PEER_HELP)
    parser.add_argument("--netlist", action="append", default=[], type=Path,
                        help="a .bench file for circuit or placement")
    parser.add_argument("--edges", action="append", default=[], type=Path, help="a list of edges for placement")
    parser.add_argument("--case", nargs=2, type=Path, metavar=("TOPOLOGY", "FLOWS"),
                        help="for fabric or permutation, in place of its own; links have 100 or 400 Gb/s")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(by_name):
        parser.error(f"unknown benchmark {unknown.pop()}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    if arguments.peer and len({"yardstick", "fabric", "permutation"} & set(arguments.names)) != 1:
        parser.error("--peer belongs to one of yardstick, fabric and permutation")
    if arguments.case and len({"fabric", "permutation"} & set(arguments.names)) != 1:
        parser.error("--case belongs to either fabric or permutation")
    if arguments.netlist and not {"circuit", "placement"} & set(arguments.names):
        parser.error("--netlist belongs to circuit or placement")
    if arguments.edges and "placement" not in arguments.names:
        parser.error("--edges belongs to placement")
    extras: dict[str, list[object]]
    extras = {"yardstick": [dict(arguments.peer)], "circuit": [arguments.netlist],
              "placement": [arguments.netlist, arguments.edges], "fabric": [dict(arguments.peer), arguments.case],
              "permutation": [dict(arguments.peer), arguments.case]}
    for name in arguments.names:
        print(f"{by_name[name].__doc__}:\n", flush=True)
        by_name[name](arguments.rounds, *extras.get(name, []))


if __name__ == "__main__":
    main()
