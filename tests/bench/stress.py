"""Many mixed runs under mpirun, each checked against the sequential engine."""
import random

from measure import ROOT, lazywarp, mpirun

MODELS = ["phold --objects 200 --end 100", "phold --objects 100 --remote 0.8 --lookahead 0 --whole-delays --end 60",
          "torus --size 8 --end 3000", "torus --size 8 --end 1500 --migration standard",
          f"network {ROOT}/models/examples/web_service.toml --end 500", "hypercube --dimension 4 --end 80",
          "hypercube --dimension 4 --discipline preemptive --end 60", "flow --end 100", "sharks --end 1500",
          "sharks --sharing messages --end 600", "relay --objects 400 --topology random --end 30"]
TIMEWARP_OPTIONS = {"lps-per-rank": ["1", "3"], "cancellation": ["aggressive", "lazy"], "gvt": ["lazy", "eager"],
                    "cancel-via": ["auto", "messages"], "optimism": ["adaptive", "unlimited", "1"],
                    "state-saving": ["lazy", "eager", "periodic"]}


def stress(rounds: int) -> None:
    """40 mixed runs for each round: models, engines, 2 to 8 ranks, seeds and small memory"""
    rollbacks = cancelbacks = 0
    for seed in range(40 * rounds):
        generator = random.Random(seed)
        model = f"{generator.choice(MODELS)} --seed {seed}"
        options = f"--memory {generator.choice(['96K', '256K', '1G'])} "
        if generator.random() < 0.5 or model.startswith("sharks --end"):
            options += " ".join(f"--{name} {generator.choice(values)}" for name, values in TIMEWARP_OPTIONS.items())
            options += " --placement " + generator.choice(["model", "random"])
        elif generator.random() < 0.3:
            options += "--placement " + generator.choice(["auto", "random"])
        else:
            options += "--engine " + generator.choice(["syncsim", "simglobal", "null-message", "deadlock-recovery"])
        ranks = generator.randint(2, 8)
        run = lazywarp(f"{model} {options}", [*mpirun(ranks), "--timeout", "60"])
        oracle = lazywarp(model, [])
        if any(run[key] != oracle[key] for key in ("digest", "results")):
            raise SystemExit(f"a wrong answer on {ranks} ranks: {model} {options}")
        rollbacks += run["rollbacks"]
        cancelbacks += run["cancelbacks"]
    print(f"{40 * rounds} runs gave the sequential answer, with {rollbacks} rollbacks and {cancelbacks} cancelbacks.\n")
