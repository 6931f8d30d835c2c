"""The build in LAZYWARP_BUILD, which has other libraries, and the usual one open each other's files."""
import json
import os
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2]
EXAMPLES = SOURCE / "models/examples"
USUAL = SOURCE / "build/lazywarp"
OTHER = Path(os.environ["LAZYWARP_BUILD"]) / "lazywarp"
BOTH_WAYS = pytest.mark.parametrize("writer, reader", [(USUAL, OTHER), (OTHER, USUAL)], ids=["to other", "from other"])
# Each with the time at which it is halfway.
MODELS = {"phold": 10, "torus": 500, "sharks": 100, "epidemic --people 3000 --contact-rate 0.5": 2,
          f"network {EXAMPLES}/clinic.toml": 1000, f"circuit {EXAMPLES}/accumulator.bench": 500,
          "fabric --topology fat-tree:k=4 --duration 100us": 50_000}


def output(program: Path, words: str) -> str:
    done = subprocess.run([program, *words.split()], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def answer(program: Path, words: str) -> dict[str, object]:
    summary = json.loads(output(program, f"{words} --json"))
    return {key: summary[key] for key in ("digest", "committed", "results")}


@BOTH_WAYS
@pytest.mark.parametrize("model", MODELS, ids=[model.split()[0] for model in MODELS])
def test_a_checkpoint_passes_between_the_two(writer: Path, reader: Path, model: str, tmp_path: Path) -> None:
    output(writer, f"{model} --end {MODELS[model]} --checkpoint {tmp_path}/c")
    whole = f"{model} --end {2 * MODELS[model]}"
    assert answer(reader, f"{whole} --resume {tmp_path}/c") == answer(writer, whole)


@BOTH_WAYS
def test_an_experiment_passes_between_the_two(writer: Path, reader: Path, tmp_path: Path) -> None:
    words = f"network {EXAMPLES}/clinic.toml --end 500 --replications"
    output(writer, f"{words} 3 --checkpoint {tmp_path}/c")
    assert answer(reader, f"{words} 6 --resume {tmp_path}/c") == answer(writer, f"{words} 6")


@BOTH_WAYS
@pytest.mark.parametrize("options", ["", "--trace-compress"])
def test_a_trace_opens_in_both(writer: Path, reader: Path, options: str, tmp_path: Path) -> None:
    words = f"epidemic --people 3000 --contact-rate 0.5 {options} --trace {tmp_path}"
    output(writer, f"{words}/theirs.h5")
    output(reader, f"{words}/own.h5")
    output(reader, f"trace diff {tmp_path}/theirs.h5 {tmp_path}/own.h5")
    summary = f"trace summary {tmp_path}/theirs.h5 --json"
    assert output(reader, summary) == output(writer, summary)
