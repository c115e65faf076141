"""Submit SLURM jobs, replace those that end, and cancel them all at the close."""

import contextlib
import glob
import itertools
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from irdata.clusters.errors import ClusterError
from irdata.clusters.signals import interrupts_held
from irdata.clusters.waiting import ANSWER_SECONDS, answer_of, say

POLL_SECONDS = 3.0
LOST_SECONDS = 30.0  # a job whose workers have left for so long is of no use, though it runs
MOST_FAILURES = 3

_SLOWEST_POLL_SECONDS = 30.0
_OUTPUT_LINES, _OUTPUT_BYTES = 20, 4000
_FORGOTTEN = "gone from the queue"
_ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
_ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT", _FORGOTTEN}
# Reasons for which SLURM keeps a job pending for good.
_HOPELESS = re.compile("Partition(TimeLimit|Config)|PerJob|BadConstraints|NeverSatisfied")


@dataclass
class _Job:
    id: str
    name: str  # of its worker; several add -0, -1, ...
    where: list[str]  # the option that names its cluster, at a site with several
    output_pattern: str
    failures: int  # in a row, of the jobs that it replaces
    cells_before: int
    last_seen: float | None = None  # when it last had a worker
    state: str = "submitted"
    reason: str = ""

    def last_output(self) -> str:
        for path in sorted(glob.glob(self.output_pattern)):
            with contextlib.suppress(OSError), open(path, "rb") as stream:
                stream.seek(max(0, os.path.getsize(path) - _OUTPUT_BYTES))
                if lines := stream.read().decode(errors="replace").strip().splitlines():
                    tail = "\n    ".join(lines[-_OUTPUT_LINES:])
                    return f"The last output of job {self.id}, in {path}:\n    {tail}"
        return (
            f"Job {self.id} left no output at {self.output_pattern}; "
            "the nodes must be able to write there"
        )


class Jobs:
    """`script` gives the job script for a worker's name."""

    def __init__(self, script: Callable[[str], str]) -> None:
        self._script = script
        self._jobs: list[_Job] = []
        self._last_ended: _Job | None = None
        self._names = (f"irdata-{number}" for number in itertools.count())
        self._cells = 0
        self._changed, self._due = time.monotonic(), 0.0

    def submit(self, count: int, failures: int = 0) -> None:
        for name in itertools.islice(self._names, count):
            script = self._script(name)
            # No signal may come between a job's submission and our knowing of it.
            with tempfile.TemporaryDirectory() as folder, interrupts_held():
                Path(folder, "job.sh").write_text(script)
                reply = _call("sbatch", f"{folder}/job.sh")
                found = re.search(
                    r"(?:batch job |^)(\d+)(?:(?: on cluster |;)(\S+))?$", reply, re.M
                )
                if not found:
                    raise ClusterError(f"sbatch gave no job's number, but {reply!r}")
                where = ["--clusters", found[2]] if found[2] else []
                pattern = _output_pattern(script, found[1])
                self._jobs.append(_Job(found[1], name, where, pattern, failures, self._cells))
        self._changed = time.monotonic()

    def close(self) -> None:
        jobs, self._jobs = self._jobs, []
        _cancel(jobs)

    @property
    def all_queued(self) -> bool:
        return all(job.state == "PENDING" for job in self._jobs)

    def summary(self) -> str:
        ids: dict[str, list[str]] = {}
        for job in self._jobs:
            why = f" ({job.reason})" if job.reason not in ("", "None") else ""
            ids.setdefault(job.state.lower() + why, []).append(job.id)
        return "; ".join(
            f"{len(some)} SLURM jobs are {state}" if some[1:] else f"SLURM job {some[0]} is {state}"
            for state, some in ids.items()
        )

    def last_output(self) -> str:
        started = [job for job in self._jobs if job.state != "PENDING"]
        job = started[0] if started else self._last_ended
        return job.last_output() if job else ""

    def tend(self, worker_names: Collection[str], cells: int) -> None:
        """Replace the jobs that have ended. `cells` is how many the run has finished so far."""
        now, self._cells = time.monotonic(), cells
        present = {"-".join(name.split("-")[:2]) for name in worker_names}
        absent = [job for job in self._jobs if job.name not in present]
        for job in self._jobs:
            if job.name in present:
                job.last_seen, job.state, job.reason = now, "RUNNING", ""
        if not absent or now < self._due:
            return
        # Sites ask that their controller be spared.
        self._due = now + min(POLL_SECONDS + (now - self._changed) / 20, _SLOWEST_POLL_SECONDS)
        _update_states(absent)
        for job in absent:
            if job.state == "PENDING":
                job.last_seen = None  # SLURM may have queued it again
                if _HOPELESS.search(job.reason):
                    raise ClusterError(
                        f"SLURM will never start job {job.id} ({job.reason}); "
                        "fit the walltime, cores and memory to the queue's limits"
                    )
            elif job.state in _ENDED:
                self._replace(job, f"has ended ({job.state})")
            elif job.last_seen is not None and now - job.last_seen > LOST_SECONDS:
                _cancel([job])
                job.state = "CANCELLED"
                self._replace(job, "has lost its workers")

    def _replace(self, job: _Job, fate: str) -> None:
        self._last_ended = job
        was_of_use = job.last_seen is not None and self._cells > job.cells_before
        job.failures = 0 if was_of_use else job.failures + 1
        if job.failures < MOST_FAILURES:
            say(f"SLURM job {job.id} {fate}; submitting another")
            try:
                self.submit(1, job.failures)
            except ClusterError as error:  # the next poll tries again
                say(f"irdata: warning: {error}")
                job.last_seen = None
            else:
                self._jobs.remove(job)
            return
        self._jobs.remove(job)
        advice = "; a longer walltime may help" if job.state == "TIMEOUT" else ""
        message = (
            f"{MOST_FAILURES} SLURM jobs in a row finished no cell, and the last {fate}{advice}. "
            f"{job.last_output()}"
        )
        if not self._jobs:
            raise ClusterError(message)
        say(f"irdata: warning: going on with one job fewer: {message}")


