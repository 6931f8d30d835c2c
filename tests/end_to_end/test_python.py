"""The Python package, as pip installs it outside the checkout."""
import importlib
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import threading

import h5py
import numpy
import pytest
from conftest import BUILD, ENVIRONMENT, SOURCE, answer, oracle, rows

CLINIC = SOURCE / "models/examples/clinic.toml"
FIXTURES = SOURCE / "tests/fixtures"


def install(source, target):
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-cache-dir",
                    "--no-build-isolation", "--target", target, source], check=True, timeout=200)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """pip builds within the folder that it is given, so it gets a copy."""
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copy(SOURCE / "pyproject.toml", folder)
    shutil.copytree(SOURCE / "core/python", folder / "core/python", ignore=shutil.ignore_patterns("*.egg-info"))
    for words in (["init", "-q"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@t", "commit", "-qm."]):
        subprocess.run(["git", *words], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def lazywarp(checkout, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    install(checkout, site)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (ENVIRONMENT | {"PYTHONPATH": str(site), "MPLBACKEND": "agg"}).items():
            patch.setenv(name, value)
        patch.syspath_prepend(site)
        yield importlib.import_module("lazywarp")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_installs_from_a_repository_with_its_types_and_the_librarys_version(checkout, tmp_path):
    install(f"git+file://{checkout}", tmp_path)
    version = re.search(r"VERSION (\S+) DESCRIPTION", (SOURCE / "CMakeLists.txt").read_text())[1]
    for name in ("lazywarp/py.typed", "lazywarp/report/page.py", f"lazywarp-{version}.dist-info"):
        assert (tmp_path / name).exists()


def test_the_study_finds_a_better_threshold(lazywarp):
    done = subprocess.run([sys.executable, SOURCE / "models/examples/tune_ecn.py"], text=True, capture_output=True,
                          timeout=300)
    assert done.returncode == 0, done.stderr
    usual, tuned = map(float, re.findall(r"cost (\S+)", done.stdout))
    assert tuned < 0.95 * usual


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_run_gives_the_programs_answer(lazywarp, ranks):
    run = lazywarp.run("phold", objects=numpy.int64(64), end=20, whole_delays=numpy.bool_(True), check=False,
                       trace=None, ranks=ranks)
    assert answer(run.summary) == oracle("phold --objects 64 --end 20 --whole-delays")
    assert run.summary["ranks"] == ranks and list(run.table()["mean"]) == list(run.results.values())
    own = lazywarp.run(program=BUILD / "examples/bank", end=100)
    assert own.summary["model"] == "bank" and own.stop_reason in ("end-time", "no-events")


def test_an_experiment_comes_as_data_frames(lazywarp):
    study = lazywarp.run("network", CLINIC, end=3000, replications=4, ranks=2, csv="r.csv",
                         parameters={"doctor.capacity": 5}, sweep={"nurse.servers": "1:3:1"},
                         baseline={"nurse.servers": 2})
    table = study.table().set_index(["result", "nurse.servers"])
    waits = study.replications().groupby("nurse.servers")["nurse.mean_wait"].mean()
    assert table.loc["nurse.mean_wait", "mean"].tolist() == pytest.approx(waits.tolist())
    assert table.loc["nurse.mean_wait", "difference"].tolist() == pytest.approx((waits - waits[2]).tolist())
    assert table.loc[("nurse.mean_wait", 3), "difference_high"] < 0
    written = importlib.import_module("pandas").read_csv("r.csv")
    assert written["difference_low"].tolist() == pytest.approx(table["difference_low"].tolist())
    closed = lazywarp.run("network", CLINIC, end=100, replications=2)
    assert math.isnan(closed.table().set_index("result")["mean"]["nurse.mean_wait"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_errors_carry_the_programs_message_and_no_more(lazywarp, ranks):
    with pytest.raises(lazywarp.UsageError, match=r"^--objects must be a whole number[^\n]*'many'$"):
        lazywarp.run("phold", objects="many", ranks=ranks)
    with pytest.raises(lazywarp.Error, match=r"^object \d+ .* failed at time [^\n]*$") as failure:
        lazywarp.run("faulty", fault="throw", program=BUILD / "tests/test_models", ranks=ranks)
    assert not isinstance(failure.value, lazywarp.UsageError)
    with pytest.raises(lazywarp.Error, match="crashed with"):
        lazywarp.run("crash", program=BUILD / "tests/mistakes", ranks=ranks)


def test_the_log_reaches_standard_error_and_the_run(lazywarp, capsys):
    run = lazywarp.run("phold", end=2, log=["run", "gvt"], progress=False)
    assert any("] run: " in line for line in run.log) and "] run: " in capsys.readouterr().err
    [warning] = lazywarp.run("phold", end=2, log="run", replications=2, progress=False).log
    assert "--log does not apply to an experiment" in warning
    with pytest.raises(lazywarp.UsageError, match="^--log must be one of run, gvt"):
        lazywarp.run("phold", log=["gtv"])


def test_mistakes_in_the_call_are_named(lazywarp):
    for arguments, message in [({"program": "absent"}, "no program 'absent'"), ({"ranks": 0}, "at least 1"),
                               ({"launcher": ["absent"]}, "cannot start absent"), ({"launcher": "a b"}, "a list"),
                               ({"sweep": {"topology": ["a:b=1,c=2"]}}, "commas separate"),
                               ({"program": "true"}, "no summary"), ({"objcts": False}, "unknown option")]:
        with pytest.raises(lazywarp.Error, match=message):
            lazywarp.run("phold", **arguments)


@pytest.mark.parametrize("name", ["$(touch x); 'a b\".toml", "--end", ":", "é\n.toml"])
def test_a_files_name_stays_text(lazywarp, tmp_path, name):
    shutil.copy(CLINIC, name)
    run = lazywarp.run("network", name, end=600, ranks=2, trace=tmp_path / f"{name}.h5")
    assert run.trace.rows("events") == run.summary["committed"] > 0
    assert sorted(os.listdir()) == [name, f"{name}.h5"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_stops_a_run_in_good_order(lazywarp, ranks):
    lines = []

    def on_progress(line):
        lines.append(line)
        if len(lines) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as stop:
        lazywarp.run("phold", objects=64, end=1e9, checkpoint="c", ranks=ranks, progress=on_progress,
                     parameters={"progress": 0.05})
    partial = stop.value.run
    assert partial.stop_reason == "signal" and "events" in lines[0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert os.path.getsize("c") > 0


def test_runs_can_come_from_several_threads(lazywarp):
    digests = {}
    threads = [threading.Thread(target=lambda n=n: digests.update({n: lazywarp.run("phold", end=2, seed=n % 2).digest}))
               for n in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert digests[0] == digests[2] != digests[1]


def test_a_trace_is_read_whole_by_time_and_in_chunks(lazywarp):
    trace = lazywarp.run("network", CLINIC, end=3000, ranks=2, placement="model", trace="t.h5").trace
    events = trace.events()
    assert list(zip(events["time"], events["target"])) != [] and events["time"].is_monotonic_increasing
    assert sorted(zip(events["time"], events["target"])) == sorted(rows("t.h5", "events", "time", "target"))
    assert set(events["target_name"]) == {"nurse", "doctor", "laboratory", "the entrance of doctor"}
    assert "lazywarp::models::Traveller" in set(events["kind"])

    morning = events[(events["time"] >= 500) & (events["time"] < 700)].reset_index(drop=True)
    assert trace.events(start=500, end=700).equals(morning) and len(morning) > 50
    chunks = list(trace.chunks("events", ["target"], start=500, end=700, names=["sender"], rows=64))
    assert max(map(len, chunks)) <= 64 and sum(map(len, chunks)) == len(morning)
    assert list(trace.events(start=1e9)) == list(events) and list(trace.events(["kind"])) == ["kind"]
    assert trace.series("nurse.waiting", start=1500)["from"].min() == 1500
    assert trace.histograms("walk-in.time_in_network")["count"].sum() > 100


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.h5")), ids=lambda path: path.name)
def test_every_table_of_a_released_trace_opens(lazywarp, path):
    trace = lazywarp.open(path)
    assert trace.tables and trace.summary["digest"] == trace.attributes["digest"]
    for table in trace.tables:
        frame = trace.table(table)
        column = next(name for name in frame if name != "kind")
        assert [(value,) for value in frame[column]] == rows(path, table, column)


def test_what_is_no_trace_is_refused(lazywarp, tmp_path):
    (tmp_path / "text").write_text("words")
    h5py.File("other.h5", "w").close()
    shutil.copy(FIXTURES / "desk-format-1.h5", "newer.h5")
    with h5py.File("newer.h5", "r+") as trace:
        trace.attrs["format_version"] = 2
    for name, message in [("absent", "No such file"), ("text", "cannot read"), ("other.h5", "not a lazywarp trace"),
                          ("newer.h5", "newer format")]:
        with pytest.raises(lazywarp.TraceError, match=message):
            lazywarp.open(name)
    trace = lazywarp.open(FIXTURES / "desk-format-1.h5")
    for read, message in [(lambda: trace.records("x"), "no table 'records/x'; it has events"),
                          (lambda: trace.events(["x"]), "no column 'x'"), (lambda: trace.series("x"), "no 'x'")]:
        with pytest.raises(lazywarp.TraceError, match=message):
            read()


def test_the_reports_plots_come_as_axes_and_leave_matplotlibs_settings_alone(lazywarp):
    from matplotlib import pyplot, rcParams
    before = dict(rcParams)
    plots = lazywarp.plots
    trace = lazywarp.run("fabric", topology="fat-tree:k=4", duration="100us", ranks=2, placement="model", trace="t.h5",
                         end=200_000, trace_events=True, trace_series=8).trace
    _, own = pyplot.subplots()
    assert plots.tail(trace, "fct", axes=own) is own and own.get_xscale() == "log"
    drawn = [plots.histogram(trace, "fct"), plots.series(trace, "fct"),
             plots.records(trace, plots.record_titles(trace)[0]),
             *(plot(trace) for plot in (plots.gvt, plots.load, plots.efficiency, plots.memory, plots.traffic,
                                        plots.busiest))]
    assert all(axes.has_data() for axes in drawn)

    study = lazywarp.run("network", CLINIC, end=2000, replications=3, sweep={"nurse.servers": [1, 2]},
                         baseline={"nurse.servers": 2}, trace="s.h5")
    gaps = study.table().query("result == 'nurse.mean_wait'")["difference"].tolist()
    for source in (study, study.trace):
        assert plots.differences(source, "nurse.mean_wait").lines[0].get_ydata().tolist() == gaps
    assert len(plots.series(study.trace, "nurse.waiting").lines) == 2
    with pytest.raises(lazywarp.TraceError, match="needs a sweep"):
        plots.sweep(trace, "fct")
    assert dict(rcParams) | {"backend": 0} == before | {"backend": 0}
    pyplot.close("all")

    subprocess.run([BUILD / "lazywarp", "trace", "report", "s.h5"], check=True, timeout=100)
    with open("s.html", encoding="utf-8") as page:
        assert "Differences from the baseline" in page.read()


@pytest.mark.parametrize("library", ["matplotlib", "pandas", "h5py"])
def test_a_missing_library_has_a_remedy(lazywarp, library):
    code = f"import sys; sys.modules['{library}'] = None; import lazywarp; lazywarp.plots"
    done = subprocess.run([sys.executable, "-c", code], text=True, capture_output=True, timeout=100)
    assert done.stderr.endswith(f"apt install python3-{library}, or pip install {library}\n")
