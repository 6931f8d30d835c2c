"""From Python's values to the words of a command. No shell ever sees them."""
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .errors import UsageError

PathLike = str | os.PathLike[str]


def find_program(program: PathLike | None) -> str:
    """The absolute path of a model's executable, by default of the one with the bundled models."""
    name = os.fspath(program) if program is not None else os.environ.get("LAZYWARP_PROGRAM", "lazywarp")
    found = shutil.which(name)
    if found is None:
        raise UsageError(f"there is no program '{name}'; put it on the PATH, or give its path as program=")
    return os.path.abspath(found)


def word_for(value: object) -> str:
    """NumPy's numbers and bools count as Python's own."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def list_word(name: str, values: Iterable[object]) -> str:
    words = [word_for(value) for value in values]
    for word in words:
        if "," in word:
            raise UsageError(f"commas separate the values of {name}, so '{word}' cannot be one")
    return ",".join(words)


def option_words(name: str, value: Any) -> Iterator[str]:
    """None gives no words, a list its values with commas, and a dictionary the option once for each key."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield f"--{name}={key}={list_word(key, inner) if is_list(inner) else word_for(inner)}"
    elif value is not None:
        word = list_word(name, value) if is_list(value) else word_for(value)
        # Within one word, a value cannot be taken for an option, by the program or by mpirun.
        yield from [f"--{name}={word}"] if word else [f"--{name}", ""]


def file_word(path: PathLike) -> str:
    """A leading dash would make it an option, and mpirun takes a colon for the start of another program."""
    word = os.fspath(path)
    return f"./{word}" if word.startswith(("-", ":")) else word
