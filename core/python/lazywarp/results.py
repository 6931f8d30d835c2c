"""The outcome of a run or an experiment, as numbers and data frames."""
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas

from .errors import TraceError
from .trace import Trace


def number(value: float | None) -> float:
    """A number from the summary, whose JSON has null for what is not finite."""
    return math.nan if value is None else value


def with_parameters(point: Mapping[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    """Puts the swept parameters before a row. One gives way to a column of its name, as in the CSV file."""
    swept = {f"parameter.{name}" if name in row else name: value for name, value in point["parameters"].items()}
    return swept | row


class Run:
    """What `lazywarp.run` returns, for a single run or an experiment.

    `summary` has all keys of --json, and `log` the last lines that the program wrote to standard error.
    """

    def __init__(self, summary: dict[str, Any], log: Sequence[str] = (), trace_path: str | None = None,
                 program: str | None = None) -> None:
        self.summary = summary
        self.log = list(log)
        self._trace_path = trace_path
        self._program = program

    def __repr__(self) -> str:
        return f"<lazywarp.Run of {self.summary['model']}, stopped by {self.stop_reason}, digest {self.digest}>"

    @property
    def results(self) -> dict[str, float]:
        """The results of one run, or their means over replications. A sweep has its own in `table()`."""
        return {name: number(value) for name, value in self.summary["results"].items()}

    @property
    def digest(self) -> str:
        return str(self.summary["digest"])

    @property
    def stop_reason(self) -> str:
        return str(self.summary["stop_reason"])

    @property
    def notes(self) -> list[str]:
        return list(self.summary["notes"])

    @property
    def note_codes(self) -> list[str]:
        """Empty for a program that was built before notes had codes."""
        return list(self.summary.get("note_codes", []))

    @property
    def trace(self) -> Trace:
        if self._trace_path is None:
            raise TraceError("the run was not given trace=")
        return Trace(self._trace_path, self._program)

    def _points(self) -> list[dict[str, Any]]:
        """The points of the sweep. Without one, the summary itself is the only point."""
        return list(self.summary.get("sweep", [self.summary | {"parameters": {}}]))

    def table(self) -> pandas.DataFrame:
        """A row for each point and result: the swept parameters, `point`, `result`, `mean`, `low` and `high`.

        With a baseline, `difference`, `difference_low` and `difference_high` follow. A mean without an observation
        is NaN.
        """
        has_baseline = any("differences" in point for point in self._points())
        rows = []
        for index, point in enumerate(self._points()):
            for name, mean in point["results"].items():
                low, high = point.get("intervals", {}).get(name, (None, None))
                is_observed = point.get("runs_with", {}).get(name) != 0
                row = {"point": index, "result": name, "mean": number(mean) if is_observed else math.nan,
                       "low": number(low), "high": number(high)}
                if has_baseline:
                    gap = point.get("differences", {}).get(name, {})
                    row |= {"difference": number(gap.get("mean")), "difference_low": number(gap.get("low")),
                            "difference_high": number(gap.get("high"))}
                rows.append(with_parameters(point, row))
        return pandas.DataFrame(rows, columns=None if rows else ["point", "result", "mean", "low", "high"])

    def replications(self) -> pandas.DataFrame:
        """A row for each run of an experiment: the swept parameters, `point`, `seed`, and a column for each result.

        A result that had no observation in a run, or that the run lacks, is NaN.
        """
        rows = []
        for index, point in enumerate(self._points()):
            for run in point.get("replications", []):
                row = {"point": index, "seed": run["seed"]}
                for name, value in run["results"].items():
                    column = f"result.{name}" if name in ("point", "seed") else name
                    row[column] = math.nan if name in run.get("empty", []) else number(value)
                rows.append(with_parameters(point, row))
        return pandas.DataFrame(rows, columns=None if rows else ["point", "seed"])
