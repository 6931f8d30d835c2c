"""Outbreaks against bond percolation, and their records against the network."""
import math
import random
import statistics

import networkx
import pytest
from conftest import STAY, all_matching, matching, rows, run, summaries
from percolation import outbreak_size


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Preferential attachment, so that there are hubs."""
    generator = random.Random(1)
    ends = ["p0", "p1"]
    for person in range(2, 6000):
        for other in set(generator.choices(ends, k=3)):
            ends += [f"p{person}", other]
    edges = list(zip(ends[::2], ends[1::2]))
    path = tmp_path_factory.mktemp("network") / "edges.csv"
    path.write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges))
    return path, edges


@pytest.mark.parametrize("rate", [0.1, 0.25])
def test_outbreaks_have_the_size_that_percolation_gives(network, rate):
    path, edges = network
    words = f"epidemic {path} --period constant --infectious 2 --contact-rate {rate} --initial 100"
    ours = [report["results"]["infections"] for report in summaries([f"{words} --seed {seed}" for seed in range(12)])]
    people = [f"p{person}" for person in range(6000)]
    theirs = [outbreak_size(edges, 1 - math.exp(-2 * rate), random.Random(-seed).sample(people, 100), seed)
              for seed in range(1, 60)]
    error = statistics.stdev(theirs) * math.sqrt(1 / len(ours) + 1 / len(theirs))
    assert abs(statistics.mean(ours) - statistics.mean(theirs)) < 4 * error < 0.05 * statistics.mean(theirs)


@pytest.mark.parametrize("immunity", [0, 1.5, math.inf])
def test_each_infection_lies_on_an_edge_within_the_period_of_its_source(network, tmp_path, immunity):
    path, edges = network
    words = f"epidemic {path} --contact-rate 0.4 --immunity {immunity} --end 6"
    report = matching(words, f"{STAY} --trace {tmp_path}/t.h5", 3)
    infections = sorted(rows(tmp_path / "t.h5", "records/infections", "time", "person", "by", "recovers"))
    assert report["rollbacks"] > 0 and len(infections) == report["results"]["infections"] > 1000
    contacts = set(map(frozenset, edges))
    recovery = {}
    for time, person, by, recovers in infections:
        assert time == 0 if by == "" else {person, by} in contacts and time < recovery[by]
        assert time >= recovery[person] + immunity if person in recovery else time < recovers
        recovery[person] = recovers
    assert sum(by == "" for _, _, by, _ in infections) == 10


def test_all_engines_agree_on_a_small_world():
    runs = [("epidemic --people 2000 --contact-rate 0.2 --immunity 0 --end 4", f"--engine {engine} {STAY}")
            for engine in ("timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery")]
    results = all_matching(runs, 3)[0]["results"]
    assert results["people"] == 2000 and 9950 < results["contacts"] <= 10000


def test_a_parameter_that_would_be_ignored_is_refused(network):
    done = run(f"epidemic {network[0]} --people 5", 2)
    assert done.returncode == 2 and "--people does not apply" in done.stderr


def test_the_karate_club_is_the_same_from_every_writer(tmp_path):
    club = networkx.karate_club_graph()
    frame = networkx.to_pandas_edgelist(club)
    writers = {
        "default": lambda path: networkx.write_edgelist(club, path),
        "packed.gz": lambda path: networkx.write_edgelist(club, path),
        "commas": lambda path: networkx.write_edgelist(club, path, delimiter=","),
        "tabs": lambda path: networkx.write_edgelist(club, path, delimiter="\t"),
        "frame": frame.to_csv,
        "frame.csv.gz": lambda path: frame.to_csv(path, index=False),
        "european": lambda path: frame.astype(float).to_csv(path, sep=";", decimal=",", encoding="utf-16"),
        "shuffled": lambda path: frame.sample(frac=1, random_state=1)[["weight", "target", "source"]].to_csv(path)}
    for name, write in writers.items():
        write(str(tmp_path / name))
    networkx.write_edgelist(networkx.Graph(club.edges), tmp_path / "bare")
    words = "--initial 2 --immunity 0 --contact-rate 0.3 --end 9"
    plain = summaries([f"epidemic {tmp_path}/{name} {words}" for name in [*writers, "bare"]], 2)
    weighted = summaries([f"epidemic {tmp_path}/{name} {words} --weights weight" for name in writers], 2)
    for reports in (plain, weighted):
        assert {(report["results"]["people"], report["results"]["contacts"]) for report in reports} == {(34, 78)}
        assert len({report["digest"] for report in reports}) == 1
    assert weighted[0]["results"]["infections"] > plain[0]["results"]["infections"]
