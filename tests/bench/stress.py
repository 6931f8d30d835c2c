"""Many mixed runs under mpirun, each checked against the sequential engine."""
import random
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from measure import BUILD, ROOT, Summary, lazywarp, mpirun, output_of

Pair = tuple[Summary, Summary]
EXAMPLES = ROOT / "models/examples"
# Each with its end time.
MODELS = {"phold --objects 200": 100, "phold --objects 100 --remote 0.8 --lookahead 0 --whole-delays": 60,
          "phold --objects 400 --start-events 6 --lookahead 0.9": 50, "torus --size 8": 3000,
          "torus --size 8 --migration standard --warm-up 200": 1500, f"network {EXAMPLES}/web_service.toml": 500,
          f"network {ROOT}/tests/fixtures/desk.toml --warm-up 50": 500, "hypercube --dimension 4": 80,
          "hypercube --dimension 4 --discipline preemptive": 60, "flow": 100, "sharks": 1500,
          "sharks --sharing messages": 600, "relay --objects 400 --topology random": 30,
          "epidemic --people 1000 --contact-rate 0.5": 20, f"circuit {EXAMPLES}/accumulator.bench --delays gate": 2000,
          "phold --objects 400 --start-events 8 --lookahead 1 --mean 1.1": 30, "fabric --duration 60us": 90000,
          "fairground --fields 2": 8, "fairground": 4, "workshop": 40, "warehouse": 20,
          "campus": 60, "campus --pairs 20 --lookahead 0.5": 30}
TEST_MODELS = ("fairground", "workshop", "warehouse", "campus")
LARGER_MODELS = (*TEST_MODELS, "phold --objects 400", "epidemic", "flow", "fabric")
TIMEWARP_OPTIONS = {"lps-per-rank": ["1", "3"], "cancellation": ["aggressive", "lazy"], "gvt": ["lazy", "eager"],
                    "cancel-via": ["auto", "messages"], "optimism": ["adaptive", "unlimited", "1"],
                    "state-saving": ["lazy", "eager", "periodic"]}


@dataclass
class Trial:
    """One model, and several ways to reach its end. Each returns the summaries of that way and of the oracle."""
    generator: random.Random
    model: str
    end: float
    folder: str

    def options(self) -> str:
        choice = self.generator.choice
        least = "256K" if self.model.startswith(LARGER_MODELS) else "96K"
        words = choice([f"--memory {least} ", f"--memory {least} ", ""])
        if self.generator.random() < 0.5 or self.model.startswith("sharks --seed"):
            words += " ".join(f"--{name} {choice(values)}" for name, values in TIMEWARP_OPTIONS.items())
            return words + " --placement " + choice(["model", "random"])
        if self.generator.random() < 0.5:
            return words + choice(["--placement auto", "--placement random", "--engine timewarp"])
        return words + "--engine " + choice(["syncsim", "simglobal", "null-message", "deadlock-recovery"])

    def run(self, words: str, is_parallel: bool = True) -> Summary:
        words = f"{self.model} {words}" + (" " + self.options() if is_parallel else "")
        launcher = [*mpirun(self.generator.randint(2, 8)), "--timeout", "60"] if is_parallel else []
        return lazywarp(words, launcher, "tests/test_models" if self.model.startswith(TEST_MODELS) else "lazywarp")

    def plain(self, words: str = "") -> Pair:
        return self.run(f"--end {self.end} {words}"), self.run(f"--end {self.end} {words}", False)

    def resumed(self) -> Pair:
        self.run(f"--end {self.end / 2} --checkpoint {self.folder}/c")
        return self.run(f"--end {self.end} --resume {self.folder}/c"), self.run(f"--end {self.end}", False)

    def traced(self) -> Pair:
        words = f"--end {self.end} {self.generator.choice(['', '--trace-compress'])} --trace {self.folder}/"
        runs = self.run(words + "a.h5"), self.run(words + "b.h5", False)
        output_of([BUILD / "lazywarp", "trace", "diff", f"{self.folder}/a.h5", f"{self.folder}/b.h5"])
        return runs

    def replicated(self) -> Pair:
        return self.plain("--replications 3")


def stress(rounds: int) -> None:
    """100 mixed runs for each round: models, engines, 2 to 8 ranks, small memory, checkpoints, traces, replications"""
    ways: list[Callable[[Trial], Pair]] = [Trial.plain, Trial.resumed, Trial.traced, Trial.replicated]
    totals: Counter[str] = Counter()
    for seed in range(100 * rounds):
        generator = random.Random(seed)
        model, way = generator.choice(list(MODELS)), generator.choices(ways, [3, 1, 1, 1])[0]
        with tempfile.TemporaryDirectory() as folder:
            run, oracle = way(Trial(generator, f"{model} --seed {seed}", MODELS[model], folder))
        if any(run[key] != oracle[key] for key in ("digest", "results")):
            raise SystemExit(f"a wrong answer, {way.__name__}: {model} --seed {seed}")
        totals.update({way.__name__: 1} | {key: run[key] for key in ("rollbacks", "cancelbacks", "rebalances")})
    counts = ", ".join(f"{count} {key}" for key, count in totals.items())
    print(f"{100 * rounds} runs gave the sequential answer: {counts}.\n")
