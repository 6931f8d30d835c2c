"""What the sections of a report are made of."""
import base64
import html
import io
import math
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence, Sized
from typing import Any, Optional

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

# A JSON object: all that the program has worked out about a trace, or a part of that.
Facts = dict[str, Any]
BLUE = "#2563a8"
GREY = "#64748b"
# In points.
LINE_WIDTH = 1.3
# A curve with fewer points than this could hardly be seen without a marker at each.
FEW_POINTS = 4
# A longer name beside a bar would leave the bar no room.
LONGEST_BAR_LABEL = 24
# A user's name with dollar signs is no formula.
TEXT_AS_IT_IS: Any = {"text.parse_math": False}
# Matplotlib multiplies the ends of an axis, so it overflows well before the numbers do.
LARGEST_PLOTTED = 1e100
# A wide character takes about this many figure spaces more than the box that matplotlib measures in its place.
SPACES_PER_WIDE_CHARACTER = 0.7


def cell(value: object) -> str:
    """The HTML for a value in a table. Text is escaped, as it may be a user's."""
    if isinstance(value, float):
        return f"{value:,.6g}"
    is_count = isinstance(value, int) and not isinstance(value, bool)
    return f"{value:,}" if is_count else html.escape(str(value))


def section(title: str, body: str) -> str:
    return f"<section><h2>{html.escape(title)}</h2>{body or '<p>None in this trace.</p>'}</section>"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], footer: str = "") -> str:
    """A table with a row of headings, and perhaps a last row that spans all columns. Empty if there are no rows."""
    body = "".join("<tr>" + "".join(f"<td>{cell(value)}</td>" for value in row) + "</tr>" for row in rows)
    if not body:
        return ""
    head = "".join(f'<th scope="col">{html.escape(heading)}</th>' for heading in headings)
    foot = f'<tfoot><tr><td colspan="{len(headings)}">{html.escape(footer)}</td></tr></tfoot>' if footer else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody>{foot}</table>"


def unit_for(values: Iterable[float]) -> float:
    """The power of ten by which these must be divided to be plotted, which is 1 for all but the largest."""
    largest = max((abs(value) for value in values), default=0.0)
    return float(10.0 ** math.floor(math.log10(largest))) if largest > LARGEST_PLOTTED else 1


def in_unit(label: str, unit: float) -> str:
    return label if unit == 1 else f"{label}, in units of {unit:.0e}"


def printable(text: str) -> str:
    """A control character would make the picture's XML invalid."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def room_for(text: str) -> str:
    """Spaces that make up for the width of Chinese and similar characters."""
    wide = sum(unicodedata.east_asian_width(letter) in ("W", "F") for letter in text)
    return "\N{FIGURE SPACE}" * math.ceil(wide * SPACES_PER_WIDE_CHARACTER)


def bar_label(name: str) -> str:
    text = printable(name)[:LONGEST_BAR_LABEL]
    return room_for(text) + text


def marker_for(points: Sized) -> Optional[str]:
    return "o" if len(points) < FEW_POINTS else None


def label_axes(axes: Any, x_label: str, y_label: str) -> None:
    axes.set(xlabel=printable(x_label), ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)


def tick_label(value: float, _place: int) -> str:
    """A short label, such as 0.2, 200 or 200k, so that labels do not run into each other."""
    if 1e3 <= abs(value) < 1e15:
        return str(EngFormatter(sep="").format_eng(value))
    return f"{value:g}".replace("e+0", "e").replace("e-0", "e-")


def use_log_scale(axes: Any, axis: Any) -> None:
    """Makes an axis logarithmic. Its labels are replaced, as matplotlib's own are formulas, which are turned off."""
    if axis is axes.xaxis:
        axes.set_xscale("log")
    else:
        axes.set_yscale("log")
    # Over less than two decades, the powers of ten alone would be too few ticks.
    least, most = axis.get_view_interval()
    if most <= 10 * least:
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    elif most < 100 * least:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(tick_label))
    axis.set_minor_formatter(NullFormatter())


def picture(draw: Callable[..., None], *facts: Any) -> str:
    """What `draw(axes, *facts)` draws, as an element of a page. Empty if that is nothing."""
    svg = io.BytesIO()
    # The browser draws the text, as it has fonts for scripts that matplotlib's own lacks.
    with rc_context(TEXT_AS_IT_IS | {"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        axes = Figure(figsize=(4.2, 2.9), layout="constrained").subplots()
        draw(axes, *facts)
        if not axes.has_data():
            return ""
        axes.figure.savefig(svg, format="svg", metadata={"Date": None})
    description = html.escape(f"{axes.get_ylabel()} against {axes.get_xlabel()}")
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}">'
