"""The plots of what a model did: its series, its histograms, and its results over a sweep."""
import math
from itertools import accumulate
from typing import Any, Optional

from matplotlib.ticker import MaxNLocator

from .parts import (BLUE, GREY, LINE_WIDTH, Facts, in_unit, label_axes, marker_for, printable, tick_label, unit_for,
                    use_log_scale)

# The rows of a series, as [from, to, mean], or of a histogram, as [value, count].
Rows = list[list[float]]

# More curves in one plot could not be told apart.
MOST_CURVES = 8
# A longer label would push the plot aside.
LONGEST_LABEL = 40
# The top of a plot lies this many times as high as its highest point.
HEADROOM = 1.08
HISTOGRAM_BINS = 20
# A histogram spans these two quantiles, so that a few outliers do not squeeze the rest into one bar.
LEAST_QUANTILE, MOST_QUANTILE = 0.001, 0.995
# Over a wider range, plain numbers at the ticks would run into each other.
WIDEST_PLAIN_RANGE = 10_000


def label_of(parameters: Facts) -> str:
    """The name of a point of a sweep, such as "servers 2, load 0.5"."""
    return printable(", ".join(f"{name} {value}" for name, value in parameters.items()))[:LONGEST_LABEL]


def mean_at(point: Facts, result: str) -> Optional[float]:
    """The mean of a result, or None if no run had it or it is not finite. An older trace has no `runs_with`."""
    mean: Optional[float] = point["results"].get(result)
    return None if point.get("runs_with", {}).get(result) == 0 else mean


def add_legend(axes: Any) -> None:
    _, labels = axes.get_legend_handles_labels()
    if any(label and not label.startswith("_") for label in labels):
        axes.legend(frameon=False, fontsize="x-small", ncol=2, loc="lower center", bbox_to_anchor=(0.45, 1))


def start_at_zero(axes: Any) -> None:
    """Makes the vertical axis start at 0, unless there are negative values."""
    if axes.dataLim.ymin >= 0:
        axes.set_ylim(0, HEADROOM * axes.dataLim.ymax if axes.dataLim.ymax > 0 else 1)


def is_finite(row: list[float]) -> bool:
    return all(value is not None and math.isfinite(value) for value in row)


def curves_of(points: Facts, sweep: list[Facts]) -> list[tuple[str, Rows]]:
    """The label and the finite rows of each point of the sweep, or of the one run."""
    curves = []
    for point, rows in points.items():
        label = label_of(sweep[int(point)]["parameters"]) if sweep else ""
        curves.append((label, [row for row in rows if is_finite(row)]))
    return curves


def time_plot(axes: Any, points: Facts, sweep: list[Facts]) -> None:
    """A series over virtual time. `points` has its rows, by the index of each point of the sweep."""
    curves = curves_of(points, sweep)
    time_unit = unit_for(end for _, rows in curves for _, end, _ in rows)
    unit = unit_for(mean for _, rows in curves for _, _, mean in rows)
    label_axes(axes, in_unit("virtual time", time_unit), in_unit("mean", unit))
    for label, rows in curves:
        # The halves are added, as the sum of two times could overflow.
        middles = [(start / 2 + end / 2) / time_unit for start, end, _ in rows]
        axes.plot(middles, [mean / unit for _, _, mean in rows], label=label, linewidth=LINE_WIDTH,
                  color=None if sweep else BLUE, marker=marker_for(rows))
    add_legend(axes)
    start_at_zero(axes)


def quantile(rows: Rows, share: float) -> float:
    """The value that this share of a histogram does not exceed. The rows must be sorted."""
    wanted = share * sum(count for _, count in rows)
    for value, count in rows:
        wanted -= count
        if wanted <= 0:
            return value
    return 0


def histogram_label(label: str, rows: Rows) -> str:
    """Zeros, such as those who did not wait, would dwarf the other bars, so the legend has their share instead."""
    zeros = sum(count for value, count in rows if value == 0)
    if not zeros:
        return label
    share = f"{100 * zeros / sum(count for _, count in rows):.0f}% are 0"
    return f"{label}: {share}" if label else share


