import pytest
from conftest import SOURCE, matching

MODELS = ["torus --end 4000", "torus --end 4000 --migration standard", "workshop", "fairground",
          f"network {SOURCE}/models/examples/web_service.toml --end 3000"]


@pytest.mark.parametrize("model", MODELS)
def test_processes_give_one_answer_on_any_ranks_however_state_is_saved(model):
    for ranks, saving in [(1, "periodic"), (2, "eager"), (3, "periodic"), (8, "lazy")]:
        report = matching(model, f"--engine timewarp --state-saving {saving}", ranks)
        assert ranks == 1 or (report["rollbacks"] > 0 and report["migrations"] > 0)


@pytest.mark.parametrize("model", MODELS)
def test_processes_migrate_between_hosts(two_hosts, model):
    assert matching(model, launcher=two_hosts)["migrations"] > 0


@pytest.mark.parametrize("ranks, cancellation", [(2, "aggressive"), (3, "lazy")])
def test_large_objects_and_long_lines_are_restored(ranks, cancellation):
    report = matching("warehouse --aisles 16 --end 400", f"--cancellation {cancellation}", ranks)
    assert min(report[f"restores_by_{way}"] for way in ("copy", "undo", "coasting")) > 0
