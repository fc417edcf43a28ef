"""Run every column for every seed. Finished runs are cached, so that a zoom repeats none."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from callbacks.fields import limits
from callbacks.pages.network.settings import NetworkSettings, Setup
from callbacks.services.caches import Cache
from callbacks.services.jobs import Job
from layouts.frames.frame import Frame
from layouts.network.frames import NetworkFrame
from layouts.network.results import Column, Series
from solvers.core import Work, as_part
from solvers.networks import (
    FINE_STEP,
    Circuit,
    NetworkRun,
    Summary,
    build_circuit,
    run_network,
    run_network_reference,
    summary_of,
)

# These trade a worker's memory against the runs that must be repeated.
_MAX_CACHED_BYTES = 40_000_000
_MAX_CACHED_RUNS = 2000


class _Task(NamedTuple):
    setup: Setup
    column: Column
    seed: int
    is_drawn: bool


class _Outcome(NamedTuple):
    run: NetworkRun | None  # only if it is drawn
    summary: Summary


def _size_in_bytes(outcome: _Outcome) -> int:
    run = outcome.run
    if run is None:
        return 0
    arrays = (run.spike_times, run.spike_cells, run.t, *run.traces.values())
    return sum(array.nbytes for array in arrays)


_cache = Cache[_Task, _Outcome](_MAX_CACHED_BYTES, _MAX_CACHED_RUNS, _size_in_bytes)


class Runs:
    """The runs that some settings ask for. `results` holds those that `run` has finished.

    With `may_draft`, a reference that is not cached is left out if the methods are light work.
    """

    def __init__(self, settings: NetworkSettings, may_draft: bool = False) -> None:
        self.results = {column: Series() for column in settings.columns}
        reference, *methods = settings.columns
        tasks = [
            _Task(settings.setup, column, seed, is_drawn=seed == settings.seeds[0])
            for seed in settings.seeds
            for column in (*methods, reference)  # the reference takes longest
        ]
        # They are held here, because the cache may drop them before their turn comes.
        self._cached = {task: _cache.get(task) for task in tasks}
        costs = {
            task: 0 if self._cached[task] else task.setup.work_of(task.column) for task in tasks
        }
        method_costs = {task: cost for task, cost in costs.items() if task.column.method}
        methods_are_light = sum(method_costs.values()) <= limits.LIGHT_NETWORK_WORK
        needs_reference = any(cost > 0 for task, cost in costs.items() if not task.column.method)
        self.is_draft = may_draft and methods_are_light and needs_reference
        self._costs = method_costs if self.is_draft else costs
        self.work = sum(self._costs.values())

    def run(self) -> Work[None]:
        done = 0.0
        circuit_of = lru_cache(maxsize=1)(
            build_circuit
        )  # the columns of one seed share their circuit
        for task, cost in self._costs.items():
            outcome = self._cached[task]
            if outcome is None:
                solving = _solving(task, circuit_of(task.setup.network, task.seed))
                run = yield from as_part(solving, done, cost, self.work)
                outcome = _Outcome(run if task.is_drawn else None, summary_of(run))
                _cache.put(task, outcome)
                done += cost
            series = self.results[task.column]
            if task.is_drawn:
                series.drawn = outcome.run
            series.summaries.append(outcome.summary)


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
        yield from runs.run()
        return picture()

    return Job(work(), is_long=runs.work > limits.LIGHT_NETWORK_WORK, preview=picture)
