"""Runs a model, or an experiment of many runs."""
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .command import PathLike, file_word, find_program, option_words
from .errors import Error, Interrupted, UsageError
from .job import Job, Outcome
from .results import Run


def show(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def launcher_for(ranks: int, launcher: Sequence[str] | None) -> list[str]:
    """The words that go before the program, to start it on this many ranks."""
    if isinstance(launcher, str):
        raise UsageError(f"launcher must be a list of words, such as {launcher.split()}")
    if ranks < 1:
        raise UsageError(f"ranks must be at least 1, not {ranks}")
    if ranks == 1:
        return list(launcher or [])
    if launcher is None:
        launcher = ["mpirun"]
    return [*launcher, "-n", str(ranks)]


def summary_in(outcome: Outcome) -> dict[str, Any] | None:
    """The last line of the output that is a summary, if any. A model or a launcher may have written other lines."""
    for line in reversed(outcome.output.split("\n")):
        if line.startswith('{"model":'):
            try:
                return dict(json.loads(line))
            except ValueError:
                return None
    return None


def run(*words: PathLike, program: PathLike | None = None, ranks: int = 1, launcher: Sequence[str] | None = None,
        progress: bool | Callable[[str], None] = True, parameters: Mapping[str, Any] | None = None,
        **options: Any) -> Run:
    """Runs a model and waits for it.

    words:      the model's name, if the program has several, and its input files.
    program:    the executable; by default `lazywarp`, or what LAZYWARP_PROGRAM names.
    ranks:      more than one are started by `mpirun`, or by `launcher`, such as ["srun"], with `-n RANKS`.
    progress:   False for no progress lines, or a function that gets each line in place of standard error.
    options:    those of the command line, with underscores for dashes: `warm_up=100`, `trace="t.h5"`,
                `sweep={"load": [0.3, 0.5]}`, `baseline={"load": 0.3}`, `log=["gvt", "balance"]`.
    parameters: more of them by their exact names, such as {"cpu.servers": 3}.
    """
    executable = find_program(program)
    given = {name.replace("_", "-"): value for name, value in options.items()} | dict(parameters or {})
    if progress is False:
        given.setdefault("progress", 0)
    command = [*launcher_for(ranks, launcher), executable, *map(file_word, words), "--json"]
    for name, value in given.items():
        command += option_words(name, value)

    trace = os.path.abspath(given["trace"]) if given.get("trace") is not None else None
    on_line = progress if callable(progress) else show
    outcome = Job(command, executable, on_line).run()
    summary = summary_in(outcome)
    result = Run(summary, list(outcome.log), trace, executable) if summary is not None else None
    if outcome.is_interrupted:
        raise Interrupted(result)
    if outcome.status != 0:
        error = outcome.error()
        error.run = result
        raise error
    if result is None:
        raise Error(f"{executable} has printed no summary; is it a lazywarp model?")
    return result
