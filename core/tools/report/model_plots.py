"""The plots of what a model did: its series, its histograms, and its results over a sweep."""
from typing import Any

from matplotlib.ticker import MaxNLocator
from parts import BLUE, Facts, image, new_axes

MOST_LINES = 8


def label_of(parameters: Facts) -> str:
    return ", ".join(f"{name} {value}" for name, value in parameters.items())[:40]


def finish(axes: Any) -> str:
    if any(label and not label.startswith("_") for label in axes.get_legend_handles_labels()[1]):
        axes.legend(frameon=False, fontsize="x-small", ncol=2, loc="lower center", bbox_to_anchor=(0.45, 1))
    if axes.dataLim.ymin >= 0:
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax if axes.dataLim.ymax > 0 else 1)
    return image(axes)


def lines_of(points: Facts, sweep: list[Facts]) -> list[tuple[str, list[list[float]]]]:
    """The label and the finite rows of each point of the sweep, or of the one run."""
    return [(label_of(sweep[int(point)]["parameters"]) if sweep else "", [row for row in rows if None not in row])
            for point, rows in points.items()]


def time_plot(points: Facts, sweep: list[Facts]) -> str:
    axes = new_axes("virtual time", "mean")
    for label, rows in lines_of(points, sweep):
        axes.plot([(row[0] + row[1]) / 2 for row in rows], [row[2] for row in rows], label=label, linewidth=1.3,
                  color=None if sweep else BLUE, marker="o" if len(rows) < 4 else None)
    return finish(axes)


def quantile(rows: list[list[float]], share: float) -> float:
    wanted = share * sum(count for _, count in rows)
    for value, count in rows:
        wanted -= count
        if wanted <= 0:
            return value
    return 0


def histogram_plot(points: Facts, sweep: list[Facts], bins: int = 20) -> str:
    """Zeros, such as those who did not wait, would dwarf the rest, so the legend has their share."""
    lines = [(label, sorted(rows)) for label, rows in lines_of(points, sweep) if rows]
    if not lines:
        return ""
    least = min(quantile(rows, 0.001) for _, rows in lines)
    most = max(quantile(rows, 0.995) for _, rows in lines)
    axes = new_axes("value", "% of observations")
    for label, rows in lines:
        total = sum(count for _, count in rows)
        zeros = sum(count for value, count in rows if value == 0)
        rest = [row for row in rows if row[0] != 0]
        axes.hist([value for value, _ in rest], bins, (least, most if most > least else least + 1),
                  weights=[100 * count / total for _, count in rest], histtype="step" if sweep else "bar",
                  color=None if sweep else BLUE, linewidth=1.3,
                  label=": ".join(filter(None, [label, f"{100 * zeros / total:.0f}% are 0" if zeros else ""])))
    return finish(axes)


def sweep_plot(result: str, sweep: list[Facts]) -> str:
    """Against the first parameter, with a line for each combination of the others."""
    first, *others = sweep[0]["parameters"]
    lines: dict[str, list[Facts]] = {}
    for point in sweep:
        if point["results"].get(result) is not None:
            lines.setdefault(label_of({name: point["parameters"][name] for name in others}), []).append(point)
    values = [point["parameters"][first] for point in sweep]
    is_number = all(type(value) in (int, float) for value in values)
    axes = new_axes(first, "mean and 95% interval" if sweep[0]["intervals"] else "value")
    for label, points in list(lines.items())[:MOST_LINES]:
        if is_number:
            points.sort(key=lambda point: float(point["parameters"][first]))
        means = [point["results"][result] for point in points]
        highs = [point["intervals"].get(result, [None, None])[1] for point in points]
        places = [point["parameters"][first] for point in points]
        axes.errorbar(places if is_number else [*map(str, places)], means,
                      [0 if high is None else high - mean for mean, high in zip(means, highs)], label=label,
                      color=None if others else BLUE, marker="o", markersize=4, capsize=3, linewidth=1.3,
                      linestyle="-" if is_number else "")
    if all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return finish(axes)
