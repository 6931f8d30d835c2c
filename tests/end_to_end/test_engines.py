"""SyncSim, simglobal and the conservative engines under real MPI."""
from conftest import SOURCE, all_matching

ENGINES = ["syncsim", "simglobal", "null-message", "deadlock-recovery"]
MODELS = ["phold --objects 128 --end 40", "phold --objects 128 --lookahead 0 --whole-delays --end 20",
          "torus --size 8 --end 800", f"network {SOURCE}/models/examples/central_server.toml --end 200",
          "hypercube --dimension 4 --discipline preemptive --end 20", "flow --end 25",
          "sharks --sharing messages --end 300", "relay --objects 400 --topology random --end 15"]


def test_every_model_gives_one_answer_on_every_engine():
    """The in-process tests cover every pairing of model and rank count; here each model gets one on each engine."""
    rollbacks = dict.fromkeys(ENGINES, 0)
    for turn, ranks in enumerate([1, 2, 3, 8]):
        runs = [(model, f"--engine {engine}") for offset, engine in enumerate(ENGINES)
                for number, model in enumerate(MODELS) if (number + offset) % 4 == turn]
        for report in all_matching(runs, ranks):
            rollbacks[report["engine"]] += report["rollbacks"]
    assert [engine for engine in ENGINES if rollbacks[engine] > 0] == ["syncsim", "simglobal"]


def test_the_same_on_two_hosts(two_hosts):
    """Each model runs on one synchronous and one conservative engine."""
    runs = [(model, f"--engine {engine}") for offset, engine in enumerate(ENGINES) for model in MODELS[offset % 2::2]]
    for (_, options), report in zip(runs, all_matching(runs, launcher=two_hosts)):
        assert options == f"--engine {report['engine']}"
