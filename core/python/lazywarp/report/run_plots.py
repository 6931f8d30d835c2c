"""The plots of how a run went on its ranks."""
import html
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from matplotlib.ticker import EngFormatter, MaxNLocator

from .parts import BLUE, Facts, in_unit, label_axes, printable, room_for, unit_for

WALL, GVT, COMMITTED, ROLLED_BACK, MEMORY = range(5)
MOST_CELLS = 128
MOST_MOVES = 12


def rounds_plot(axes: Any, ranks: list[Facts], column: int, label: str) -> None:
    if not ranks:
        return
    unit = unit_for(point[column] or 0 for rank in ranks for point in rank["points"])
    label_axes(axes, "wall seconds", in_unit(label, unit))
    is_few = len(ranks) <= 8
    for rank in ranks:
        points = [point for point in rank["points"] if point[column] is not None]
        axes.plot([point[WALL] for point in points], [point[column] / unit for point in points],
                  label=f"rank {rank['rank']}", color=None if is_few and len(ranks) > 1 else BLUE,
                  alpha=1 if is_few else 0.3, linewidth=1.3, marker="o" if len(points) < 4 else None)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    if is_few and len(ranks) > 1:
        axes.legend(frameon=False, fontsize="small", ncol=2)


def peaks(rank: Facts, windows: int = 16) -> Facts:
    """Memory rises and falls with every round, so only the peak of each stretch is drawn."""
    points = rank["points"]
    step = -(-len(points) // windows)
    stretches = [points[start:start + step] for start in range(0, len(points), step)]
    return {"rank": rank["rank"], "points": [max(stretch, key=itemgetter(MEMORY)) for stretch in stretches]}


def gvt_plot(axes: Any, facts: Facts) -> None:
    rounds_plot(axes, facts["rounds"][:1], GVT, "virtual time")


def memory_plot(axes: Any, facts: Facts) -> None:
    rounds_plot(axes, [peaks(rank) for rank in facts["rounds"]], MEMORY, "peak bytes")


def efficiency(rank: Facts) -> float:
    last = rank["points"][-1]
    return float(100 * last[COMMITTED] / (last[COMMITTED] + last[ROLLED_BACK])) if last[COMMITTED] else 100.0


def efficiency_plot(axes: Any, facts: Facts) -> None:
    ranks = facts["rounds"]
    if not ranks:
        return
    label_axes(axes, "rank", "% of work committed")
    axes.bar([rank["rank"] for rank in ranks], [efficiency(rank) for rank in ranks], color=BLUE)
    axes.set_ylim(0, 100)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def traffic_plot(axes: Any, facts: Facts) -> None:
    traffic = facts["traffic"]
    if not traffic:
        return
    ranks = 1 + max(max(source, target) for source, target, _ in traffic)
    cells = min(ranks, MOST_CELLS)
    matrix = [[0] * cells for _ in range(cells)]
    for source, target, events in traffic:
        matrix[source * cells // ranks][target * cells // ranks] += events
    label_axes(axes, "to rank", "from rank")
    picture = axes.imshow(matrix, cmap="Blues", vmin=0, extent=(-0.5, ranks - 0.5, ranks - 0.5, -0.5))
    axes.figure.colorbar(picture, ax=axes, label="events sent", format=EngFormatter(sep=""))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def busy_percents(points: list[list[float]], windows: int = 60) -> tuple[list[float], list[float]]:
    """The edges of some stretches of wall time, and for how much of each a rank was busy."""
    kept = points[:1]
    for point in points:
        if point[0] - kept[-1][0] > points[-1][0] / windows:
            kept.append(point)
    shares = [100 * (late[1] - early[1]) / (late[0] - early[0]) for early, late in zip(kept, kept[1:])]
    return [point[0] for point in kept], shares


def load_plot(axes: Any, facts: Facts) -> None:
    loads, moves = facts["loads"], facts["moves"]
    if not loads:
        return
    label_axes(axes, "wall seconds", "% of the time busy")
    is_few = len(loads) <= 8
    for rank in loads:
        edges, shares = busy_percents(rank["points"])
        axes.stairs(shares, edges, baseline=None, label=f"rank {rank['rank']}", linewidth=1.3,
                    **({} if is_few else {"color": BLUE, "alpha": 0.3}))
    if moves:
        axes.vlines([move["wall_seconds"] for move in moves], 0, 105, color="#64748b", linestyle=":", linewidth=1,
                    label="move")
    axes.set_ylim(-3, 105)
    if is_few:
        axes.legend(frameon=False, fontsize="small", ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))


def moves_list(moves: list[Facts]) -> str:
    lines = [f"At time {move['time']:.4g}, {move['objects']:,} objects: {move['reason']}." for move in moves]
    if len(lines) > MOST_MOVES:
        lines[MOST_MOVES:] = [f"{len(lines) - MOST_MOVES:,} more, which `trace export` lists."]
    return "<ol>" + "".join(f"<li>{html.escape(line)}</li>" for line in lines) + "</ol>"


def busiest_plot(axes: Any, facts: Facts) -> None:
    if not facts["busiest"]:
        return
    label_axes(axes, "events", "object")
    busiest = facts["busiest"][::-1]
    axes.barh(range(len(busiest)), [entry["events"] for entry in busiest], color=BLUE)
    names = [printable(str(entry.get("name", entry["object"])))[:24] for entry in busiest]
    axes.set_yticks(range(len(busiest)), [room_for(name) + name for name in names])
    axes.axvline(facts["events"] / facts["objects"], color="#c2410c", label="mean")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower left", fontsize="small")


TITLES: dict[Callable[..., None], str] = {
    gvt_plot: "GVT against wall time", load_plot: "Load of each rank", efficiency_plot: "Efficiency",
    memory_plot: "Memory for events and history", traffic_plot: "Traffic between ranks",
    busiest_plot: "Busiest objects"}


def verdict(facts: Facts) -> list[str]:
    """What limited the run."""
    run = facts["run"]
    if not facts["complete"]:
        return [f"The run was killed, so its own diagnosis is lost. The trace ends at time {facts['reached']}."]
    if run["engine"] == "sequential" or run["ranks"] == 1:
        return ["The speed of one core: a single rank ran all events. More ranks may be faster."]
    if run["notes"]:
        return list(run["notes"])
    if run["processed"] < 1000:
        return ["Too few events ran to tell."]
    return [f"The events themselves. Only {100 * run['rolled_back'] / run['processed']:.1f}% of the work was rolled "
            "back, the load was even and ranks seldom waited, so more cores may be faster still."]
