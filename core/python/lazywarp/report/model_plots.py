"""The plots of what a model did: its series, its histograms, and its results over a sweep."""
import math
from itertools import accumulate
from typing import Any, Optional

from matplotlib.ticker import MaxNLocator

from .parts import BLUE, Facts, in_unit, label_axes, printable, tick_label, unit_for, use_log_scale

MOST_LINES = 8


def label_of(parameters: Facts) -> str:
    return printable(", ".join(f"{name} {value}" for name, value in parameters.items()))[:40]


def mean_at(point: Facts, result: str) -> Optional[float]:
    """None if no run had the result, or its mean is not finite. An older trace has no `runs_with`."""
    mean: Optional[float] = point["results"].get(result)
    return None if point.get("runs_with", {}).get(result) == 0 else mean


def add_legend(axes: Any) -> None:
    if any(label and not label.startswith("_") for label in axes.get_legend_handles_labels()[1]):
        axes.legend(frameon=False, fontsize="x-small", ncol=2, loc="lower center", bbox_to_anchor=(0.45, 1))


def finish(axes: Any) -> None:
    add_legend(axes)
    if axes.dataLim.ymin >= 0:
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax if axes.dataLim.ymax > 0 else 1)


def is_finite(row: list[float]) -> bool:
    return all(value is not None and math.isfinite(value) for value in row)


def lines_of(points: Facts, sweep: list[Facts]) -> list[tuple[str, list[list[float]]]]:
    """The label and the finite rows of each point of the sweep, or of the one run."""
    return [(label_of(sweep[int(point)]["parameters"]) if sweep else "", list(filter(is_finite, rows)))
            for point, rows in points.items()]


def time_plot(axes: Any, points: Facts, sweep: list[Facts]) -> None:
    lines = lines_of(points, sweep)
    time_unit = unit_for(end for _, rows in lines for _, end, _ in rows)
    unit = unit_for(mean for _, rows in lines for _, _, mean in rows)
    label_axes(axes, in_unit("virtual time", time_unit), in_unit("mean", unit))
    for label, rows in lines:
        middles = [(start / 2 + end / 2) / time_unit for start, end, _ in rows]
        axes.plot(middles, [mean / unit for _, _, mean in rows], label=label, linewidth=1.3,
                  color=None if sweep else BLUE, marker="o" if len(rows) < 4 else None)
    finish(axes)


def quantile(rows: list[list[float]], share: float) -> float:
    wanted = share * sum(count for _, count in rows)
    for value, count in rows:
        wanted -= count
        if wanted <= 0:
            return value
    return 0


def histogram_plot(axes: Any, points: Facts, sweep: list[Facts], bins: int = 20) -> None:
    """Zeros, such as those who did not wait, would dwarf the rest, so the legend has their share."""
    lines = [(label, sorted(rows)) for label, rows in lines_of(points, sweep) if rows]
    if not lines:
        return
    least = min(quantile(rows, 0.001) for _, rows in lines)
    most = max(quantile(rows, 0.995) for _, rows in lines)
    unit = unit_for([least, most])
    # Beyond 2^53, adding 1 would leave the range empty.
    span = (least / unit, most / unit if most > least else least / unit + max(1, abs(least / unit) / 100))
    label_axes(axes, in_unit("value", unit), "% of observations")
    if span[1] - span[0] > 10_000:
        axes.xaxis.set_major_formatter(tick_label)
    for label, rows in lines:
        total = sum(count for _, count in rows)
        zeros = sum(count for value, count in rows if value == 0)
        rest = [row for row in rows if row[0] != 0]
        axes.hist([value / unit for value, _ in rest], bins, span,
                  weights=[100 * count / total for _, count in rest], histtype="step" if sweep else "bar",
                  color=None if sweep else BLUE, linewidth=1.3,
                  label=": ".join(filter(None, [label, f"{100 * zeros / total:.0f}% are 0" if zeros else ""])))
    finish(axes)


def tail_plot(axes: Any, points: Facts, sweep: list[Facts]) -> None:
    """The share of the observations that reach each value above 0, on logarithmic axes."""
    lines = [(label, sorted(rows)) for label, rows in lines_of(points, sweep) if any(row[0] > 0 for row in rows)]
    if not lines:
        return
    unit = unit_for(rows[-1][0] for _, rows in lines)
    label_axes(axes, in_unit("value", unit), "share at least as large")
    for label, rows in lines:
        total = sum(count for _, count in rows)
        reached = list(accumulate(count for _, count in reversed(rows)))[::-1]
        steps = [(value / unit, count / total) for (value, _), count in zip(rows, reached) if value / unit > 0]
        axes.plot([value for value, _ in steps], [share for _, share in steps], drawstyle="steps-pre", label=label,
                  color=None if sweep else BLUE, linewidth=1.3, marker="o" if len(steps) < 4 else None)
    use_log_scale(axes, axes.xaxis)
    use_log_scale(axes, axes.yaxis)
    add_legend(axes)


def sweep_plot(axes: Any, result: str, sweep: list[Facts]) -> None:
    """Against the first parameter, with a line for each combination of the others."""
    first, *others = sweep[0]["parameters"]
    lines: dict[str, list[Facts]] = {}
    for point in sweep:
        if mean_at(point, result) is not None:
            lines.setdefault(label_of({name: point["parameters"][name] for name in others}), []).append(point)
    values = [point["parameters"][first] for point in sweep]
    is_number = all(type(value) in (int, float) for value in values)
    place_unit = unit_for(values) if is_number else 1
    unit = unit_for(number or 0 for point in sweep
                    for number in [mean_at(point, result), *point["intervals"].get(result, [])])
    has_intervals = any(point["intervals"] for point in sweep)
    label_axes(axes, in_unit(first, place_unit), in_unit("mean and 95% interval" if has_intervals else "value", unit))
    for label, points in list(lines.items())[:MOST_LINES]:
        if is_number:
            points.sort(key=lambda point: float(point["parameters"][first]))
        means = [point["results"][result] / unit for point in points]
        highs = [point["intervals"].get(result, [None, None])[1] for point in points]
        places = [point["parameters"][first] for point in points]
        axes.errorbar([place / place_unit if is_number else printable(str(place)) for place in places], means,
                      [0 if high is None else high / unit - mean for mean, high in zip(means, highs)], label=label,
                      color=None if others else BLUE, marker="o", markersize=4, capsize=3, linewidth=1.3,
                      linestyle="-" if is_number else "")
    if all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(axes)


def difference_plot(axes: Any, result: str, sweep: list[Facts]) -> None:
    points = [{"parameters": point["parameters"], "results": {result: gap["mean"]},
               "intervals": {result: [gap["low"], gap["high"]]}}
              for point in sweep if (gap := point.get("differences", {}).get(result))]
    if points:
        sweep_plot(axes, result, points)
        axes.set_ylabel(f"less the baseline: {axes.get_ylabel()}")
        axes.axhline(0, color="#64748b", linewidth=0.8)
        axes.autoscale(axis="y")
