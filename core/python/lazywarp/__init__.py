"""Runs lazywarp's simulations, and reads their results and traces.

    run = lazywarp.run("fabric", topology="fat-tree:k=8", pattern="incast", ranks=2, trace="incast.h5")
    run.results["fct_p99"]
    lazywarp.open("incast.h5").records("flows")

The plots are in `lazywarp.plots`.
"""
import importlib
from types import ModuleType

from .errors import Error, Interrupted, TraceError, UsageError, naming_the_remedy

with naming_the_remedy():
    from .results import Run
    from .running import run
    from .trace import Trace, open

__all__ = ["Error", "Interrupted", "Run", "Trace", "TraceError", "UsageError", "open", "run"]


def __getattr__(name: str) -> ModuleType:
    """Matplotlib takes a while to load, so that waits for the first plot."""
    if name == "plots":
        with naming_the_remedy():
            return importlib.import_module(".plots", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
