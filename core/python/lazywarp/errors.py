"""The package's exceptions."""
from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results import Run


class Error(Exception):
    """A run has failed. The text is the program's own message.

    `run` has the runs of an experiment that ended before the failure, if any did.
    """

    def __init__(self, message: str, run: Run | None = None) -> None:
        super().__init__(message)
        self.run = run


class UsageError(Error):
    """An option or an input file was refused."""


class TraceError(Error):
    """A trace cannot be read, or lacks what was asked for."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has stopped a run. Its checkpoint and trace are written, and `run` has the results so far.

    `run` is None if the run had not begun, or a second Ctrl-C has ended it at once.
    """

    def __init__(self, run: Run | None = None) -> None:
        super().__init__()
        self.run = run


@contextmanager
def naming_the_remedy() -> Iterator[None]:
    """Makes an import of a missing library say how to install it.

    pip installs the libraries with this package, but the .deb only recommends them.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        name = (error.name or "").partition(".")[0]
        if name not in ("h5py", "matplotlib", "numpy", "pandas"):
            raise
        raise ModuleNotFoundError(f"this needs {name}: apt install python3-{name}, or pip install {name}",
                                  name=name) from None
