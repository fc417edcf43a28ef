"""Run every column for every seed. Finished runs are kept, so that a zoom repeats none."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from callbacks.fields import limits
from callbacks.pages.network.settings import NetworkSettings, Setup
from callbacks.services.caches import Cache
from callbacks.services.jobs import Job
from layouts.frames.frame import Frame
from layouts.network.frames import Column, NetworkFrame, Series
from solvers.core import Work, as_part
from solvers.networks import (
    FINE_STEP,
    Circuit,
    NetworkRun,
    Summary,
    build,
    run_network,
    run_network_reference,
    summary_of,
)

Found = tuple[NetworkRun | None, Summary]  # the run itself only if it is drawn


class _Task(NamedTuple):
    setup: Setup
    column: Column
    seed: int
    is_drawn: bool


def _bytes(found: Found) -> int:
    run = found[0]
    return (
        sum(x.nbytes for x in (run.spike_times, run.spike_cells, run.t, *run.traces.values()))
        if run
        else 0
    )


_kept = Cache[_Task, Found](40_000_000, 2000, _bytes)


class Runs:
    """`results` holds whatever `steps` has reached."""

    def __init__(self, settings: NetworkSettings, may_draft: bool = False) -> None:
        """A draft leaves out a reference that is still to be run, if the methods are light work."""
        self.results = {column: Series() for column in settings.columns}
        reference, *methods = settings.columns
        tasks = [
            _Task(settings.setup, column, seed, seed == settings.seeds[0])
            for seed in settings.seeds
            for column in (*methods, reference)  # it takes longest
        ]
        self._known = {task: _kept.get(task) for task in tasks}
        self._works = {t: 0 if self._known[t] else t.setup.work_of(t.column) for t in tasks}
        light = {task: work for task, work in self._works.items() if task.column.method}
        self.is_draft = may_draft and limits.LIGHT_NETWORK_WORK >= sum(light.values()) < self.work
        self._works = light if self.is_draft else self._works

    @property
    def work(self) -> float:
        return sum(self._works.values())

    def steps(self) -> Work[None]:
        done, circuit_of = 0.0, lru_cache(maxsize=1)(build)
        for task, work in self._works.items():
            if not (found := self._known[task]):
                solving = _solving(task, circuit_of(task.setup.network, task.seed))
                run = yield from as_part(solving, done, work, self.work)
                found = _kept.put(task, (run if task.is_drawn else None, summary_of(run)))
                done += work
            series = self.results[task.column]
            series.drawn = series.drawn or found[0]
            series.seeds.append(found[1])


def _solving(task: _Task, circuit: Circuit) -> Work[NetworkRun]:
    method, h = task.column
    duration = task.setup.duration
    recorded = np.array([0, circuit.size - 1])
    if method and h:
        return run_network(circuit, method, h, duration, recorded)
    return run_network_reference(circuit, h or FINE_STEP, duration, recorded)


def network_job(settings: NetworkSettings, may_draft: bool = False) -> Job:
    runs = Runs(settings, may_draft)

    def picture() -> Frame:
        return NetworkFrame(settings.scene, runs.results).frame(runs.is_draft)

    def work() -> Work[Frame]:
        yield from runs.steps()
        return picture()

    return Job(work(), runs.work > limits.LIGHT_NETWORK_WORK, picture)
