"""Settings, and the care of jobs against stand-ins for SLURM's commands."""

import os
import signal
import subprocess

import dask
import pytest
import yaml
from scratch_clusters import IRDATA, background, wait_until
from sweeping import SMALL, assert_finished, computed, run

import irdata as ir
from irdata.clusters import slurm, slurm_jobs
from irdata.clusters.cluster_file import load_cluster
from irdata.clusters.connection import Target

OPTIONS = {
    "cores": 1,
    "memory": "2GB",
    "scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    "worker_extra_args": "--host 127.0.0.1 --dashboard-address 127.0.0.1:0",
}
CLUSTER = {"kind": "slurm", "options": OPTIONS}

# The file `state` holds what the queue says of every job. Without it, the scripts really run.
STAND_INS = {
    "sbatch": """
        echo >> submitted; id=$(wc -l < submitted); cp "$1" job$id.sh; set -m
        if [ -e state ]; then echo "the words of job $id" > slurm-$id.out
        else (bash job$id.sh; touch ended$id) > slurm-$id.out 2>&1 & echo $! > pid$id; fi
        echo "Submitted batch job $id"
    """,
    "squeue": """
        for id in $(seq $(wc -l < submitted)); do
            if [ -e state ]; then echo "$id|$(cat state)"
            elif [ -e ended$id ]; then echo "$id|FAILED|NonZeroExitCode"
            else echo "$id|RUNNING|None"; fi
        done
    """,
    "scancel": """
        echo "$@" >> cancelled
        for id in "$@"; do [ -e pid$id ] && kill -KILL -- -$(cat pid$id); done; true
    """,
}


@pytest.fixture
def site(tmp_path, monkeypatch):
    for name, text in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{text}")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(slurm_jobs, "POLL_SECONDS", 0)
    monkeypatch.setattr(slurm_jobs, "_SLOWEST_POLL_SECONDS", 0)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def script_for(**options):
    return slurm.job_script(load_cluster({"kind": "slurm", "options": options}))


def test_the_script_asks_for_what_the_file_says():
    script = slurm.job_script(load_cluster("slurm"))
    for line in "--cpus-per-task=8", "-t 01:00:00", "OPENBLAS_NUM_THREADS=1", "--nthreads 1":
        assert line in script
    assert "--nworkers 8" in script
    subprocess.run(["bash", "-n"], input=script.encode(), check=True)


def test_a_walltime_needs_no_quotes(tmp_path):
    text = "kind: slurm\noptions:\n  cores: 010\n  memory: 2GB\n  walltime: 12:00:00\n"
    (tmp_path / "c.yaml").write_text(text)
    script = slurm.job_script(load_cluster(tmp_path / "c.yaml"))
    assert "-t 12:00:00\n" in script
    assert "--cpus-per-task=10\n" in script


@pytest.mark.parametrize("key", ["job_script_prologue", "job-script-prologue"])
def test_one_string_stands_for_its_lines(key):
    options = {key: "module load a\nmodule load b", "job_extra_directives": "--qos=long"}
    script = script_for(**OPTIONS, **options)
    for part in "\nmodule load a\nmodule load b\n", "\n#SBATCH --qos=long\n", " --host 127.0.0.1 ":
        assert part in script


JOBQUEUE = """
jobqueue:
  slurm:
    cores: 16
    memory: 32GB
    walltime: 12:00:00
    job-script-prologue: [module load python]
    scheduler-options: {host: 127.0.0.1, dashboard-address: "127.0.0.1:0", idle_timeout: 77}
"""


def test_the_users_jobqueue_yaml_is_kept(site, monkeypatch):
    (site / "state").write_text("PENDING|Priority")
    (site / "jobqueue.yaml").write_text(JOBQUEUE)
    monkeypatch.setattr(dask.config, "paths", [str(site)])
    read_by_dask = dask.config.collect(paths=[str(site)], env={})["jobqueue"]["slurm"]
    options = {"scheduler_options": {"allowed_failures": 9}}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in read_by_dask.items()}):
        target = Target.of(None, None, {"kind": "slurm", "options": options}, 17, None)
        with target.connected() as client:
            scheduler = client.cluster.scheduler
            assert (scheduler.idle_timeout, scheduler.allowed_failures) == (77, 9)
            assert scheduler.address.startswith("tcp://127.0.0.1:")
        assert "--nthreads 4" in script_for(processes=4)
    script = (site / "job2.sh").read_text()
    for part in "-t 12:00:00\n", "\nmodule load python\n", "--nworkers 16", "--nthreads 1 ":
        assert part in script
    assert (site / "cancelled").read_text() == "1 2\n"


@pytest.fixture
def jobs(site):
    (site / "state").write_text("RUNNING|None")
    return slurm_jobs.Jobs(lambda name: f"# {name}")


def submitted(site):
    return len((site / "submitted").read_text())


