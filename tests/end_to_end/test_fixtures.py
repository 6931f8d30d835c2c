"""Files that releases have stored open, and give the answers that those releases gave."""
import json
import shutil

import h5py
import pytest
from conftest import SOURCE, STAY, answer, oracle, run, summary

FIXTURES = SOURCE / "tests/fixtures"
STORED = {"torus": "torus --size 4 --migration standard", "workshop": "workshop --bays 2",
          "sharks": "sharks --sectors 4 --sharks 3 --fish 20 --ocean 500"}


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_of_format_1_resumes(name, tmp_path):
    words = f"{STORED[name]} --end 200"
    # Processes had other streams in that release, and a simulation that began there keeps them.
    expected = json.loads((FIXTURES / "format-1-answers.json").read_text()).get(name) or oracle(words)
    assert answer(summary(f"{words} --resume {FIXTURES}/{name}-format-1.checkpoint", 2)) == expected
    summary(f"{STORED[name]} --end 90 --resume {FIXTURES}/{name}-format-1.checkpoint --checkpoint {tmp_path}/c")
    assert answer(summary(f"{words} --resume {tmp_path}/c {STAY}", 3)) == expected


def test_a_trace_of_format_1_opens(tmp_path):
    summary(f"{STORED['sharks']} --end 20 --trace {tmp_path}/t.h5")
    assert run(f"trace diff {FIXTURES}/sharks-format-1.h5 {tmp_path}/t.h5").returncode == 0
    assert "records/fish" in run(f"trace summary {FIXTURES}/sharks-format-1.h5").stdout


DESK = f"network {FIXTURES}/desk.toml --warm-up 10"
STORED_2 = {"torus": "torus --size 4", "sharks": STORED["sharks"], "fairground": "fairground --fields 1", "desk": DESK}
EXPERIMENT = f"{DESK} --end 200 --replications"


def stored_answer(name):
    return json.loads((FIXTURES / "format-2-answers.json").read_text())[name]


@pytest.mark.parametrize("name", STORED_2)
def test_a_checkpoint_of_format_2_resumes(name):
    words = f"{STORED_2[name]} --end 200"
    assert oracle(words) == stored_answer(name)
    assert answer(summary(f"{words} --resume {FIXTURES}/{name}-format-2.checkpoint", 2)) == stored_answer(name)


def test_an_experiment_of_format_2_goes_on(tmp_path):
    shutil.copy(FIXTURES / "experiment-format-2.checkpoint", tmp_path / "c")
    assert answer(summary(f"{EXPERIMENT} 5 --resume {tmp_path}/c")) == stored_answer("experiment")


def test_an_experiment_whose_results_have_kinds_goes_on():
    words = f"{DESK} --end 11 --replications 8"
    done = run(f"{words} --resume {FIXTURES}/experiment-kinds-format-2.checkpoint --json")
    resumed, whole = json.loads(done.stdout), summary(words)
    assert "do not count" not in done.stderr and 0 < resumed["runs_with"]["office.mean_wait"] < 8
    assert answer(resumed) == answer(whole) and resumed["replications"] == whole["replications"]


@pytest.mark.parametrize("name, words, table", [("desk", f"{DESK} --end 50 --trace-series 8", "series"),
                                                ("experiment", f"{EXPERIMENT} 3", "replications")])
def test_a_trace_with_the_later_tables_opens(name, words, table, tmp_path):
    summary(f"{words} --trace {tmp_path}/t.h5")
    stored = FIXTURES / f"{name}-format-1.h5"
    assert run(f"trace diff {stored} {tmp_path}/t.h5").returncode == 0
    rows = run(f"trace export {stored} {table}").stdout
    assert rows.count("\n") > 3 and rows == run(f"trace export {tmp_path}/t.h5 {table}").stdout


