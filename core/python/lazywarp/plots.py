"""The plots of `trace report`. Each draws on the `axes` that it is given, or on a new figure, and returns them.

`records` and the plots of the run itself have the trace's program reduce the rows, so they need that executable.
"""
import json
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib import pyplot, rc_context
from matplotlib.axes import Axes

from .command import find_program
from .errors import TraceError
from .job import Job
from .report import model_plots, record_plots, run_plots
from .report.parts import TEXT_AS_IT_IS, Facts
from .results import Run
from .trace import Trace

_facts_by_trace: WeakKeyDictionary[Trace, Facts] = WeakKeyDictionary()


def _facts_of(trace: Trace) -> Facts:
    """What the program makes of a trace for a report. It is asked once for each `Trace`."""
    if trace not in _facts_by_trace:
        program = find_program(trace.program)
        outcome = Job([program, "trace", "summary", "--plots", trace.path], program, lambda line: None).run()
        if outcome.is_interrupted:
            raise KeyboardInterrupt
        if outcome.status != 0:
            raise TraceError(str(outcome.error()))
        _facts_by_trace[trace] = json.loads(outcome.output)
    return _facts_by_trace[trace]


def _drawn(axes: Axes | None, title: str, draw: Callable[..., None], *facts: Any) -> Axes:
    """Calls `draw(axes, *facts)`. Without `axes`, it makes a new figure with this title."""
    with rc_context(TEXT_AS_IT_IS):
        if axes is None:
            _, axes = pyplot.subplots(layout="constrained")
            axes.figure.suptitle(title)
        draw(axes, *facts)
    return axes


def _rows_by_point(rows: Any, columns: list[str]) -> Facts:
    """These columns of a data frame, in the form in which the facts of a report have them."""
    groups = rows.groupby("point") if "point" in rows else [(0, rows)]
    return {str(point): group[columns].to_numpy(float).tolist() for point, group in groups}


def series(trace: Trace, name: str, axes: Axes | None = None) -> Axes:
    """A mean over virtual time, with a line for each point of a sweep."""
    points = _rows_by_point(trace.series(name), ["from", "to", "mean"])
    return _drawn(axes, name, model_plots.time_plot, points, trace.summary.get("sweep", []))


def histogram(trace: Trace, name: str, axes: Axes | None = None) -> Axes:
    """How a statistic's observations are distributed, with a line for each point of a sweep."""
    points = _rows_by_point(trace.histograms(name), ["value", "count"])
    return _drawn(axes, name, model_plots.histogram_plot, points, trace.summary.get("sweep", []))


def tail(trace: Trace, name: str, axes: Axes | None = None) -> Axes:
    """The share of a histogram's observations that reach each value, on logarithmic axes."""
    points = _rows_by_point(trace.histograms(name), ["value", "count"])
    return _drawn(axes, name, model_plots.tail_plot, points, trace.summary.get("sweep", []))


def _points_with(study: Run | Trace, key: str, result: str, option: str) -> list[Facts]:
    """The points of a sweep, of which one must have the result under `key`. If none has, `option` was not given."""
    points: list[Facts] = study.summary.get("sweep", [])
    if not any(result in point.get(key, {}) for point in points):
        raise TraceError(f"this plot needs {option} and the result '{result}'")
    return points


def sweep(study: Run | Trace, result: str, axes: Axes | None = None) -> Axes:
    """A result against the first swept parameter, with its intervals."""
    return _drawn(axes, result, model_plots.sweep_plot, result, _points_with(study, "results", result, "a sweep"))


def differences(study: Run | Trace, result: str, axes: Axes | None = None) -> Axes:
    """The same for its differences from the baseline."""
    points = _points_with(study, "differences", result, "a baseline")
    return _drawn(axes, result, model_plots.difference_plot, result, points)


def record_titles(trace: Trace) -> list[str]:
    return [plot["title"] for plot in _facts_of(trace)["plots"]]


def records(trace: Trace, title: str, axes: Axes | None = None) -> Axes:
    """One of the plots of the model's own tables, which `record_titles` lists."""
    for plot in _facts_of(trace)["plots"]:
        if plot["title"] == title:
            return _drawn(axes, title, record_plots.record_plot, plot)
    raise TraceError(f"{trace.path} has no plot '{title}'; it has {record_titles(trace)}")


def _run_plot(trace: Trace, draw: Callable[..., None], axes: Axes | None) -> Axes:
    return _drawn(axes, run_plots.TITLES[draw], draw, _facts_of(trace))


def gvt(trace: Trace, axes: Axes | None = None) -> Axes:
    """Virtual time against wall time."""
    return _run_plot(trace, run_plots.gvt_plot, axes)


def load(trace: Trace, axes: Axes | None = None) -> Axes:
    """How busy each rank was."""
    return _run_plot(trace, run_plots.load_plot, axes)


def efficiency(trace: Trace, axes: Axes | None = None) -> Axes:
    """The share of each rank's work that was not rolled back."""
    return _run_plot(trace, run_plots.efficiency_plot, axes)


def memory(trace: Trace, axes: Axes | None = None) -> Axes:
    """Each rank's memory for events and history."""
    return _run_plot(trace, run_plots.memory_plot, axes)


def traffic(trace: Trace, axes: Axes | None = None) -> Axes:
    """The events between each two ranks."""
    return _run_plot(trace, run_plots.traffic_plot, axes)


def busiest(trace: Trace, axes: Axes | None = None) -> Axes:
    """The objects with the most events."""
    return _run_plot(trace, run_plots.busiest_plot, axes)
