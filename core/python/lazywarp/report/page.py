"""Replaces a file of JSON facts about a trace, from `facts_for_report`, with one self-contained HTML page."""
import html
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from .model_plots import (difference_plot, differences_in, histogram_plot, label_of, mean_at, sweep_plot, tail_plot,
                          time_plot)
from .parts import Facts, cell, picture, section, table
from .record_plots import record_plot
from .run_plots import TITLES, moves_list, verdict

# A model may have a result for each object. These limits keep the page small, and quick to make.
MOST_RESULTS = 2000
MOST_SWEEP_PLOTS = 30
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { font-size: 1.05rem; margin: 1.4rem 0 .3rem; overflow-wrap: anywhere }
h1 ~ h1 { font-size: 1.4rem; margin-top: 2.2rem }
.verdict { background: #eef4fb; border-left: 4px solid #2563a8; padding: .1rem 1rem }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(19rem, 1fr)); gap: 0 2rem }
img { width: 100% } table { border-collapse: collapse; width: 100% }
td { border-bottom: 1px solid #dde3ea; padding: .15rem 0; overflow-wrap: anywhere }
th { border-bottom: 2px solid #b8c2ce; padding: .15rem 0; text-align: left }
td + td, th + th { text-align: right; font-variant-numeric: tabular-nums }
"""


def grid(title: str, sections: list[str]) -> str:
    """Sections side by side, under a title unless that is empty. Without sections there is no title either."""
    if not sections:
        return ""
    heading = f"<h1>{title}</h1>" if title else ""
    return f'{heading}<div class="grid">{"".join(sections)}</div>'


def box(title: str, sentences: list[str]) -> str:
    """Sentences on a coloured ground, or nothing if there are none."""
    if not sentences:
        return ""
    body = "".join(f"<p>{html.escape(sentence)}</p>" for sentence in sentences)
    return f'<div class="verdict"><h2>{title}</h2>{body}</div>'


def results_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table that may be long, and then says how many rows it leaves out."""
    left_out = len(rows) - MOST_RESULTS
    footer = f"{left_out:,} more, which `trace summary` lists" if left_out > 0 else ""
    return table(headings, rows[:MOST_RESULTS], footer)


def parameters_section(parameters: Iterable[Sequence[object]]) -> str:
    return section("Parameters", table(["Parameter", "Value"], parameters))


def observations(facts: Facts) -> str:
    """The plots of what the model has recorded, for a single run or an experiment."""
    sweep = facts.get("sweep", [])
    histograms = facts["histograms"]
    records = [section(plot["title"], picture(record_plot, plot)) for plot in facts["plots"]]
    over_time = [section(name, picture(time_plot, points, sweep)) for name, points in facts["series"].items()]
    bars = [section(name, picture(histogram_plot, points, sweep)) for name, points in histograms.items()]
    # A histogram without a value above 0 has no tail.
    tail_pictures = {name: picture(tail_plot, points, sweep) for name, points in histograms.items()}
    tails = [section(name, tail) for name, tail in tail_pictures.items() if tail]
    return grid("Records", records) + grid("Over time", over_time) + grid("Histograms", bars) + grid("Tails", tails)


def run_page(facts: Facts) -> str:
    run = facts["run"]
    lead = f"{facts['events']:,} events in the trace, seed {facts['seed']}, digest {facts['digest']}"
    if facts["filter"]:
        lead += f"; limited by {facts['filter']}"
    run_keys = ("engine", "ranks", "active_ranks", "stop_reason", "committed", "rolled_back", "gvt_rounds",
                "objects_moved", "run_seconds")
    run_rows = [(key.replace("_", " "), run[key]) for key in run_keys if key in run]
    sections = [
        *(section(title, picture(draw, facts)) for draw, title in TITLES.items()),
        section("Run", table(["Quantity", "Value"], run_rows)),
        section("Results", results_table(["Result", "Value"], list(facts["results"].items()))),
        parameters_section(facts["parameters"].items()),
        section("Events by kind", table(["Kind", "Events"], facts["kinds"].items())),
    ]
    moves = section("Moves of objects", moves_list(facts["moves"])) if facts["moves"] else ""
    about_model = observations(facts)
    run_heading = "<h1>The run</h1>" if about_model else ""
    return "".join([f"<p>{html.escape(lead)}</p>", box("What limited the run", verdict(facts)), about_model,
                    run_heading, moves, grid("", sections)])


def interval_text(ends: list[float | None]) -> str:
    return " to ".join("-" if end is None else cell(end) for end in ends)


def estimate_row(point: Facts, name: str) -> list[object]:
    """A result's name, the point if there is a sweep, and the result's mean and interval there."""
    label = [label_of(point["parameters"])] if point["parameters"] else []
    mean = mean_at(point, name)
    return [name, *label, "-" if mean is None else mean, interval_text(point["intervals"].get(name, []))]


def runs_text(point: Facts, name: str) -> str:
    runs = point.get("runs_with", {}).get(name)
    if runs is None:
        return ""
    return "in 1 run" if runs == 1 else f"in {runs:,} runs"


def estimates(points: list[Facts], names: list[str]) -> str:
    point_heading = ["Point"] if points[0]["parameters"] else []
    headings = ["Result", *point_heading, "Mean", "95% interval", "Observed"]
    rows = [[*estimate_row(point, name), runs_text(point, name)]
            for name in names for point in points if name in point["results"]]
    return section("Means and 95% intervals", results_table(headings, rows))


def differences(sweep: list[Facts], names: list[str]) -> str:
    rows = [estimate_row(point, name) for name in names for point in differences_in(sweep, name)]
    if not rows:
        return ""
    plots = [section(name, picture(difference_plot, name, sweep)) for name in names[:MOST_SWEEP_PLOTS]]
    numbers = results_table(["Result", "Point", "Mean difference", "95% interval"], rows)
    return grid("Differences from the baseline", plots) + section("Their means and 95% intervals", numbers)


def experiment_page(facts: Facts) -> str:
    run, sweep = facts["run"], facts.get("sweep", [])
    points = sweep or [{"parameters": {}, "results": facts["results"], "intervals": run["intervals"],
                        "runs_with": run.get("runs_with", {})}]
    names = sorted({name for point in points for name in point["results"]})
    curves = [section(name, picture(sweep_plot, name, sweep)) for name in names[:MOST_SWEEP_PLOTS] if sweep]
    fixed = [(name, value) for name, value in facts["parameters"].items() if name not in points[0]["parameters"]]
    lead = f"An experiment from seed {facts['seed']} on, stopped by {run['stop_reason']}, digest {facts['digest']}"
    return "".join([f"<p>{html.escape(lead)}</p>", box("Notes", run["notes"]), grid("Results over the sweep", curves),
                    differences(sweep, names), observations(facts), "<h1>Numbers</h1>",
                    estimates(points, names), parameters_section(fixed)])


def page(facts: Facts) -> str:
    is_experiment = "sweep" in facts or "intervals" in facts["run"]
    model = html.escape(facts["model"])
    return ('<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{model}: lazywarp report</title><style>{STYLE}</style><h1>{model}</h1>"
            f"{experiment_page(facts) if is_experiment else run_page(facts)}</html>\n")


def main(path: Path) -> None:
    try:
        path.write_text(page(json.loads(path.read_text("utf-8"))), "utf-8")
    except OSError as error:
        sys.exit(error.strerror)
