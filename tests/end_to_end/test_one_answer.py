"""Under real MPI, every way of running a model gives the sequential engine's answer."""
import pytest
from conftest import matching, run

PHOLD = "phold --objects 256 --remote 0.5 --end 300"
TIES = "phold --objects 256 --remote 0.5 --lookahead 0 --whole-delays --end 150"
GOSSIP = "gossip --end 200"
MODELS = [PHOLD, TIES, GOSSIP]

# Any two values of different options meet in some row.
VARIANTS = ["--placement block --cancel-via rma --gvt lazy --lps-per-rank 1",
            "--placement block --cancel-via messages --gvt eager --lps-per-rank 4",
            "--placement round-robin --cancel-via rma --gvt eager --lps-per-rank 4",
            "--placement round-robin --cancel-via messages --gvt lazy --lps-per-rank 4",
            "--placement round-robin --cancel-via messages --gvt eager --lps-per-rank 1"]


@pytest.mark.parametrize("ranks", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("model", MODELS)
def test_timewarp_matches_sequential(model, ranks):
    for variant in VARIANTS if ranks in (2, 3) else VARIANTS[::3]:
        report = matching(model, "--engine timewarp " + variant, ranks)
        assert report["ranks"] == ranks
        if ranks == 1:
            continue
        assert report["rollbacks"] > 0
        if "rma" in variant:
            assert report["cancelled_rma"] > 0
        else:
            assert report["cancelled_rma"] == 0 < report["cancelled_messages"]


@pytest.mark.parametrize("model", MODELS)
def test_two_hosts_mix_windows_and_anti_messages(two_hosts, model):
    report = matching(model, launcher=two_hosts)
    assert report["cancelled_rma"] > 0 and report["cancelled_messages"] > 0
    matching(model, VARIANTS[3], launcher=two_hosts)


@pytest.mark.parametrize("model", MODELS)
def test_two_hosts_with_a_window_over_tcp(two_hosts, model):
    launcher = [*two_hosts, "--mca", "osc", "pt2pt"]
    model = model.split("--end")[0] + "--end 50"
    assert matching(model, launcher=launcher)["rollbacks"] > 0
    for variant in (VARIANTS[0], VARIANTS[2]):
        assert matching(model, variant, launcher=launcher)["cancelled_rma"] > 0


def test_two_hosts_refuse_rma_without_a_window(two_hosts):
    done = run("phold --cancel-via rma", launcher=two_hosts)
    assert done.returncode == 2
    assert done.stderr.count("no RMA window") == 1


def test_a_chain_of_zero_delays_crosses_ranks_in_bounded_memory():
    report = matching("chain", "--memory 1M", 3)
    assert report["committed"] == 100_000
    assert report["peak_memory_bytes"] <= 2**20


def test_ten_megabyte_events_travel_beside_small_ones():
    assert matching("parcels", ranks=3)["results"]["total"] > 7e7


def test_ten_megabyte_events_cross_hosts(two_hosts):
    matching("parcels --end 3", launcher=two_hosts)


def test_a_slow_flooded_rank_stays_within_its_memory():
    report = matching("flood --work-ns 2000 --end 300", "--memory 256K --optimism unlimited", 4)
    assert report["peak_memory_bytes"] <= 256 * 1024


def test_ranks_may_have_nothing_to_do():
    assert matching("phold --objects 2", ranks=5)["committed"] > 0
    assert matching("phold --start-events 0", ranks=5)["stop_reason"] == "no-events"


def test_large_state_rolls_back():
    assert matching(PHOLD + " --state-bytes 4096", ranks=2)["rollbacks"] > 0
