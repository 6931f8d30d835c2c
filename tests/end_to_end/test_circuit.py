"""Circuits against arithmetic, the baseline simulator and Icarus Verilog."""
import json
from collections import Counter

import netlists
import pytest
from conftest import BUILD, STAY, all_matching, execute, matching, rows, run, summary


def write(folder, circuit, cycles):
    (folder / "c.bench").write_text(circuit.bench())
    (folder / "vectors").write_text(circuit.vectors(cycles))
    return f"circuit {folder}/c.bench --vectors {folder}/vectors"


@pytest.mark.parametrize("delays", ["unit", "gate"])
def test_a_multiplier_multiplies(tmp_path, delays):
    circuit = netlists.multiplier(10)
    words = write(tmp_path, circuit, 60) + f" --delays {delays} --cluster 40"
    assert matching(words, f"{STAY} --trace {tmp_path}/t.h5", 3)["rollbacks"] > 0
    products = [0] * 60
    for cycle, net, value in rows(tmp_path / "t.h5", "records/outputs", "cycle", "net", "value"):
        products[cycle] += value << circuit.outputs.index(net)
    assert products == [int(line[9::-1], 2) * int(line[:9:-1], 2) for line in circuit.vectors(60).split()]


@pytest.mark.parametrize("delays", ["unit", "gate"])
@pytest.mark.parametrize("seed", range(5))
def test_each_net_changes_as_often_as_in_icarus(tmp_path, seed, delays):
    circuit = netlists.sequential(300, seed) if seed > 0 else netlists.multiplier(6)
    words = write(tmp_path, circuit, 100) + f" --delays {delays} --cluster {[1024, 1, 7, 64, 100][seed]}"
    (tmp_path / "c.v").write_text(circuit.verilog("vectors", 100, delays))
    assert execute(["iverilog", "c.v"], cwd=tmp_path).returncode == 0
    ones, *changes = map(int, execute(["vvp", "a.out"], cwd=tmp_path).stdout.split())
    report = matching(words, f"{STAY} --trace {tmp_path}/t.h5", 2)
    assert report["results"] == {"output_ones": ones, "transitions": sum(changes)} and ones > 0
    traced = dict(rows(tmp_path / "t.h5", "records/transitions", "net", "transitions"))
    assert traced == dict(zip([*circuit.inputs, *circuit.gates], changes))


def test_any_clusters_and_engine_give_the_results_of_the_baseline(tmp_path):
    words = write(tmp_path, netlists.sequential(3000, 9), 30)
    baseline = json.loads(execute([BUILD / "tests/bench/plain_circuit", "c.bench", "vectors"], cwd=tmp_path).stdout)
    del baseline["run_seconds"]
    runs = [(f"{words} --cluster {cluster}", f"--engine {engine} {STAY}")
            for cluster, engine in [(1, "timewarp"), (65, "null-message"), (500, "syncsim"), (65535, "timewarp")]]
    assert [report["results"] for report in all_matching(runs, 3)] == [baseline] * len(runs)


def test_the_dump_has_every_change_whatever_the_ranks_and_clusters(tmp_path):
    words = write(tmp_path, netlists.sequential(400, 1), 40) + " --delays gate --vcd-nets all"
    summary(f"{words} --vcd {tmp_path}/a.vcd --trace {tmp_path}/t.h5")
    assert summary(f"{words} --vcd {tmp_path}/b.vcd --cluster 30 {STAY}", 3)["rollbacks"] > 0
    assert (tmp_path / "a.vcd").read_text() == (tmp_path / "b.vcd").read_text()

    # There and back through GTKWave's own reader.
    assert execute(["vcd2fst", "a.vcd", "a.fst"], cwd=tmp_path).returncode == 0
    head, _, body = execute(["fst2vcd", "a.fst"], cwd=tmp_path).stdout.partition("$enddefinitions")
    names = {line.split()[3]: line.split()[4] for line in head.splitlines() if line.startswith("$var")}
    values = Counter(names[line[1:]] for line in body.splitlines() if line[:1] in ("0", "1"))
    assert {net: count - 1 for net, count in values.items()} == dict(
        rows(tmp_path / "t.h5", "records/transitions", "net", "transitions"))


def test_a_trace_and_its_tools_have_the_names_of_objects(tmp_path):
    (tmp_path / "c.bench").write_text("INPUT($<a>$)\nOUTPUT(b)\nb = NOT($<a>$)\n")
    summary(f"circuit {tmp_path}/c.bench --cluster 1 --trace {tmp_path}/t.h5", 2)
    assert sorted(rows(tmp_path / "t.h5", "objects", "id", "name")) == [(0, "$<a>$"), (1, "b")]
    assert "$<a>$" in run(f"trace summary {tmp_path}/t.h5").stdout
    assert run(f"trace report {tmp_path}/t.h5").returncode == 0
    assert "no net 'c'" in run(f"circuit {tmp_path}/c.bench --vcd {tmp_path}/v --vcd-nets b,c").stderr
