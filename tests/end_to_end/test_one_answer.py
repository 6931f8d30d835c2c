"""Under real MPI, every way of running a model gives the sequential engine's answer."""
import pytest
from conftest import STAY, all_matching, matching, run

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
def test_timewarp_matches_sequential(ranks):
    variants = VARIANTS if ranks in (2, 3) else VARIANTS[::3]
    runs = [(model, "--engine timewarp " + variant) for model in MODELS for variant in variants]
    for (_, variant), report in zip(runs, all_matching(runs, ranks)):
        assert report["ranks"] == ranks
        if ranks == 1:
            continue
        assert report["rollbacks"] > 0
        if "rma" in variant:
            assert report["cancelled_rma"] > 0
        else:
            assert report["cancelled_rma"] == 0 < report["cancelled_messages"]


def test_two_hosts_mix_windows_and_anti_messages(two_hosts):
    runs = [(model, options) for options in (STAY, VARIANTS[3]) for model in MODELS]
    for report in all_matching(runs, launcher=two_hosts)[:len(MODELS)]:
        assert report["cancelled_rma"] > 0 and report["cancelled_messages"] > 0


def test_two_hosts_with_a_window_over_tcp(two_hosts):
    runs = [(model.split("--end")[0] + "--end 50", options)
            for model in MODELS for options in (STAY, VARIANTS[0], VARIANTS[2])]
    for (_, options), report in zip(runs, all_matching(runs, launcher=[*two_hosts, "--mca", "osc", "pt2pt"])):
        assert report["rollbacks"] > 0
        assert options == STAY or report["cancelled_rma"] > 0


def test_two_hosts_refuse_rma_without_a_window(two_hosts):
    done = run("phold --cancel-via rma", launcher=two_hosts)
    assert done.returncode == 2
    assert done.stderr.count("no RMA window") == 1


def test_a_chain_of_zero_delays_crosses_ranks_in_bounded_memory():
    report = matching("chain", f"--memory 1M {STAY}", 3)
    assert report["committed"] == 100_000
    assert report["peak_memory_bytes"] <= 2**20


def test_ten_megabyte_events_travel_beside_small_ones():
    assert matching("parcels", STAY, 3)["results"]["total"] > 7e7


def test_ten_megabyte_events_cross_hosts(two_hosts):
    matching("parcels --end 3", STAY, launcher=two_hosts)


def test_a_slow_flooded_rank_stays_within_its_memory():
    report = matching("flood --work-ns 2000 --end 300", f"--memory 256K --optimism unlimited {STAY}", 4)
    assert report["peak_memory_bytes"] <= 256 * 1024


def test_ranks_may_have_nothing_to_do():
    few, none = all_matching([("phold --objects 2", STAY), ("phold --start-events 0", STAY)], 5)
    assert few["committed"] > 0 and none["stop_reason"] == "no-events"


def test_large_state_rolls_back():
    assert matching(PHOLD + " --state-bytes 4096", STAY, 2)["rollbacks"] > 0
