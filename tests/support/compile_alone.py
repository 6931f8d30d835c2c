"""Fails if a source file of the library or the models compiles only as part of its unit.

The build joins many sources into one unit, where a file can lean on what an earlier one has included or declared.
The argument is a folder that CMake has configured for Clang, with a compile_commands.json.
"""
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Most of the time would go into parsing templates of other libraries that the file does not use.
ONLY_CHECK = ["-fsyntax-only", "-fdelayed-template-parsing", "-w"]


def commands(build: Path) -> list[list[str]]:
    """For each source in a unit, the unit's command with that source in place of the unit."""
    found = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["file"])
        if unit.parent.name != "Unity":
            continue
        words = shlex.split(entry["command"])
        compiler_and_options = words[:words.index("-o")]
        for source in re.findall(r'#include "(.*)"', unit.read_text()):
            if not Path(source).resolve().is_relative_to(ROOT / "tests"):
                found.append([*compiler_and_options, *ONLY_CHECK, source])
    return found


def errors_of(command: list[str]) -> str:
    done = subprocess.run(command, text=True, capture_output=True, check=False)
    return "" if done.returncode == 0 else f"{command[-1]} does not compile alone:\n{done.stderr}"


def main() -> None:
    to_run = commands(Path(sys.argv[1]))
    if not to_run:
        sys.exit(f"{sys.argv[1]} has no units")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit("".join(pool.map(errors_of, to_run)) or None)


if __name__ == "__main__":
    main()
