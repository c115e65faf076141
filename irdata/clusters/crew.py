"""The workers of a run: check those that join, say what holds them up, and give up in the end."""

import collections
import time
from typing import Any

from dask.utils import format_bytes
from distributed import Client

from irdata.clusters import identity
from irdata.clusters.errors import ClusterError
from irdata.clusters.slurm_jobs import Jobs
from irdata.clusters.waiting import answer_of, duration, say
from irdata.specs.errors import describe

# How long each kind of standstill may last in all, from one finished cell to the next.
LIMIT_SECONDS = {"absent": 600.0, "paused": 60.0, "queued": 86_400.0}
REMINDER_SECONDS = 60.0


class Crew:
    """`trusted` workers run this installation. `wait` stands in for all of `LIMIT_SECONDS`."""

    def __init__(
        self, client: Client, trusted: bool, jobs: Jobs | None = None, wait: float | None = None
    ) -> None:
        self.client, self.trusted, self.jobs, self.wait = client, trusted, jobs, wait
        self._workers: dict[str, dict[str, Any]] = {}
        self._checked: set[str] = set()
        self._ever_paused: set[Any] = set()
        self._said: set[str] = set()
        self._cells = -1
        self._stood: dict[str, float] = collections.defaultdict(float)
        self._looked = self._advanced = time.monotonic()
        self._reminder = REMINDER_SECONDS

    @property
    def threads(self) -> int:
        return sum(worker["nthreads"] for worker in self._workers.values())

    def refresh(self) -> None:
        """Any worker may join during a run, and is checked before its results are stored."""
        client = self.client
        try:
            found = answer_of(
                "the scheduler", lambda: client.sync(client.scheduler.identity, n_workers=-1)
            )
        except Exception as error:  # a closed client raises more than OSError
            raise ClusterError(
                f"lost the scheduler ({describe(error)}); the same command resumes the run"
            ) from error
        if lost := sorted(set(self._workers) - set(found["workers"])):
            more = f" and {len(lost) - 1} more" if lost[1:] else ""
            say(f"Lost the worker at {lost[0]}{more}; the unfinished work goes to others")
        self._workers = found["workers"]
        if not self.trusted:
            self._checked |= identity.check_workers(client, set(self._workers) - self._checked)

    def supervise(self, cells: int) -> None:
        """Call this after `refresh` while work remains, with the number of cells finished."""
        now = time.monotonic()
        if self.jobs:
            self.jobs.tend([str(worker["name"]) for worker in self._workers.values()], cells)
        if cells != self._cells:
            self._cells, self._advanced, self._looked = cells, now, now
            self._reminder = REMINDER_SECONDS
            self._stood.clear()
            self._said.clear()
        paused = [worker for worker in self._workers.values() if worker["status"] == "paused"]
        state = self._state(paused)
        if now - self._advanced > self._reminder:
            self._reminder = 2 * (now - self._advanced)
            say(f"No cell has finished for {duration(now - self._advanced)}. {state}")
        elif state not in self._said and (not self._workers or self._any_new(paused)):
            say(state)
            self._said.add(state)
        if kind := self._standstill(paused):
            self._stood[kind] += min(now - self._looked, 60)  # this process may have been asleep
            if self._stood[kind] > (self.wait or LIMIT_SECONDS[kind]):
                output = self.jobs.last_output() if self.jobs and kind != "paused" else ""
                raise ClusterError(
                    f"gave up after {duration(self._stood[kind])} with no worker able to work. "
                    f"{state}. The same command resumes the run, and --wait (wait= in Python) "
                    f"sets this limit. {output}".strip()
                )
        self._looked = now

    def _any_new(self, paused: list[dict[str, Any]]) -> bool:
        """A worker near its limit pauses again and again, which is told once."""
        new = {worker["name"] for worker in paused} - self._ever_paused
        self._ever_paused |= new
        return bool(new)

    def _state(self, paused: list[dict[str, Any]]) -> str:
        if not self._workers:
            return "Waiting for workers" + (f": {self.jobs.summary()}" if self.jobs else "")
        if paused:
            return (
                f"{len(paused)} of {len(self._workers)} workers are paused for lack of memory, "
                f"near their limit of {format_bytes(paused[0]['memory_limit'])}; "
                "give each more memory, or use fewer workers"
            )
        return f"{len(self._workers)} workers are running {self._executing()} tasks"

    def _executing(self) -> int:
        counts = (worker["metrics"].get("task_counts", {}) for worker in self._workers.values())
        return sum(count.get("executing", 0) for count in counts)

    def _standstill(self, paused: list[dict[str, Any]]) -> str | None:
        if not self._workers:
            return "queued" if self.jobs and self.jobs.all_queued else "absent"
        # A paused worker finishes the task that it has begun, which may free its memory.
        if not paused or self._executing():
            return None
        return "paused" if len(paused) == len(self._workers) else "absent"
