"""Reads the HDF5 trace of a run or an experiment. Nothing is read before it is asked for."""
import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import h5py
import numpy
import pandas

from .command import PathLike
from .errors import TraceError

# The newest format of traces that this package reads.
FORMAT_VERSION = 1
# The rows that are read at once. More take more memory, and fewer take more calls.
CHUNK_ROWS = 1 << 20
# HDF5 keeps the order of the columns only for a model's own tables. In the others, these come first.
FIRST_COLUMNS = ["point", "seed", "rank", "id", "name", "result", "time", "depth", "sender", "count", "target", "kind",
                 "from", "to"]


def categories_of(texts: Sequence[str], indices: Any) -> pandas.Categorical:
    """The texts at these indices, with each kept once. An index of -1 gives NaN."""
    codes, distinct = pandas.factorize(numpy.asarray(texts, dtype=object))
    # The index -1 finds the appended code -1, which stands for NaN. The smallest type that fits saves memory.
    lookup = numpy.append(codes, -1).astype(numpy.min_scalar_type(-len(distinct) - 1))
    return pandas.Categorical.from_codes(lookup[indices], distinct)


def read_numbers(dataset: h5py.Dataset, rows: slice) -> Any:
    """HDF5 needs memory for each stored chunk that one call touches, so a long column takes several calls."""
    first, end, _ = rows.indices(len(dataset))
    numbers = numpy.empty(end - first, dataset.dtype)
    for start in range(first, end, CHUNK_ROWS):
        stop = min(start + CHUNK_ROWS, end)
        dataset.read_direct(numbers, slice(start, stop), slice(start - first, stop - first))
    return numbers


def read_column(dataset: h5py.Dataset, rows: slice) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[rows]
    if dataset.name == "/events/kind":
        return categories_of(dataset.attrs["names"], read_numbers(dataset, rows))
    return read_numbers(dataset, rows)


def column_list(columns: Sequence[str] | None, known: list[str]) -> list[str]:
    """The columns that a caller has asked for: all that are `known`, a single name, or several."""
    if columns is None:
        return known
    if isinstance(columns, str):
        return [columns]
    return list(columns)


def is_limited(start: float, end: float) -> bool:
    return (start, end) != (-math.inf, math.inf)