def test_jobs_that_did_work_are_replaced_without_limit(site, jobs):
    jobs.submit(1)
    (site / "state").write_text("TIMEOUT|TimeLimit")
    for number in range(6):
        jobs.tend([f"irdata-{number}-0"], cells=number)
        jobs.tend([], cells=number + 1)
    assert submitted(site) == 7


def test_jobs_too_short_for_any_cell_are_not_replaced_for_ever(site, jobs):
    jobs.submit(1)
    (site / "state").write_text("TIMEOUT|TimeLimit")
    with pytest.raises(ir.ClusterError, match=r"(?s)longer walltime.*the words of job 3$"):
        for number in range(3):
            jobs.tend([f"irdata-{number}"], cells=0)
            jobs.tend([], cells=0)


def test_the_run_goes_on_while_one_job_works(site, jobs, capsys):
    jobs.submit(2)
    (site / "state").write_text("NODE_FAIL|NodeDown")
    for cells in range(6):
        jobs.tend(["irdata-0"], cells)
    assert submitted(site) == 4
    assert "going on with one job fewer" in capsys.readouterr().err


def test_a_job_that_has_lost_its_workers_is_replaced_even_without_squeue(site, jobs, monkeypatch):
    monkeypatch.setattr(slurm_jobs, "LOST_SECONDS", -1)
    (site / "squeue").write_text("#!/bin/sh\nexit 1")
    jobs.submit(1)
    jobs.tend([], 0)
    assert submitted(site) == 1
    jobs.tend(["irdata-0"], 0)
    jobs.tend([], 0)
    assert (submitted(site), (site / "cancelled").read_text()) == (2, "1\n")


def test_a_refused_replacement_is_tried_again(site, jobs):
    jobs.submit(1)
    (site / "state").write_text("FAILED|None")
    (site / "sbatch").rename(site / "working")
    (site / "sbatch").write_text("#!/bin/sh\necho controller is down >&2; exit 1")
    (site / "sbatch").chmod(0o755)
    jobs.tend([], 0)
    with pytest.raises(ir.ClusterError, match="sbatch failed: controller is down"):
        jobs.submit(1)
    (site / "working").rename(site / "sbatch")
    jobs.tend([], 0)
    assert submitted(site) == 2


def test_the_output_is_sought_where_the_script_sends_it(site, jobs):
    jobs = slurm_jobs.Jobs(lambda name: script_for(**OPTIONS, log_directory="logs[1]"))
    jobs.submit(1)
    assert "left no output" in jobs.last_output()
    (site / "logs[1]" / "dask-worker-1.err").write_text("early\n" * 5000 + "the end\n")
    assert jobs.last_output().endswith("early\n    the end")
    assert len(jobs.last_output().splitlines()) == 21


def test_a_job_that_can_never_start_is_an_error(site, jobs):
    jobs.submit(1)
    (site / "state").write_text("PENDING|PartitionTimeLimit")
    with pytest.raises(ir.ClusterError, match=r"never start job 1 \(PartitionTimeLimit\)"):
        jobs.tend([], 0)


def test_a_wait_in_the_queue_is_told_and_has_a_limit(site, capsys):
    (site / "state").write_text("PENDING|Resources")
    with pytest.raises(ir.ClusterError, match=r"gave up after .*job 1 is pending \(Resources\)"):
        run(SMALL, "s.zarr", cluster=CLUSTER, wait=0.1)
    assert "Waiting for workers: SLURM job 1 is pending (Resources)" in capsys.readouterr().err
    assert (site / "cancelled").read_text() == "1\n"


@pytest.mark.slow
def test_a_job_that_dies_is_replaced_by_one_that_does_the_work_over_tls(site, capsys):
    options = {"job_script_prologue": "[ -e job2.sh ] || exit 1", "security": True}
    options["shared_temp_directory"] = str(site)
    found = run(SMALL, "s.zarr", cluster={**CLUSTER, "options": OPTIONS | options})
    assert_finished(found, computed(SMALL))
    assert "SLURM job 1 has ended (FAILED); submitting another" in capsys.readouterr().err
    assert " tls://127.0.0.1:" in (site / "job2.sh").read_text()


def test_a_dry_run_shows_no_key():
    script = script_for(**OPTIONS, security=True)
    assert "--tls-key TEMPORARY_FILE" in script
    assert "PRIVATE" not in script


@pytest.mark.slow
def test_sigterm_cancels_the_jobs(site):
    (site / "state").write_text("PENDING|Resources")
    (site / "spec.yaml").write_text(yaml.safe_dump(SMALL))
    (site / "cluster.yaml").write_text(yaml.safe_dump({**CLUSTER, "workers": 2}))
    command = [*IRDATA, "run", "spec.yaml", "--cluster", "cluster.yaml", "--no-page"]
    with background(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until((site / "job2.sh").exists)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 143
        assert "Traceback" not in process.stderr.read()
    assert (site / "cancelled").read_text() == "1 2\n"
