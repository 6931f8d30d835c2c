"""What the sections of a report are made of."""
import base64
import html
import io
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure

Facts = dict[str, Any]
BLUE = "#2563a8"
rcParams["text.parse_math"] = False  # a user's name with dollar signs stays text


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.6g}"
    is_count = isinstance(value, int) and not isinstance(value, bool)
    return f"{value:,}" if is_count else html.escape(str(value))


def section(title: str, body: str) -> str:
    return f"<section><h2>{html.escape(title)}</h2>{body or '<p>None in this trace.</p>'}</section>"


def table(rows: Iterable[Sequence[object]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{cell(value)}</td>" for value in row) + "</tr>" for row in rows)
    return body and f"<table>{body}</table>"


def new_axes(x_label: str, y_label: str) -> Any:
    axes = Figure(figsize=(4.2, 2.9), layout="constrained").subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def image(axes: Any) -> str:
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None})
    description = html.escape(f"{axes.get_ylabel()} against {axes.get_xlabel()}")
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}">'