class Trace:
    """The tables and attributes of a trace. Each call opens the file anew, so there is nothing to close.

    `program` is the executable that `lazywarp.plots` is to use; by default `lazywarp`.
    """

    def __init__(self, path: PathLike, program: PathLike | None = None) -> None:
        self.path = os.path.abspath(path)
        self.program = program
        with self._file() as file:
            self.attributes: dict[str, Any] = dict(file.attrs)
            tables = [name for name in file if name != "records"]
            self.tables: list[str] = tables + [f"records/{name}" for name in file.get("records", ())]
        if "format_version" not in self.attributes or "digest" not in self.attributes:
            raise TraceError(f"{self.path} is not a lazywarp trace")
        if self.attributes["format_version"] > FORMAT_VERSION:
            raise TraceError(f"{self.path} has a newer format than this package reads")

    def __repr__(self) -> str:
        return f"<lazywarp.Trace of {self.attributes['model']} with {', '.join(self.tables)}>"

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["parameters"]))

    @property
    def summary(self) -> dict[str, Any]:
        """As --json gave it, but for the single replications. It is empty in a recovered trace."""
        return dict(json.loads(self.attributes["summary"]))

    def rows(self, table: str) -> int:
        with self._file() as file:
            return len(next(iter(self._group(file, table).values())))

    def columns(self, table: str) -> list[str]:
        with self._file() as file:
            names = list(self._group(file, table))
        if table.startswith("records/"):
            return names
        return [name for name in FIRST_COLUMNS if name in names] + [name for name in names if name not in FIRST_COLUMNS]

    def names(self) -> pandas.Series:
        """The names of the objects that have one, by id."""
        if "objects" not in self.tables:
            return pandas.Series([], dtype=object, name="name")
        return self.table("objects").set_index("id")["name"].sort_index()

    def chunks(self, table: str, columns: Sequence[str] | None = None, *, start: float = -math.inf,
               end: float = math.inf, time: str = "time", names: Sequence[str] = (),
               rows: int = CHUNK_ROWS) -> Iterator[pandas.DataFrame]:
        """A table in data frames of at most `rows` rows, of which there is at least one. The rows are in no order.

        start, end: keep the rows whose column `time` is from `start` on and before `end`.
        names:      columns with ids of objects. Each gets a neighbour with their names, such as `target_name`.
        """
        if rows < 1:
            raise TraceError(f"a chunk needs at least one row, not {rows}")
        known = self.columns(table)
        wanted = column_list(columns, known)
        needed = [*wanted, *names]
        if is_limited(start, end):
            needed.append(time)
        for column in needed:
            if column not in known:
                raise TraceError(f"{table} in {self.path} has no column '{column}'; it has {', '.join(known)}")
        objects = self.names() if names else None
        total = self.rows(table)
        is_first = True
        with self._file() as file:
            group = self._group(file, table)
            for first in range(0, max(total, 1), rows):
                part = slice(first, first + rows)
                kept: Any = slice(None)
                if is_limited(start, end):
                    times = group[time][part]
                    kept = (times >= start) & (times < end)
                    if not kept.any() and not is_first:
                        continue
                data = {column: read_column(group[column], part)[kept] for column in wanted}
                if objects is not None:
                    for column in names:
                        places = objects.index.get_indexer(group[column][part][kept])
                        data[f"{column}_name"] = categories_of(objects.to_numpy(), places)
                is_first = False
                yield pandas.DataFrame(data, copy=False)

    def table(self, table: str, columns: Sequence[str] | None = None, *, start: float = -math.inf,
              end: float = math.inf, time: str = "time", names: Sequence[str] = ()) -> pandas.DataFrame:
        """The same in one data frame, which takes little more memory than its rows."""
        if not is_limited(start, end):
            [whole] = self.chunks(table, columns, names=names, rows=max(self.rows(table), 1))
            return whole
        return pandas.concat(self.chunks(table, columns, start=start, end=end, time=time, names=names),
                             ignore_index=True)

    def events(self, columns: Sequence[str] | None = None, *, start: float = -math.inf,
               end: float = math.inf) -> pandas.DataFrame:
        """Without `columns` it has all, with the objects' names if there are any, in the order of the events."""
        if columns is not None:
            return self.table("events", columns, start=start, end=end)
        named_columns = ["sender", "target"] if "objects" in self.tables else []
        events = self.table("events", start=start, end=end, names=named_columns)
        return events.sort_values(["time", "depth", "sender", "count"], ignore_index=True)

    def records(self, name: str, columns: Sequence[str] | None = None, *, start: float = -math.inf,
                end: float = math.inf, time: str = "time", names: Sequence[str] = ()) -> pandas.DataFrame:
        """One of the model's own tables. Those of an experiment also have `point` and `seed`."""
        return self.table(f"records/{name}", columns, start=start, end=end, time=time, names=names)

    def series(self, name: str | None = None, *, start: float = -math.inf, end: float = math.inf) -> pandas.DataFrame:
        """The `mean` over each period `from` one time `to` another, for one name or all."""
        return self._rows_named(self.table("series", start=start, end=end, time="from"), name)

    def histograms(self, name: str | None = None) -> pandas.DataFrame:
        """The `count` of each rounded `value`, for one name or all."""
        return self._rows_named(self.table("histograms"), name)

    def _rows_named(self, rows: pandas.DataFrame, name: str | None) -> pandas.DataFrame:
        if name is None or rows.empty:
            return rows
        if name not in rows["name"].values:
            raise TraceError(f"{self.path} has no '{name}' there; it has {', '.join(rows['name'].unique())}")
        return rows[rows["name"] == name].reset_index(drop=True)

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        try:
            # Locks fail on some network file systems, and a trace is never written in place.
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except (OSError, KeyError, RuntimeError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number else error
            raise TraceError(f"cannot read the trace {self.path}: {reason}") from error

    def _group(self, file: h5py.File, table: str) -> h5py.Group:
        if table not in self.tables:
            raise TraceError(f"{self.path} has no table '{table}'; it has {', '.join(self.tables)}")
        return file[table]


def open(path: PathLike, program: PathLike | None = None) -> Trace:
    """Opens a trace of any released format."""
    return Trace(path, program)
