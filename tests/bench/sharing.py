"""Benchmarks of space-time memory."""
from functools import partial

from measure import alternate, lazywarp, median_of, mpirun, print_table


def sharks(rounds: int) -> None:
    """Sharks World on 2 ranks, with 512 sharks and 512 fish"""
    rows = []
    for sectors in (128, 256, 512):
        words = f"sharks --sharks 512 --fish 512 --sectors {sectors} --end 25000 --sharing "
        runs = alternate({form: partial(lazywarp, words + form, mpirun(2)) for form in ("stm", "messages")}, rounds)
        seconds = [median_of(form, "run_seconds") for form in runs.values()]
        efficiencies = [f"{median_of(form, 'committed') / median_of(form, 'processed'):.0%}" for form in runs.values()]
        rows.append([sectors, *seconds, seconds[1] / seconds[0], *efficiencies])
    print_table(["Sectors", "stm, s", "messages, s", "Ratio", "Efficiency, stm", "Efficiency, messages"], rows)
