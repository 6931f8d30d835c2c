"""The plots of how a run went on its ranks."""
import html
import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from matplotlib.ticker import EngFormatter, MaxNLocator

from .parts import BLUE, GREY, LINE_WIDTH, Facts, bar_label, in_unit, label_axes, marker_for, unit_for

# The columns of a rank's points in the facts' "rounds", which tell of its GVT rounds.
WALL, GVT, COMMITTED, ROLLED_BACK, MEMORY = range(5)
# The columns of its points in "loads" are WALL and this one, the seconds for which it has been busy so far.
BUSY = 1

# Up to this many ranks have a colour and a label each. More are all drawn in a faint blue.
FEW_RANKS = 8
FAINT = 0.3
# With more ranks than this, neighbours share a row and a column of the traffic matrix, as a cell would be too small.
MOST_CELLS = 128
# A longer list of moves would push the plots off the screen.
MOST_MOVES = 12
# The periods into which the plots of memory and load divide a run. More would show more detail, and more noise.
MEMORY_PERIODS = 16
LOAD_PERIODS = 60
# With fewer events, a run's shares of rollbacks and waiting are mostly chance.
LEAST_EVENTS_FOR_VERDICT = 1000


def rounds_plot(axes: Any, ranks: list[Facts], column: int, label: str) -> None:
    """One column of the ranks' GVT rounds against wall time, with a curve for each rank."""
    if not ranks:
        return
    unit = unit_for(point[column] or 0 for rank in ranks for point in rank["points"])
    label_axes(axes, "wall seconds", in_unit(label, unit))
    is_few = len(ranks) <= FEW_RANKS
    has_legend = is_few and len(ranks) > 1
    for rank in ranks:
        points = [point for point in rank["points"] if point[column] is not None]
        axes.plot([point[WALL] for point in points], [point[column] / unit for point in points],
                  label=f"rank {rank['rank']}", color=None if has_legend else BLUE,
                  alpha=1 if is_few else FAINT, linewidth=LINE_WIDTH, marker=marker_for(points))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    if has_legend:
        axes.legend(frameon=False, fontsize="small", ncol=2)


def peaks(rank: Facts) -> Facts:
    """Memory rises and falls with every round, so only the peak of each period is drawn."""
    points = rank["points"]
    step = math.ceil(len(points) / MEMORY_PERIODS)
    periods = [points[start:start + step] for start in range(0, len(points), step)]
    return {"rank": rank["rank"], "points": [max(period, key=itemgetter(MEMORY)) for period in periods]}


def gvt_plot(axes: Any, facts: Facts) -> None:
    rounds_plot(axes, facts["rounds"][:1], GVT, "virtual time")


def memory_plot(axes: Any, facts: Facts) -> None:
    rounds_plot(axes, [peaks(rank) for rank in facts["rounds"]], MEMORY, "peak bytes")


def efficiency(rank: Facts) -> float:
    """The percentage of a rank's work that it has committed."""
    last = rank["points"][-1]
    if not last[COMMITTED]:
        return 100.0
    return float(100 * last[COMMITTED] / (last[COMMITTED] + last[ROLLED_BACK]))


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


def busy_percents(points: list[list[float]]) -> tuple[list[float], list[float]]:
    """The edges of some periods of wall time, and for how much of each a rank was busy."""
    least_seconds = points[-1][WALL] / LOAD_PERIODS if points else 0
    edges = points[:1]
    for point in points:
        if point[WALL] - edges[-1][WALL] > least_seconds:
            edges.append(point)
    percents = [100 * (late[BUSY] - early[BUSY]) / (late[WALL] - early[WALL]) for early, late in zip(edges, edges[1:])]
    return [point[WALL] for point in edges], percents


def load_plot(axes: Any, facts: Facts) -> None:
    loads, moves = facts["loads"], facts["moves"]
    if not loads:
        return
    label_axes(axes, "wall seconds", "% of the time busy")
    is_few = len(loads) <= FEW_RANKS
    style = {} if is_few else {"color": BLUE, "alpha": FAINT}
    for rank in loads:
        edges, shares = busy_percents(rank["points"])
        axes.stairs(shares, edges, baseline=None, label=f"rank {rank['rank']}", linewidth=LINE_WIDTH, **style)
    if moves:
        axes.vlines([move["wall_seconds"] for move in moves], 0, 105, color=GREY, linestyle=":", linewidth=1,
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
    axes.set_yticks(range(len(busiest)), [bar_label(str(entry.get("name", entry["object"]))) for entry in busiest])
    axes.axvline(facts["events"] / facts["objects"], color="#c2410c", label="mean")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower left", fontsize="small")


TITLES: dict[Callable[..., None], str] = {
    gvt_plot: "GVT against wall time", load_plot: "Load of each rank", efficiency_plot: "Efficiency",
    memory_plot: "Memory for events and history", traffic_plot: "Traffic between ranks",
    busiest_plot: "Busiest objects"}


def verdict(facts: Facts) -> list[str]:
    """Some sentences on what has limited the run's speed."""
    run = facts["run"]
    if not facts["complete"]:
        return [f"The run was killed, so its own diagnosis is lost. The trace ends at time {facts['reached']}."]
    if run["engine"] == "sequential" or run["ranks"] == 1:
        return ["The speed of one core: a single rank ran all events. More ranks may be faster."]
    if run["notes"]:
        return list(run["notes"])
    if run["processed"] < LEAST_EVENTS_FOR_VERDICT:
        return ["Too few events ran to tell."]
    return [f"The events themselves. Only {100 * run['rolled_back'] / run['processed']:.1f}% of the work was rolled "
            "back, the load was even and ranks seldom waited, so more cores may be faster still."]
