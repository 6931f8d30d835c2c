"""The job script of docs/guides/jobs.md, under a real Slurm of one node on the loopback address. It needs root."""
import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

SOURCE = Path(__file__).parents[2]
PROGRAM = SOURCE / "build/lazywarp"
SCRIPT = re.findall(r"```sh\n(#!/bin/bash\n#SBATCH.*?)```", (SOURCE / "docs/guides/jobs.md").read_text(), re.DOTALL)[0]


def call(*words: object, **options: Any) -> str:
    return str(subprocess.run([*map(str, words)], text=True, capture_output=True, check=True, timeout=60,
                              **options).stdout)


def wait_for(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


@pytest.fixture(scope="module", autouse=True)
def slurm(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().split(".")[0]
    call("mungekey", "--create", "--keyfile", folder / "key")
    (folder / "slurm.conf").write_text(f"""
        ClusterName=test
        SlurmctldHost={host}(127.0.0.1)
        SlurmctldPort={free_port()}
        SlurmdPort={free_port()}
        CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
        AuthInfo=socket={folder}/munge
        SlurmUser=root
        StateSaveLocation={folder}/state
        SlurmdSpoolDir={folder}/spool
        SlurmctldPidFile={folder}/controller.pid
        SlurmdPidFile={folder}/node.pid
        ProctrackType=proctrack/linuxproc
        SlurmdParameters=config_overrides
        NodeName={host} NodeAddr=127.0.0.1 CPUs=2
        PartitionName=all Nodes=ALL Default=YES State=UP
    """)
    os.environ.update(SLURM_CONF=str(folder / "slurm.conf"), PATH=f"{PROGRAM.parent}:{os.environ['PATH']}",
                      OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
    daemons = [subprocess.Popen(["munged", "--foreground", "--force", f"--socket={folder}/munge", *files])]
    try:
        wait_for((folder / "munge").exists, 10)
        daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        wait_for(lambda: "idle" in subprocess.getoutput("sinfo --noheader"), 30)
        yield
        call("scancel", "--partition=all")
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(30)


def run_jobs(folder: Path, model: str, limits: str) -> list[str]:
    """Submits the script with a smaller job, and returns the state in which each job of the chain has ended."""
    script = re.sub(r"#SBATCH.*\n#SBATCH.*", f"#SBATCH --nodes=1 --ntasks-per-node=2 {limits}", SCRIPT)
    (folder / "job.sh").write_text(re.sub(r"model=\(.*\)", f"model=({model})", script))
    call("sbatch", "job.sh", cwd=folder)
    wait_for(lambda: not call("squeue", "--noheader"), 600)
    jobs = sorted(int(path.stem.split("-")[1]) for path in folder.glob("slurm-*.out"))
    return [re.findall(r"JobState=(\w+)", call("scontrol", "show", "job", job))[0] for job in jobs]


def test_a_job_stops_before_its_time_limit_and_goes_on_in_the_next(tmp_path: Path) -> None:
    model = "phold --objects 1000 --end 1600"
    states = run_jobs(tmp_path, f"{model} --work-ns 100000", "--time=2 --signal=B:USR1@60")
    reports = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("summary-*.json"))]
    assert states == ["COMPLETED"] * len(reports) and len(reports) > 1
    assert [report["stop_reason"] for report in reports] == ["signal"] * (len(reports) - 1) + ["end-time"]
    assert {report["ranks"] for report in reports} == {2}
    assert reports[-1]["digest"] == json.loads(call(PROGRAM, *model.split(), "--json"))["digest"]


def test_a_run_that_fails_fails_its_job_and_submits_no_other(tmp_path: Path) -> None:
    assert run_jobs(tmp_path, "phold --objects 100000 --memory 1K", "--time=2") == ["FAILED"]
