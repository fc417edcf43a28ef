"""Run every column for every seed. Finished runs are kept, so that a zoom repeats none."""

import threading
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from callbacks import limits
from callbacks.long_work import long_work, paced
from callbacks.network.reading import work_of
from layouts.figures import Json
from layouts.network.frames import NetworkFrame, Series
from layouts.network.settings import Column, NetworkSettings, Setup
from layouts.network.statistics import Measured, measured
from solvers.networks.circuit import Circuit, build
from solvers.networks.run import NetworkRun
from solvers.networks.simulation import FINE_STEP, referring, stepping

_SMALLEST_ENTRY = 20_000  # bytes


class Task(NamedTuple):
    setup: Setup
    column: Column
    seed: int
    is_drawn: bool


class Outcome(NamedTuple):
    run: NetworkRun | None  # if it is drawn
    measured: Measured

    @property
    def bytes(self) -> int:
        run = self.run
        arrays = (run.spike_times, run.spike_cells, run.t, *run.traces.values()) if run else ()
        return _SMALLEST_ENTRY + sum(array.nbytes for array in arrays)


_kept = LRUCache[Task, Outcome](limits.KEPT_RUN_BYTES, lambda outcome: outcome.bytes)
_keeping = threading.Lock()


class Job:
    """`results` holds whatever `steps` has reached."""

    def __init__(self, settings: NetworkSettings) -> None:
        self._settings = settings
        self.results = {column: Series() for column in (settings.reference, *settings.columns)}
        # The reference comes last, since it takes longest.
        self._tasks = [
            Task(settings.setup, column, seed, seed == settings.seed)
            for seed in settings.all_seeds
            for column in (*settings.columns, settings.reference)
        ]
        with _keeping:
            self._known = {task: _kept[task] for task in self._tasks if task in _kept}
        self._works = {t: work_of(t.setup, t.column) for t in self._tasks if t not in self._known}
        self.work, self.is_draft = sum(self._works.values()), False

    def steps(self) -> Iterator[float]:
        done, circuits = 0.0, dict[int, Circuit]()
        for task in self._tasks:
            if (outcome := self._known.get(task)) is None:
                if task.seed not in circuits:
                    circuits = {task.seed: build(task.setup.network, task.seed)}
                work = _solving(task, circuits[task.seed])
                try:
                    while True:
                        yield (done + next(work) * self._works[task]) / self.work
                except StopIteration as end:
                    outcome = end.value
                done += self._works[task]
            series = self.results[task.column]
            series.drawn = series.drawn or outcome.run
            series.seeds.append(outcome.measured)

    def cut_to_draft(self) -> None:
        """Leave out a reference that is still to be run, if the methods alone are light work."""
        missing = [work for task, work in self._works.items() if not task.column.method]
        if missing and self.work - sum(missing) <= limits.LIGHT_NETWORK_WORK:
            self._tasks = [task for task in self._tasks if task.column.method]
            self.work, self.is_draft = self.work - sum(missing), True

    def finish(self) -> None:
        for _ in paced(self.steps(), dict):
            pass

    def picture(self) -> Json:
        return NetworkFrame(self._settings, self.results).frame(self.is_draft)


def _solving(task: Task, circuit: Circuit) -> Generator[float, None, Outcome]:
    (method, h), duration = task.column, task.setup.duration
    recorded = np.array([0, task.setup.size - 1])
    if method and h:
        run = yield from stepping(circuit, method, h, duration, recorded)
    else:
        run = yield from referring(circuit, h or FINE_STEP, duration, recorded)
    outcome = Outcome(run if task.is_drawn else None, measured(run))
    if outcome.bytes <= _kept.maxsize:
        with _keeping:
            _kept[task] = outcome
    return outcome


def frames(settings: NetworkSettings, may_draft: bool = False) -> Iterator[Json]:
    job = Job(settings)
    if may_draft:
        job.cut_to_draft()
    if job.work > limits.LIGHT_NETWORK_WORK:
        yield from long_work(paced(job.steps(), job.picture))
    else:
        job.finish()
        yield job.picture()
