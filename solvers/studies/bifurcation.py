"""Rest and cycles against a constant input or a parameter: the true ones, and each method's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Unpack

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike, NDArray

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work, as_part, finish
from solvers.dynamics.cycles import Cycles, lasting_cycles, settled
from solvers.dynamics.equilibria import Equilibrium, equilibria_of
from solvers.dynamics.flows import Flow, MethodMap, TrueFlow
from solvers.dynamics.held import held, unstimulated
from solvers.models import get_model
from solvers.runs.run import run_reference
from solvers.studies._common import Methods, Question, Study, answered, chosen_methods, drive_axis
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem, checked_step

_CYCLES_PER_WINDOW, _GAPS_PER_WINDOW = 5, 2.5  # the second is of the longest, for a burster
_NUDGE = 1e-3  # off an unstable rest, of each variable's usual range
_HALVINGS = 8
_MOST_STEPS = 1e8  # times variables, in one stretch of one lane


@dataclass(frozen=True, eq=False)
class Branches:
    """Of the watched variable, for each value. `low` and `high` are NaN where no cycle lasts."""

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
    """The bifurcation diagram of the equations, and that of each method's own map.

    `over` holds a parameter, or "amplitude" for a constant input, with its values. The default is
    64 values of the input, or of ε. A stimulus that you give is held at its amplitude.
    """
    problem = unstimulated(get_model(model), options)
    steps = dict.fromkeys(chosen_methods(problem, methods), checked_step(h))
    return answered(_begin(Question(problem, steps, over=over)))


class _Axis(NamedTuple):
    problem: Problem
    name: str
    values: tuple[float, ...]  # in rising order


_true_branches = LRUCache[_Axis, Branches](8)  # so that a move of the step finds them ready


def _begin(question: Question) -> tuple[Bifurcation, Work[None]]:
    if question.problem.model.equations.events:
        raise InputError(
            "A bifurcation diagram cannot follow a model's resets. Use the firing rates."
        )
    result = Bifurcation(*drive_axis(question.problem, question.over))
    values, order = np.unique(result.values, return_inverse=True)
    problem, parts = question.problem, len(question.steps) + 1
    axis = _Axis(problem.varied(result.name, 0), result.name, tuple(values.tolist()))

    def as_given(found: Branches) -> Branches:
        arrays: Any = {
            name: x[order] for name, x in vars(found).items() if isinstance(x, np.ndarray)
        }
        return replace(found, **arrays)

    def work() -> Work[None]:
        window = _window(problem.model, question.most_evaluations)
        if not (true := _true_branches.get(axis)):
            flow = TrueFlow(question.most_evaluations)
            true = _true_branches[axis] = yield from as_part(
                _branches(flow, axis, window), 0, 1, parts
            )
        result.true = as_given(true)
        for done, (method, h) in enumerate(question.steps.items(), start=1):
            own = MethodMap(method, h, _MOST_STEPS / problem.model.equations.weight)
            found = yield from as_part(_branches(own, axis, window), done, 1, parts)
            result.methods[method.name] = as_given(found)

    return result, work()


@lru_cache(maxsize=8)
def _window(model: Model, most_evaluations: int) -> float:
    """Long enough for a few of the cycles that the model usually shows."""
    problem = checked_problem(model, {})
    if firing := model.experiment.firing:
        return firing.duration
    gaps = np.diff(finish(run_reference(problem, most_evaluations)).spike_times)
    if not gaps.size:
        return model.duration / 2
    return float(max(_CYCLES_PER_WINDOW * gaps.mean(), _GAPS_PER_WINDOW * gaps.max()))


@lru_cache(maxsize=64)
def _rests(axis: _Axis) -> list[Equilibrium | None]:
    found = equilibria_of(held(*axis))
    return [max(some, key=lambda one: one.stable, default=None) for some in found]


def _stability(flow: Flow, axis: _Axis) -> NDArray[np.bool_]:
    rests, stable = _rests(axis), np.zeros(len(axis.values), bool)
    if lanes := [lane for lane, rest in enumerate(rests) if rest]:
        stable[lanes] = flow.keeps(held(*axis).only(lanes), list(filter(None, rests)))
    return stable


def _branches(flow: Flow, axis: _Axis, window: float) -> Work[Branches]:
    system, model, stable = held(*axis), axis.problem.model, _stability(flow, axis)
    watch, start = model.index(model.watch), np.repeat(system.start, system.lanes, axis=1)
    nowhere = [np.nan] * len(model.names)
    rests = np.array([[*rest.state.values()] if rest else nowhere for rest in _rests(axis)]).T
    kicked = np.where(np.isnan(rests), start, rests)
    kicked[watch] = 2 * axis.problem.threshold - axis.problem.rearm
    nudged = np.where(stable, np.nan, rests + _NUDGE * model.widths[:, None])
    kicked[watch] = kicked[watch].clip(*model.watched.span)
    cycles = yield from lasting_cycles(flow, system, [kicked, start, nudged], window)

    def has_no_rest(value: float, _: int) -> bool:
        return not _stability(flow, axis._replace(values=(value,)))[0]

    def has_cycle(value: float, lane: int) -> bool:
        """Some places on the neighbour's cycle may lead to rest, so a kick is tried too."""
        alone = held(*axis._replace(values=(value,)))
        for starts in (on_cycle, kicked):
            found: Cycles = finish(settled(flow, alone, starts[:, [lane]], window, is_patient=True))
            if found.found[0]:
                on_cycle[:, [lane]] = found.states
                return True
        return False

    on_cycle = cycles.states.copy()
    lost = yield from _first(axis.values, ~stable, has_no_rest)
    begun = yield from _first(axis.values, cycles.found > 0, has_cycle)
    return Branches(rests[watch], stable, cycles.low, cycles.high, lost, begun)


def _first(
    values: tuple[float, ...], holds: NDArray[np.bool_], test: Callable[[float, int], bool]
) -> Work[float | None]:
    """Where something first comes to hold, by bisection. The test gets the lane just past it."""
    if not (changes := np.flatnonzero(~holds[:-1] & holds[1:])).size:
        return None
    below, above = values[changes[0] : changes[0] + 2]
    for _ in range(_HALVINGS):
        yield 1.0
        middle = (below + above) / 2
        below, above = (below, middle) if test(middle, changes[0] + 1) else (middle, above)
    return (below + above) / 2


STUDY = Study("bifurcation", _begin)
