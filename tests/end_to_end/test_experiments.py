"""Replications and sweeps under mpirun, and what traces and reports make of them."""
import csv
import io
import json
import os
import signal
import time

import pytest
from conftest import BUILD, SOURCE, STAY, execute, ranks_of, rows, run, running, summary

NETWORK = f"network {SOURCE}/models/examples/web_service.toml"
KEYS = ("digest", "committed", "results", "intervals", "replications", "sweep", "stop_reason")


def findings(report):
    return {key: report.get(key) for key in KEYS}


@pytest.mark.parametrize("words", [f"{NETWORK} --end 500 --precision database.mean_wait=0.08",
                                   "torus --end 300 --warm-up 50 --sweep size=4,6 --replications 2"])
def test_an_experiment_has_one_answer(words):
    alone = findings(summary(words))
    for ranks in (2, 3, 8):
        assert findings(summary(words, ranks)) == alone


def test_groups_of_ranks_span_hosts(two_hosts):
    words = "torus --size 8 --end 300 --replications 3"
    assert findings(summary(f"{words} {STAY}", launcher=two_hosts)) == findings(summary(words))


@pytest.mark.parametrize("stop", [signal.SIGUSR1, signal.SIGKILL])
def test_a_stopped_or_killed_experiment_resumes(tmp_path, stop):
    words, checkpoint = f"{NETWORK} --end 10000 --replications 150", tmp_path / "c"
    with running(f"{words} --checkpoint {checkpoint}", 2, checkpoint) as job:
        while checkpoint.stat().st_size < 200_000:
            time.sleep(0.002)
        os.kill(ranks_of(job)[-1], stop)
        assert (job.wait(60) == 0) == (stop == signal.SIGUSR1)
    resumed = run(f"{words} --checkpoint {checkpoint} --json", 3)
    assert 2 < int(resumed.stderr.split(" has ")[1].split()[0]) < 150
    assert findings(json.loads(resumed.stdout)) == findings(summary(words))


def test_the_tutorial_sizes_its_desk_and_the_trace_has_it_all(tmp_path):
    desk, trace = BUILD / "tests/docs/first-model_2", tmp_path / "desk.h5"
    words = f"--sweep clerks=5,6,7,8,9 --replications 20 --warm-up 100 --end 3000 --trace {trace}"
    words += f" --csv {tmp_path}/r.csv"
    sweep = json.loads(execute(["mpirun", "-n", "2", desk, *words.split(), "--json"]).stdout)["sweep"]
    assert min(point["parameters"]["clerks"] for point in sweep if point["results"]["desk.wait_p95"] < 2) == 8

    def table(text):
        return list(csv.DictReader(io.StringIO(text)))

    def exported(name):
        return table(execute([desk, "trace", "export", trace, name]).stdout)

    assert exported("results") == table((tmp_path / "r.csv").read_text())
    waits = [row for row in exported("results") if row["result"] == "desk.mean_wait"]
    assert [[float(row["low"]), float(row["high"])] for row in waits] == [
        point["intervals"]["desk.mean_wait"] for point in sweep]
    assert len(exported("replications")) == 100 * len(sweep[0]["results"])
    busy = [float(row["mean"]) for row in exported("series")
            if (row["name"], row["point"]) == ("desk.utilization", "0")]
    assert sum(busy) / len(busy) == pytest.approx(sweep[0]["results"]["desk.utilization"])
    assert {row["name"] for row in exported("histograms")} == {"desk.wait"}
    assert "clerks" in execute([desk, "trace", "summary", trace]).stdout
    assert execute([desk, "trace", "report", trace]).returncode == 0
    assert (tmp_path / "desk.html").read_text().count("<img") == len(sweep[0]["results"]) + 4


def test_a_trace_has_a_models_own_levels_over_time_on_any_ranks(tmp_path):
    for ranks in "12":
        words = ["--trace", tmp_path / ranks, "--trace-series", "10", "--json"]
        report = json.loads(execute(["mpirun", "-n", ranks, BUILD / "tests/docs/modelling_0", *words]).stdout)
    series = rows(tmp_path / "2", "series", "name", "to", "mean")
    assert series == rows(tmp_path / "1", "series", "name", "to", "mean")
    assert [(name, to) for name, to, _ in series] == [("cooking", 100 * step) for step in range(1, 11)]
    assert sum(mean for *_, mean in series) / 10 == pytest.approx(report["results"]["cooking"])


@pytest.mark.parametrize("design", ["", "--sweep warm-up=0,1 --replications 2"])
def test_names_stay_text_in_pages_and_csv(tmp_path, design):
    name = "=<script>$\\\\x$,"
    (tmp_path / "n.toml").write_text(f'[[station]]\nname = "{name}"\ncustomers = 2\nroutes = {{ "{name}" = 1 }}\n'
                                     'service = { distribution = "exponential", mean = 1 }\n')
    summary(f"network {tmp_path}/n.toml --end 50 {design} --trace {tmp_path}/t.h5 --csv {tmp_path}/r.csv")
    assert run(f"trace report {tmp_path}/t.h5").returncode == 0
    page = (tmp_path / "t.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;$\\x$,.waiting" in page
    assert "\"'=<script>" in (tmp_path / "r.csv").read_text()
    assert "\"'=<script>" in run(f"trace export {tmp_path}/t.h5 series").stdout
