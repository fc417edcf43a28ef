"""Rest and cycles against a constant input or a parameter: the true ones, and each method's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Unpack

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike, NDArray

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work, as_part, finish
from solvers.dynamics.autonomous import AutonomousSystem, autonomous_over, without_usual_stimulus
from solvers.dynamics.cycles import Cycles, cycles_from, lasting_cycles
from solvers.dynamics.equilibria import Equilibrium, equilibria_of, resting_equilibrium
from solvers.dynamics.orbits import Evolution, MethodMap, TrueFlow
from solvers.models import get_model
from solvers.runs.run import run_reference
from solvers.studies._bisection import bisect
from solvers.studies._common import Methods, Question, Study, answered, chosen_methods, drive_axis
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem, checked_step

# A window is the shortest time for which an orbit is followed. It must show a cycle repeat.
_MEAN_INTERVALS_PER_WINDOW = 5  # between spikes
_LONGEST_INTERVALS_PER_WINDOW = 2.5  # since a burster repeats only after its longest interval
_PERTURBATION = 1e-3  # of each variable's usual range: it starts an orbit off an unstable rest
_HALVINGS = 8  # which place a bifurcation to 1/256 of the gap between two values
_MAX_WORK = 1e8  # steps × variables in one round of one lane, which cannot be interrupted


@dataclass(frozen=True, eq=False)
class Branches:
    """The watched variable at each value. `low` and `high` are NaN where no cycle lasts."""

    rest: Floats  # the lowest stable equilibrium, or else the lowest; NaN if there is none
    rest_stable: NDArray[np.bool_]
    low: Floats
    high: Floats
    rest_lost: float | None  # the first value at which a stable rest ends
    cycles_from: float | None  # the first value at which cycles begin


@dataclass(eq=False)
class Bifurcation:
    name: str  # of the quantity that `values` are of
    values: Floats
    true: Branches | None = None  # only while the study is under way
    methods: dict[str, Branches] = field(default_factory=dict)


def bifurcation(
    model: str | Model,
    methods: Methods,
    h: float,
    over: Mapping[str, ArrayLike] | None = None,
    **options: Unpack[Options],
) -> Bifurcation:
    """Return the bifurcation diagram of the equations, and that of each method's own map.

    `over` holds a parameter, or "amplitude" for a constant input, with its values. The default is
    64 values of the input, or of ε. A stimulus that you give is held at its amplitude.
    """
    problem = without_usual_stimulus(get_model(model), options)
    steps = dict.fromkeys(chosen_methods(problem, methods), checked_step(h))
    return answered(_begin(Question(problem, steps, over=over)))


class _Axis(NamedTuple):
    """A problem, and the values of the quantity that varies along the diagram."""

    problem: Problem
    name: str
    values: tuple[float, ...]  # in rising order

    def system(self) -> AutonomousSystem:
        return autonomous_over(self.problem, self.name, self.values)

    def at(self, value: float) -> "_Axis":
        return self._replace(values=(value,))


_true_branches = LRUCache[_Axis, Branches](8)  # so that a change of the step finds them ready


def _begin(question: Question) -> tuple[Bifurcation, Work[None]]:
    if question.problem.model.equations.events:
        raise InputError(
            "A bifurcation diagram cannot follow a model's resets. Use the firing rates."
        )
    name, values = drive_axis(question.problem, question.over)
    result = Bifurcation(name, values)
    rising, given_order = np.unique(values, return_inverse=True)
    # The problem's own value of the quantity is cleared, so that it is no part of a cache's key.
    axis = _Axis(question.problem.varied(name, 0), name, tuple(rising.tolist()))
    return result, _fill(result, question, axis, given_order)


def _fill(result: Bifurcation, question: Question, axis: _Axis, given_order: Ints) -> Work[None]:
    model = question.problem.model
    window = _window(model, question.max_evaluations)
    parts = 1 + len(question.steps)

    true = _true_branches.get(axis)
    if true is None:
        flow = TrueFlow(question.max_evaluations)
        true = yield from as_part(_branches(flow, axis, window), 0, 1, parts)
        _true_branches[axis] = true
    result.true = _reordered(true, given_order)

    for done, (method, h) in enumerate(question.steps.items(), start=1):
        method_map = MethodMap(method, h, _MAX_WORK / model.equations.weight)
        branches = yield from as_part(_branches(method_map, axis, window), done, 1, parts)
        result.methods[method.name] = _reordered(branches, given_order)


def _reordered(branches: Branches, order: Ints) -> Branches:
    return replace(
        branches,
        rest=branches.rest[order],
        rest_stable=branches.rest_stable[order],
        low=branches.low[order],
        high=branches.high[order],
    )


@lru_cache(maxsize=8)
def _window(model: Model, max_evaluations: int) -> float:
    """Return a time that holds a few of the cycles that the model usually shows."""
    if model.experiment.firing:
        return model.experiment.firing.duration
    truth = finish(run_reference(checked_problem(model, {}), max_evaluations))
    intervals = np.diff(truth.spike_times)
    if not intervals.size:
        return model.duration / 2
    for_spikes = _MEAN_INTERVALS_PER_WINDOW * intervals.mean()
    for_bursts = _LONGEST_INTERVALS_PER_WINDOW * intervals.max()
    return float(max(for_spikes, for_bursts))


def _branches(evolution: Evolution, axis: _Axis, window: float) -> Work[Branches]:
    system = axis.system()
    rests = _resting_states(axis)
    is_stable = _has_stable_rest(evolution, axis)

    # Cycles are looked for after a kick, from the problem's start, and beside an unstable rest.
    start = np.repeat(system.start, system.lanes, axis=1)
    kicked = np.where(np.isnan(rests), start, rests)
    kicked[system.watch] = _above_threshold(axis.problem)
    perturbed = np.where(is_stable, np.nan, rests + _PERTURBATION * system.model.widths[:, None])
    cycles = yield from lasting_cycles(evolution, system, [kicked, start, perturbed], window)

    rest_lost = yield from _end_of_rest(evolution, axis, is_stable)
    onset = yield from _onset_of_cycles(evolution, axis, cycles, kicked, window)
    return Branches(rests[system.watch], is_stable, cycles.low, cycles.high, rest_lost, onset)


def _above_threshold(problem: Problem) -> float:
    """Return a voltage that is as far above the threshold as the re-arming level is below it."""
    low, high = problem.model.watched.span
    return min(max(2 * problem.threshold - problem.rearm, low), high)


@lru_cache(maxsize=64)
def _rests(axis: _Axis) -> list[Equilibrium | None]:
    return [resting_equilibrium(found) for found in equilibria_of(axis.system())]


def _resting_states(axis: _Axis) -> Floats:
    """Return the resting states [variable, value], with NaN where there is no equilibrium."""
    states = np.full((len(axis.problem.model.names), len(axis.values)), np.nan)
    for lane, rest in enumerate(_rests(axis)):
        if rest:
            states[:, lane] = list(rest.state.values())
    return states


def _has_stable_rest(evolution: Evolution, axis: _Axis) -> NDArray[np.bool_]:
    rests = _rests(axis)
    lanes = [lane for lane, rest in enumerate(rests) if rest]
    is_stable = np.zeros(len(rests), bool)
    if lanes:
        found = [rest for rest in rests if rest]
        is_stable[lanes] = evolution.are_stable(axis.system().select(lanes), found)
    return is_stable


def _end_of_rest(
    evolution: Evolution, axis: _Axis, is_stable: NDArray[np.bool_]
) -> Work[float | None]:
    """Return the first value at which a stable rest ends, if any does."""
    lane = _first_switch_on(~is_stable)
    if lane is None:
        return None

    def has_no_stable_rest(value: float) -> bool:
        return not _has_stable_rest(evolution, axis.at(value))[0]

    return (yield from _boundary_below(axis, lane, has_no_stable_rest))


def _onset_of_cycles(
    evolution: Evolution, axis: _Axis, cycles: Cycles, kicked: Floats, window: float
) -> Work[float | None]:
    """Return the first value at which cycles begin, if they begin within the axis."""
    lane = _first_switch_on(cycles.found)
    if lane is None:
        return None
    on_nearest_cycle = cycles.states[:, [lane]]
    after_kick = kicked[:, [lane]]

    def has_cycle(value: float) -> bool:
        nonlocal on_nearest_cycle
        system = axis.at(value).system()
        # Some points on the nearest cycle may lead to rest, so a kick is tried too.
        for state in (on_nearest_cycle, after_kick):
            found = finish(cycles_from(evolution, system, state, window, is_patient=True))
            if found.found[0]:
                on_nearest_cycle = found.states
                return True
        return False

    return (yield from _boundary_below(axis, lane, has_cycle))


def _first_switch_on(holds: NDArray[np.bool_]) -> int | None:
    """Return the first lane in which something holds that does not hold in the lane before."""
    switches = np.flatnonzero(~holds[:-1] & holds[1:])
    return int(switches[0]) + 1 if switches.size else None


def _boundary_below(axis: _Axis, lane: int, holds: Callable[[float], bool]) -> Work[float]:
    """Return the value at which something comes to hold, between this lane and the one before."""
    below, above = yield from bisect(holds, axis.values[lane - 1], axis.values[lane], _HALVINGS)
    return (below + above) / 2


STUDY = Study("bifurcation", _begin)
