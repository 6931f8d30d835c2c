"""SyncSim, simglobal and the conservative engines under real MPI."""
import pytest
from conftest import SOURCE, matching

ENGINES = ["syncsim", "simglobal", "null-message", "deadlock-recovery"]
MODELS = ["phold --objects 128 --end 40", "phold --objects 128 --lookahead 0 --whole-delays --end 20",
          "torus --size 8 --end 800", f"network {SOURCE}/models/examples/central_server.toml --end 200",
          "hypercube --dimension 4 --discipline preemptive --end 20", "flow --end 25",
          "sharks --sharing messages --end 300", "relay --objects 400 --topology random --end 15"]


@pytest.mark.parametrize("engine", ENGINES)
def test_every_model_gives_one_answer(engine):
    """The in-process tests cover every pairing of model and rank count; here each model gets one."""
    reports = [matching(model, f"--engine {engine}", [1, 2, 3, 8][(number + ENGINES.index(engine)) % 4])
               for number, model in enumerate(MODELS)]
    assert (sum(report["rollbacks"] for report in reports) > 0) == engine.startswith("s")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_same_on_two_hosts(two_hosts, engine):
    """Each model runs on one synchronous and one conservative engine."""
    for model in MODELS[ENGINES.index(engine) % 2::2]:
        assert matching(model, f"--engine {engine}", launcher=two_hosts)["engine"] == engine
