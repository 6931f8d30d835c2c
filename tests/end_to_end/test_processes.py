import pytest
from conftest import SOURCE, STAY, all_matching, matching

MODELS = ["torus --end 4000", "torus --end 4000 --migration standard", "workshop", "fairground",
          f"network {SOURCE}/models/examples/web_service.toml --end 3000"]


@pytest.mark.parametrize("ranks, saving", [(1, "periodic"), (2, "eager"), (3, "periodic"), (8, "lazy")])
def test_processes_give_one_answer_on_any_ranks_however_state_is_saved(ranks, saving):
    runs = [(model, f"--engine timewarp --state-saving {saving} {STAY}") for model in MODELS]
    for report in all_matching(runs, ranks):
        assert ranks == 1 or (report["rollbacks"] > 0 and report["migrations"] > 0)


def test_processes_migrate_between_hosts(two_hosts):
    reports = all_matching([(model, STAY) for model in MODELS], launcher=two_hosts)
    assert all(report["migrations"] > 0 for report in reports)


@pytest.mark.parametrize("ranks, cancellation", [(2, "aggressive"), (3, "lazy")])
def test_large_objects_and_long_lines_are_restored(ranks, cancellation):
    report = matching("warehouse --aisles 16 --end 400", f"--cancellation {cancellation} {STAY}", ranks)
    assert min(report[f"restores_by_{way}"] for way in ("copy", "undo", "coasting")) > 0
