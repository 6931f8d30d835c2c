"""The fabric under real MPI, its report, and a scheme of a user's own."""
import base64
import json
import re
import shlex
import sys

from conftest import BUILD, SOURCE, STAY, all_matching, execute, matching, rows, run, summary

SMALL = "fabric --topology fat-tree:k=4 --load 0.6 --duration 100us --buffer-size 0.5"
SCHEMES = [f"{SMALL} --cc {scheme}" for scheme in ("dcqcn", "hpcc", "dctcp", "timely", "none")]
ENGINES = ["syncsim", "simglobal", "null-message", "deadlock-recovery"]


def test_every_scheme_and_engine_gives_one_answer():
    runs = [(words, options) for words in SCHEMES for options in ("", STAY)]
    all_matching(runs + [(SCHEMES[1], f"--engine {engine}") for engine in ENGINES], 2)
    reports = all_matching([(words, "--placement round-robin --optimism unlimited") for words in SCHEMES], 5)
    assert sum(report["rollbacks"] for report in reports) > 0
    assert reports[-1]["results"]["pauses"] > 0


def test_the_files_are_the_same_on_any_ranks_and_across_a_resume(tmp_path):
    def files(name):
        return f"--fct {tmp_path}/{name}.fct --pfc {tmp_path}/{name}.pfc"

    summary(f"{SCHEMES[0]} {files('whole')}")
    summary(f"{SCHEMES[0]} {files('first')} --end 150000 --checkpoint {tmp_path}/c {STAY}", 2)
    matching(SCHEMES[0], f"{files('second')} --resume {tmp_path}/c {STAY}", 5)
    for kind in ("fct", "pfc"):
        whole, first, second = [(tmp_path / f"{name}.{kind}").read_text() for name in ("whole", "first", "second")]
        assert first and second and first + second == whole


def test_with_no_arguments_it_runs_and_its_report_has_the_plots(tmp_path):
    results = summary(f"fabric --trace {tmp_path}/t.h5")["results"]
    assert results["flows_finished"] == results["flows"] == len(rows(tmp_path / "t.h5", "records/flows", "fct"))
    assert results["marks"] > 0 and results["slowdown_small_p99"] > results["slowdown_small_p50"] > 1
    assert run(f"trace export {tmp_path}/t.h5 flows").stdout.startswith("source,destination,priority,port,bytes,")

    summary(f"{SCHEMES[-1]} --trace {tmp_path}/paused.h5", 2)
    done = run(f"trace report {tmp_path}/paused.h5 -o {tmp_path}/t.html")
    assert done.returncode == 0 and not done.stderr
    pictures = dict(re.findall(r'<h2>([^<]*)</h2><img [^>]*base64,([^"]*)', (tmp_path / "t.html").read_text()))
    for title, text in [("Slowdown against size", "99%"), ("Hottest links", " to "), ("Pauses over time", "paused"),
                        ("Longest queue over time", "peak_bytes"), ("slowdown", "share at least as large")]:
        assert text in base64.b64decode(pictures[title]).decode()


def test_the_manuals_scheme_holds_the_queue_near_its_target():
    def peak_queue(*words):
        done = execute([BUILD / "tests/docs/congestion-control_0", "--topology", "leaf-spine:leaves=1,spines=1,hosts=9",
                        "--pattern", "incast", "--bytes", "5MB", "--json", *words])
        results = json.loads(done.stdout)["results"]
        assert results["flows_finished"] == 8
        return results["peak_queue"]

    assert peak_queue() < peak_queue("--target-delay", "60") < 0.1 * peak_queue("--cc", "none")


def test_collectives_give_one_answer_on_every_family():
    runs = [(f"fabric --topology {topology} --collective {collective} --bytes 200KB --routing {routing}", STAY)
            for topology, collective, routing in [("rails:servers=4,gpus=4", "ring-allreduce", "ecmp"),
                                                  ("dragonfly:p=1,a=4,h=1", "alltoall", "adaptive"),
                                                  ("fat-tree:k=4", "halving-allreduce", "spray")]]
    assert [report["results"]["jobs_finished"] for report in all_matching(runs, 3)] == [1, 1, 1]


def test_the_tutorial_compares_two_designs(tmp_path):
    script = re.search(r"```sh\n(.*?)```", (SOURCE / "docs/tutorials/two-networks.md").read_text(), re.DOTALL)[1]
    _, simulate, report = [shlex.split(line)[1:] for line in script.replace("\\\n", "").splitlines()]
    done = execute([BUILD / "lazywarp", *simulate, "--json"], cwd=tmp_path)
    half, whole = [point["results"]["job_time"] for point in json.loads(done.stdout)["sweep"]]
    assert (round(half / 1e6), round(whole / 1e6, 1)) == (2, 1.4)
    assert execute([BUILD / "lazywarp", *report], cwd=tmp_path).returncode == 0
    assert "<h2>job_time</h2><img" in (tmp_path / "spines.html").read_text()


def test_the_demo_runs_the_commands_of_the_readme_and_draws_its_plot(tmp_path):
    script = re.findall(r"```sh\n(.*?)```", (SOURCE / "README.md").read_text(), re.DOTALL)[0]
    commands = re.findall(r"build/lazywarp (.*)", script)
    assert len(commands) == 2
    (tmp_path / "build").mkdir()
    for command in commands:
        assert command in (SOURCE / "dev").read_text()
        assert execute([BUILD / "lazywarp", *shlex.split(command)], cwd=tmp_path).returncode == 0

    plot = f"import sys; sys.path.insert(0, {str(SOURCE / 'core/python')!r})\n"
    plot += (SOURCE / "models/examples/plot_fabric.py").read_text()
    done = execute([sys.executable, "-B", "-c", plot, "build/demo.h5", "demo.png"], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