def _call(*command: str) -> str:
    def run() -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=0.9 * ANSWER_SECONDS,
            start_new_session=True,  # out of the reach of Ctrl-C
        )

    try:
        done = answer_of(command[0], run)
    except FileNotFoundError:
        raise ClusterError(f"{command[0]} is not on the PATH; run this on a SLURM node") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"{command[0]} does not answer") from None
    if done.returncode:
        raise ClusterError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout


def _cancel(jobs: list[_Job]) -> None:
    ids = [job.id for job in jobs if job.state not in _ENDED]
    if ids:
        with interrupts_held():
            try:
                _call("scancel", *jobs[0].where, *ids)
            except ClusterError as error:
                say(f"irdata: warning: the SLURM jobs {' '.join(ids)} may live on: {error}")


def _update_states(jobs: list[_Job]) -> None:
    """The states stay as they were if SLURM cannot tell."""
    asked = ["--noheader", "--states=all", "--jobs=" + ",".join(job.id for job in jobs)]
    try:
        reply = _call("squeue", *jobs[0].where, *asked, "--format=%i|%T|%r")
    except ClusterError as error:
        if "Invalid job id" not in str(error):
            return
        reply = ""
    rows = {row[0]: row[1:] for row in re.findall(r"^\s*(\d+)\|(\w+)\|(.*)", reply, re.M)}
    for job in jobs:
        job.state, job.reason = rows.get(job.id, (_FORGOTTEN, ""))


def _output_pattern(script: str, job_id: str) -> str:
    """A glob for the file that takes the job's standard error."""
    path = "slurm-%j.out"
    for option in ("-o|--output", "-e|--error"):
        for given in re.findall(rf"^#SBATCH\s+(?:{option})[=\s]+(.+)", script, re.M):
            path = given.strip("\"' ")
    pattern = re.sub(r"%\d*[jA]", job_id, glob.escape(os.path.abspath(path)))
    return re.sub(r"%\d*[a-zA-Z]", "*", pattern.replace("%J", f"{job_id}*"))
