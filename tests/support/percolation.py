"""The size of an outbreak with a constant infectious period, by bond percolation."""
import random
from collections.abc import Sequence


def outbreak_size(edges: Sequence[tuple[str, str]], chance: float, initial: Sequence[str], seed: int) -> int:
    """Keeps each edge with this chance, and counts who is then connected to the `initial` people."""
    generator = random.Random(seed)
    kept: dict[str, list[str]] = {}
    for a, b in edges:
        if generator.random() < chance:
            kept.setdefault(a, []).append(b)
            kept.setdefault(b, []).append(a)
    reached = set(initial)
    frontier = list(initial)
    while frontier:
        new = set(kept.get(frontier.pop(), [])) - reached
        reached |= new
        frontier += new
    return len(reached)