def histogram_plot(axes: Any, points: Facts, sweep: list[Facts]) -> None:
    curves = [(label, sorted(rows)) for label, rows in curves_of(points, sweep) if rows]
    if not curves:
        return
    least = min(quantile(rows, LEAST_QUANTILE) for _, rows in curves)
    most = max(quantile(rows, MOST_QUANTILE) for _, rows in curves)
    unit = unit_for([least, most])
    left, right = least / unit, most / unit
    if most <= least:
        # The range must not be empty, and beyond 2^53 it would be after adding only 1.
        right = left + max(1, abs(left) / 100)
    label_axes(axes, in_unit("value", unit), "% of observations")
    if right - left > WIDEST_PLAIN_RANGE:
        axes.xaxis.set_major_formatter(tick_label)
    for label, rows in curves:
        total = sum(count for _, count in rows)
        rest = [row for row in rows if row[0] != 0]
        axes.hist([value / unit for value, _ in rest], HISTOGRAM_BINS, (left, right),
                  weights=[100 * count / total for _, count in rest], histtype="step" if sweep else "bar",
                  color=None if sweep else BLUE, linewidth=LINE_WIDTH, label=histogram_label(label, rows))
    add_legend(axes)
    start_at_zero(axes)


def tail_plot(axes: Any, points: Facts, sweep: list[Facts]) -> None:
    """The share of the observations that reach each value above 0, on logarithmic axes."""
    curves = [(label, sorted(rows)) for label, rows in curves_of(points, sweep) if any(row[0] > 0 for row in rows)]
    if not curves:
        return
    unit = unit_for(rows[-1][0] for _, rows in curves)
    label_axes(axes, in_unit("value", unit), "share at least as large")
    for label, rows in curves:
        total = sum(count for _, count in rows)
        reached = list(accumulate(count for _, count in reversed(rows)))[::-1]
        steps = [(value / unit, count / total) for (value, _), count in zip(rows, reached) if value / unit > 0]
        axes.plot([value for value, _ in steps], [share for _, share in steps], drawstyle="steps-pre", label=label,
                  color=None if sweep else BLUE, linewidth=LINE_WIDTH, marker=marker_for(steps))
    use_log_scale(axes, axes.xaxis)
    use_log_scale(axes, axes.yaxis)
    add_legend(axes)


def sweep_curves(sweep: list[Facts], result: str, others: list[str]) -> dict[str, list[Facts]]:
    """The points that have the result, grouped under a label for their values of the `others` parameters."""
    curves: dict[str, list[Facts]] = {}
    for point in sweep:
        if mean_at(point, result) is not None:
            label = label_of({name: point["parameters"][name] for name in others})
            curves.setdefault(label, []).append(point)
    return curves


def half_width_at(point: Facts, result: str, unit: float) -> float:
    """How far the interval of a result reaches from its mean, in this unit. It is 0 if there is no interval."""
    _, high = point["intervals"].get(result, [None, None])
    return 0 if high is None else float(high / unit - point["results"][result] / unit)


def sweep_plot(axes: Any, result: str, sweep: list[Facts]) -> None:
    """A result against the first swept parameter, with a curve for each combination of the others."""
    first, *others = sweep[0]["parameters"]
    values = [point["parameters"][first] for point in sweep]
    is_number = all(type(value) in (int, float) for value in values)
    x_unit = unit_for(values) if is_number else 1
    unit = unit_for(number or 0 for point in sweep
                    for number in [mean_at(point, result), *point["intervals"].get(result, [])])
    has_intervals = any(point["intervals"] for point in sweep)
    label_axes(axes, in_unit(first, x_unit), in_unit("mean and 95% interval" if has_intervals else "value", unit))
    for label, points in list(sweep_curves(sweep, result, others).items())[:MOST_CURVES]:
        if is_number:
            points.sort(key=lambda point: float(point["parameters"][first]))
            places = [point["parameters"][first] / x_unit for point in points]
        else:
            places = [printable(str(point["parameters"][first])) for point in points]
        means = [point["results"][result] / unit for point in points]
        half_widths = [half_width_at(point, result, unit) for point in points]
        axes.errorbar(places, means, half_widths, label=label, color=None if others else BLUE, marker="o",
                      markersize=4, capsize=3, linewidth=LINE_WIDTH, linestyle="-" if is_number else "")
    if all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend(axes)
    start_at_zero(axes)


def differences_in(sweep: list[Facts], result: str) -> list[Facts]:
    """The points that have a difference from the baseline, with it in place of the result's mean and interval."""
    points = []
    for point in sweep:
        difference = point.get("differences", {}).get(result)
        if difference:
            points.append({"parameters": point["parameters"], "results": {result: difference["mean"]},
                           "intervals": {result: [difference["low"], difference["high"]]}})
    return points


def difference_plot(axes: Any, result: str, sweep: list[Facts]) -> None:
    points = differences_in(sweep, result)
    if points:
        sweep_plot(axes, result, points)
        axes.set_ylabel(f"less the baseline: {axes.get_ylabel()}")
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.autoscale(axis="y")
