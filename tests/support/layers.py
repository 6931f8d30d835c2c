"""Fails if an include runs up or across the layers of docs/architecture.md."""
import re
import sys
from pathlib import Path

# A folder may include from itself and from the rows after its own.
ROWS = [["models"], ["core/cli"], ["core/experiment", "core/tools"], ["core/run"],
        ["core/checkpoint", "core/diagnosis", "core/tracing"], ["core/job", "core/parallel_io"],
        ["core/balance"],
        ["core/engine/conservative", "core/engine/sequential", "core/engine/synchronous", "core/engine/timewarp"],
        ["core/engine/parallel"], ["core/engine"], ["core/kernel"], ["core/format", "core/process", "core/stm"],
        ["core/calendar", "core/context", "core/input", "core/state"], ["core/model"],
        ["core/kinds", "core/placement", "core/results"], ["core/log", "core/memory", "core/numbers"],
        ["core/include"], ["gvt"], ["comm"]]
ROW_OF = {folder: number for number, row in enumerate(ROWS) for folder in row}

# The public headers of core/ lie together. Those that are not named here have the row of core/include.
PUBLIC = {"core/cli": ["lazywarp", "main", "run", "session"],
          "core/process": ["container", "describe", "facility", "image", "member_finder", "process",
                           "process_macros", "process_runner", "resource", "routines", "signal", "store"],
          "core/state": ["queue_set"], "core/input": ["table", "toml"]}


def layer_of(path: Path) -> str | None:
    if path.is_relative_to("core/include"):
        return next((layer for layer, headers in PUBLIC.items() if path.stem in headers), "core/include")
    folders = [folder for folder in ROW_OF if path.is_relative_to(folder)]
    return max(folders, key=len) if folders else None


def resolve(root: Path, name: str) -> Path | None:
    places = (Path(folder, name) for folder in ("", "core/include", "gvt/include", "comm/include",
                                                "models/fabric/include"))
    return next((place for place in places if (root / place).is_file()), None)


def complaint(root: Path, source: Path, bracket: str, name: str) -> str | None:
    own = layer_of(source)
    if name == "mpi.h" and own != "comm" and source.name not in ("run.hpp", "session.hpp"):
        return "only comm calls MPI"
    header = resolve(root, name)
    if header is None or ".." in header.parts:
        return "name it from the root" if bracket == '"' and not name.endswith(".inc") else None
    other = layer_of(header)
    if own == "models" and other != "models" and not header.is_relative_to("core/include"):
        return "models use the public API alone"
    if own is None or other is None:
        return "its folder has no row"
    return None if own == other or ROW_OF[own] < ROW_OF[other] else f"{other} is not below {own}"


def violations(root: Path) -> list[str]:
    found = []
    for path in sorted(path for top in ("comm", "gvt", "core", "models") for path in (root / top).rglob("*.?pp")):
        source = path.relative_to(root)
        for number, line in enumerate(path.read_text().splitlines(), 1):
            include = re.match(r'\s*#\s*include\s*([<"])(.*?)[>"]', line)
            if include and (reason := complaint(root, source, include[1], include[2])):
                found.append(f"{source}:{number}: includes {include[2]}, but {reason}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(__file__).parents[2])) or None)