FABRIC = "fabric --topology leaf-spine:leaves=2,spines=2,hosts=2"
EPIDEMIC = "epidemic --people 40 --degree 4 --contact-rate 1 --initial 3 --immunity 2 --end 20"
MODELS = {
    "fabric-dcqcn": f"{FABRIC} --pattern incast --bytes 150KB --buffer-size 0.25 --kmin 5 --kmax 20 --end 1e7",
    "fabric-hpcc": f"{FABRIC} --pattern incast --bytes 60KB --cc hpcc --end 1e7",
    "fabric-dctcp": f"{FABRIC} --pattern permutation --bytes 150KB --cc dctcp --routing spray --selective-repeat 1 "
                    "--error-rate-per-link 0.01 --end 1e7",
    "fabric-timely": f"{FABRIC} --collective ring-allreduce --bytes 100KB --cc timely --routing adaptive --end 1e7",
    "fabric-schedule": f"{FABRIC} --schedule {FIXTURES}/exchange.goal --cc none --end 1e7",
    "clinic": f"network {FIXTURES}/clinic.toml --end 3000",
    "circuit": f"circuit {FIXTURES}/counter.bench --cluster 4 --cycles 60 --delays gate --end 2000",
    "epidemic": EPIDEMIC}


def model_answer(name):
    return json.loads((FIXTURES / "models-format-2-answers.json").read_text())[name]


@pytest.mark.parametrize("name", MODELS)
def test_a_checkpoint_of_a_bundled_model_resumes(name):
    assert oracle(MODELS[name]) == model_answer(name)
    resumed = summary(f"{MODELS[name]} --resume {FIXTURES}/{name}-format-2.checkpoint {STAY}", 2)
    assert answer(resumed) == model_answer(name)


@pytest.mark.parametrize("start", [f"--load-placement {FIXTURES}/epidemic-placement.csv {STAY}",
                                   f"--resume {FIXTURES}/epidemic-format-2.checkpoint --engine timewarp"],
                         ids=["file", "checkpoint"])
def test_a_stored_placement_is_taken_up(start, tmp_path):
    # The run is too short for any move, so it saves the placement that it began with.
    words = EPIDEMIC.replace("--end 20", "--end 2")
    assert answer(summary(f"{words} {start} --save-placement {tmp_path}/p.csv", 3)) == oracle(words)
    assert (tmp_path / "p.csv").read_text() == (FIXTURES / "epidemic-placement.csv").read_text()


def exported(trace, table):
    """The rows of a table as lines of CSV. Their order in a trace is free, so they are sorted."""
    done = run(f"trace export {trace} {table}")
    assert done.returncode == 0 and done.stdout.count("\n") > 1, done.stderr
    return sorted(done.stdout.splitlines())


def test_a_trace_with_plots_and_names_opens(tmp_path):
    stored, new = FIXTURES / "fabric-format-1.h5", tmp_path / "t.h5"
    summary(f"{MODELS['fabric-dcqcn']} --trace {new} --trace-tables objects,records/flows,records/pauses")
    assert run(f"trace diff {stored} {new}").returncode == 0
    assert exported(stored, "objects") == exported(new, "objects")
    with h5py.File(stored) as then, h5py.File(new) as now:
        assert list(then.attrs["plots"]) == list(now.attrs["plots"])
    assert run(f"trace report {stored} -o {tmp_path}/r.html").returncode == 0


def test_an_experiment_with_records_and_notes_goes_on(tmp_path):
    words = (f"{FABRIC} --duration 20us --end 12000 --sweep load=0.1,0.9 --baseline load=0.1 "
             "--trace-records --trace-tables results,empty,records/links")
    resume = f"--resume {FIXTURES}/experiment-records-format-2.checkpoint"
    summary(f"{words} --replications 2 {resume} --trace {tmp_path}/two.h5")
    for table in ("results", "empty", "links"):
        assert exported(FIXTURES / "experiment-records-format-1.h5", table) == exported(tmp_path / "two.h5", table)

    resumed = summary(f"{words} --replications 3 {resume} --trace {tmp_path}/resumed.h5")
    whole = summary(f"{words} --replications 3 --trace {tmp_path}/whole.h5")
    assert answer(resumed) == answer(whole) and resumed["sweep"] == whole["sweep"]
    assert "flows-unfinished" in resumed["note_codes"] and resumed["note_codes"] == whole["note_codes"]
    assert run(f"trace diff {tmp_path}/resumed.h5 {tmp_path}/whole.h5").returncode == 0
