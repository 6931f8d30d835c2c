"""The plots of a model's tables of records, from the numbers that `record_plots.cpp` has reduced them to."""
from typing import Any

from .parts import (BLUE, LINE_WIDTH, Facts, bar_label, in_unit, label_axes, marker_for, printable, tick_label,
                    unit_for, use_log_scale)

# The styles of a plot, as the program numbers them.
SPREAD, PEAK, TOTAL, LARGEST, LARGEST_TOTAL = range(5)
# This many digits write any double exactly.
MOST_DIGITS = 17
# Numbers whose range is less than this share of their size are drawn from their start, or the ticks would look alike.
NARROW_RANGE = 0.1


def bars(axes: Any, plot: Facts, points: list[list[float]]) -> None:
    unit = unit_for(length for length, in points)
    label_axes(axes, in_unit(plot["y"], unit), printable(plot["x"]))
    axes.barh(range(len(points)), [length / unit for length, in points], color=BLUE)
    axes.set_yticks(range(len(points)), [bar_label(label) for label in plot["labels"]])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(tick_label)


def origin_of(plot: Facts, places: list[float]) -> float:
    """The origin of the x axis: a round number just below the places if they are far from 0, or else 0."""
    width = places[-1] - places[0]
    if plot["log_x"] or not 0 < width < NARROW_RANGE * places[0]:
        return 0
    roundings = (float(f"{places[0]:.{digits}g}") for digits in range(1, MOST_DIGITS + 1))
    return next(origin for origin in roundings if 0 <= places[0] - origin <= width)


def curves(axes: Any, plot: Facts, points: list[list[float]]) -> None:
    places, *columns = [list(column) for column in zip(*points)]
    origin = origin_of(plot, places)
    x_unit = unit_for(places)
    unit = unit_for(value for column in columns for value in column)
    x_label = f"{plot['x']}, from {origin:.12g}" if origin else plot["x"]
    label_axes(axes, in_unit(x_label, x_unit), in_unit(printable(plot["y"]), unit))
    xs = [(place - origin) / x_unit for place in places]
    if plot["style"] == SPREAD:
        for label, column in zip(["median", "95%", "99%"], columns):
            axes.plot(xs, [value / unit for value in column], label=label, marker="o", markersize=3,
                      linewidth=LINE_WIDTH)
        axes.legend(frameon=False, fontsize="x-small", ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    else:
        axes.plot(xs, [value / unit for value in columns[0]], color=BLUE, linewidth=LINE_WIDTH,
                  drawstyle="steps-mid" if plot["style"] == TOTAL else "default", marker=marker_for(xs))
    for axis, is_log in [(axes.xaxis, plot["log_x"]), (axes.yaxis, plot["log_y"])]:
        if is_log:
            use_log_scale(axes, axis)
        else:
            axis.set_major_formatter(tick_label)
    if not plot["log_y"] and axes.dataLim.ymin > 0:
        axes.set_ylim(bottom=0)


def record_plot(axes: Any, plot: Facts) -> None:
    points = [point for point in plot["points"] if None not in point]
    if not points:
        return
    if plot["style"] in (LARGEST, LARGEST_TOTAL):
        bars(axes, plot, points)
    else:
        curves(axes, plot, points)
