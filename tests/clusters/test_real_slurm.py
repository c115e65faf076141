"""A real SLURM of one node. Its daemons, its jobs and irdata run in a namespace of their own."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml
from namespaces import network
from scratch_clusters import IRDATA, background, wait_until
from sweeping import DONE, SMALL, assert_finished, computed, read

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={hostname}({address})
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
KillWait=5
NodeName=node NodeHostname={hostname} NodeAddr={address} CPUs=4 RealMemory=16000
PartitionName=main Nodes=node Default=YES MaxTime=60
"""
OPTIONS = {"cores": 1, "memory": "2GB", "interface": "eth0"}

# On a domain wider than 1, the function names its job and waits for a file.
GATED_RUN = """
import json, os, sys, time
import irdata as ir

def gated(x, y):
    if abs(x).max() > 1:
        open("reached-" + os.environ["SLURM_JOB_ID"], "w").close()
        while not os.path.exists("gate"):
            time.sleep(0.05)
    return x * y

spec = json.loads(sys.argv[1]) | {"functions": {"f": gated}}
ir.run(spec, "small.zarr", cluster="cluster.yaml", page=False)
"""
WIDE = {
    **SMALL,
    "domains": {**SMALL["domains"], "wide": {"shape": "disk", "radius": 2}},
    "functions": {"f": "x*y"},
}


@pytest.fixture(scope="module")
def node():
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        pytest.skip("needs the Debian packages slurmctld, slurmd, slurm-client and munge")
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        home.chmod(0o755)  # munge wants its socket open to all
        (host,) = stack.enter_context(network(1))
        hostname = socket.gethostname().partition(".")[0]
        text = CONFIGURATION.format(home=home, hostname=hostname, address=host.address)
        (home / "slurm.conf").write_text(text)
        # Unlike v2, this plugin needs no systemd, and makes no group unless another asks it to.
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (home / "spool").mkdir()
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", f"{home}/slurm.conf")
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        munged = host.command("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        stack.enter_context(background(munged))
        wait_until((home / "munge.socket").exists, 20)
        stack.enter_context(background(host.command("slurmctld", "-D")))
        stack.enter_context(background(host.command("slurmd", "-D", "-N", "node")))
        wait_until(lambda: ask(host, "sinfo", "-h", "-o", "%t") == ["idle"], 60)
        yield host


@pytest.fixture(autouse=True)
def folder(node, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.yaml").write_text(yaml.safe_dump(SMALL))
    yield
    wait_until(lambda: not ask(node, "squeue", "-h"), 30)  # however it ends, no job is left


def ask(node, *command):
    return subprocess.run(node.command(*command), capture_output=True, text=True).stdout.split()


def write_cluster(workers=1, **options):
    cluster = {"kind": "slurm", "workers": workers, "options": OPTIONS | options}
    Path("cluster.yaml").write_text(yaml.safe_dump(cluster))


def irdata(node):
    command = node.command(*IRDATA, "run", "spec.yaml", "--cluster", "cluster.yaml", "--no-page")
    return subprocess.run(command, capture_output=True, text=True)


@contextlib.contextmanager
def gated_run(node):
    """The process, and the job that is held in the middle of the sweep."""
    command = node.command(sys.executable, "-c", GATED_RUN, json.dumps(WIDE))
    with open("log", "w") as log, background(command, stderr=log) as process:
        (reached,) = wait_until(lambda: list(Path().glob("reached-*")))
        yield process, reached.name.removeprefix("reached-")


def test_a_sweep_runs_in_two_jobs_over_tls(node):
    options = {"security": True, "shared_temp_directory": os.getcwd()}
    write_cluster(workers=4, cores=2, job_script_prologue="echo from the prologue", **options)
    done = irdata(node)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert "Dashboard: http://127.0.0.1:" in done.stderr
    assert_finished(read("small.zarr"), computed(SMALL))
    outputs = [path.read_text() for path in Path().glob("slurm-*.out")]
    assert [text.startswith("from the prologue") for text in outputs] == [True, True]
    assert "tls://" in "".join(outputs)


@pytest.mark.parametrize("fate", ["CANCELLED", "TIMEOUT"])
def test_a_job_that_ends_in_the_middle_is_replaced(node, fate):
    write_cluster(walltime="00:01:00" if fate == "TIMEOUT" else "00:10:00")
    with gated_run(node) as (process, job):
        if fate == "CANCELLED":
            ask(node, "scancel", job)
        said = f"SLURM job {job} has ended ({fate}); submitting another"
        wait_until(lambda: said in Path("log").read_text(), 240)
        Path("gate").touch()
        assert process.wait(240) == 0
    assert_finished(read("small.zarr"), computed(WIDE))


def test_jobs_that_keep_failing_end_the_run_with_their_output(node):
    write_cluster(python="/absent/python", log_directory="logs")
    done = irdata(node)
    assert done.returncode == 2
    assert "3 SLURM jobs in a row finished no cell" in done.stderr
    assert done.stderr.endswith("/absent/python: No such file or directory\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"queue": "absent"}, "invalid partition"), ({"walltime": "12:00:00"}, "will never start")],
)
def test_a_job_that_slurm_will_not_run_is_an_error(node, options, message):
    write_cluster(**options)
    done = irdata(node)
    assert done.returncode == 2
    assert message in done.stderr


def test_sigterm_cancels_running_and_queued_jobs(node):
    write_cluster(workers=2, job_cpu=4)
    with gated_run(node) as (process, _):
        assert sorted(ask(node, "squeue", "-h", "-o", "%T")) == ["PENDING", "RUNNING"]
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 143
    assert not {"PENDING", "RUNNING"} & set(ask(node, "squeue", "-h", "-o", "%T"))
    assert not (read("small.zarr").status.sel(domain="wide") == DONE).any()
