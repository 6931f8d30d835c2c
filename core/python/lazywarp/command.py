"""From Python's values to the words of a command. No shell ever sees them."""
import os
import shutil
from collections.abc import Iterable, Mapping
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
    """A value as a command line gives it. NumPy's numbers and bools count as Python's own."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    return str(value)


def value_word(name: str, value: object) -> str:
    """The word for one value of `name`, or for a list of them, which commas separate."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return word_for(value)
    words = [word_for(item) for item in value]
    for word in words:
        if "," in word:
            raise UsageError(f"commas separate the values of {name}, so '{word}' cannot be one")
    return ",".join(words)


def option_words(name: str, value: Any) -> list[str]:
    """None gives no words, a list its values with commas, and a dictionary the option once for each key."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [f"--{name}={key}={value_word(key, inner)}" for key, inner in value.items()]
    word = value_word(name, value)
    # Within one word, a value cannot be taken for an option, by the program or by mpirun. But an empty value needs a
    # word of its own.
    return [f"--{name}={word}"] if word else [f"--{name}", ""]


def file_word(path: PathLike) -> str:
    """The word for a file. A leading dash would make it an option, and a colon another program of mpirun."""
    word = os.fspath(path)
    return f"./{word}" if word.startswith(("-", ":")) else word
