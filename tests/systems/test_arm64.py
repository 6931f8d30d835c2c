"""The program for ARM64, under qemu, gives the answers of this machine's, bit for bit."""
import json
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2]
ROOT = SOURCE / "build-arm64/root"
NATIVE = [str(SOURCE / "build/lazywarp")]
EMULATED = ["qemu-aarch64", "-L", str(ROOT), "-E", "UCX_TLS=self", str(SOURCE / "build-arm64/lazywarp")]
EXAMPLES = SOURCE / "models/examples"
MODELS = ["phold --end 20", "phold --objects 100 --lookahead 0 --whole-delays --end 50", "torus --end 2000",
          "torus --end 1000 --migration standard --warm-up 100", f"network {EXAMPLES}/web_service.toml --end 9000",
          f"network {EXAMPLES}/central_server.toml --end 900 --replications 5", "flow --end 100",
          "hypercube --end 60 --discipline preemptive", "sharks --end 500", "relay --objects 400 --end 30",
          f"circuit {EXAMPLES}/accumulator.bench --delays gate", "epidemic --people 3000 --contact-rate 0.5"]


def answer(program: list[str], words: str) -> object:
    done = subprocess.run([*program, *words.split(), "--json"], capture_output=True, text=True, timeout=300, check=True)
    return {key: json.loads(done.stdout)[key] for key in ("digest", "committed", "results")}


@pytest.mark.parametrize("engine", ["sequential", "timewarp"])
@pytest.mark.parametrize("model", MODELS)
def test_digests_and_results_are_the_same(model: str, engine: str) -> None:
    assert answer(EMULATED, f"{model} --engine {engine}") == answer(NATIVE, model)


def test_a_checkpoint_passes_between_the_two(tmp_path: Path) -> None:
    answer(NATIVE, f"torus --end 500 --checkpoint {tmp_path}/c")
    assert answer(EMULATED, f"torus --end 900 --resume {tmp_path}/c") == answer(NATIVE, "torus --end 900")
