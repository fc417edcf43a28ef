"""Property 3: the laws of the verdict."""

from dataclasses import replace
from random import Random

import numpy as np

import solvers
from solvers.methods import opening_methods
from solvers.runs import judge, usual_goal
from tests.generated.doubts import clear_spike_count
from tests.generated.opening import Opened
from tests.generated.properties import Failure, Failures

_FEWEST_STEPS = 100  # in a run; each next run has twice as many
_DOUBLINGS = 12
_PLAINLY_WRONG = 0.1  # of an axis, as the root mean square error of a cell without spikes
_RUNAWAY = 5  # times its highest true value, which a spoiled pool gains by the end


def fault_of(run: solvers.Run, opened: Opened) -> str:
    """What the page would say against a run, or an empty text."""
    return judge(run, opened.reference, usual_goal(opened.reference)).fault


def methods_for(opened: Opened) -> list[str]:
    """The names of the methods that apply to the model."""
    if opened.model.conditionally_linear:
        return list(solvers.METHODS)
    return [name for name, method in solvers.METHODS.items() if not method.needs_linearity]


def laws(opened: Opened, random: Random) -> Failures:
    if opened.reference.status == "unstable":
        return
    if fault := fault_of(opened.reference, opened):
        yield Failure(3, "the true solution is called wrong", fault)
    if opened.doubt:
        return
    usable = methods_for(opened)
    shuffled = [
        name
        for name in random.sample(list(solvers.METHODS), len(solvers.METHODS))
        if name in usable
    ]
    right = None
    for method in [*shuffled[:2], "rk4", "exponential-rosenbrock"]:
        if right and method not in shuffled[:2]:
            break
        runs = _runs_until_true(opened, method)
        yield from _wrong_runs_fail(runs[:-1], opened)
        if opened.looks_true(runs[-1]):
            right = runs[-1]
            if fault := fault_of(right, opened):
                yield Failure(
                    3, "a run that looks true is called wrong", f"{_title(right)}: {fault}"
                )
    if right is None:
        yield Failure(3, "no method converges", f"{shuffled[:2]}, rk4 or exponential-rosenbrock")
    elif not fault_of(right, opened):
        yield from _spoiled_runs_fail(right, opened)


def opens_with_a_right_run(opened: Opened) -> Failures:
    if opened.doubt or opened.reference.status == "unstable":
        return
    h = opened.model.step / opened.millisecond
    methods = [name for name in opening_methods(opened.model) if name in methods_for(opened)]
    faults = [fault_of(opened.simulate(method, h), opened) for method in methods]
    if all(faults):
        yield Failure(3, "no opening method is right", f"at {opened.model.step:g}: {faults}")


def _title(run: solvers.Run) -> str:
    return f"{run.method and run.method.name} at {run.h:g}"


def _runs_until_true(opened: Opened, method: str) -> list[solvers.Run]:
    """Runs at ever smaller steps, up to the first that looks true."""
    runs = []
    for doublings in range(_DOUBLINGS):
        runs.append(opened.simulate(method, opened.cell.duration / (_FEWEST_STEPS * 2**doublings)))
        if opened.looks_true(runs[-1]):
            break
    return runs


def _wrong_runs_fail(runs: list[solvers.Run], opened: Opened) -> Failures:
    count = clear_spike_count(opened.truth)
    if count is None:
        return
    for run in runs:
        if count:
            is_wrong = np.isinf(opened.error(run, "count"))
        else:
            is_wrong = opened.error(run, "trace") > _PLAINLY_WRONG
        if is_wrong and not fault_of(run, opened):
            yield Failure(3, "a plainly wrong run is called right", _title(run))


def _spoiled_runs_fail(run: solvers.Run, opened: Opened) -> Failures:
    model = opened.model
    if run.spike_count:
        states = run.states.copy()
        watched = states[model.index(model.watch)]
        watched[run.t >= run.spike_times[-1]] = watched.min()
        if not fault_of(replace(run, states=states, spike_times=run.spike_times[:-1]), opened):
            yield Failure(3, "a run that has lost a spike is called right", _title(run))
    for own, name in opened.names.items():
        role = opened.cell.states[own].role
        if role in ("pool", "occupancy"):
            states = run.states.copy()
            gain = _RUNAWAY * run[name].max() if role == "pool" else 0.5
            states[model.index(name)] += gain * run.t / run.t[-1]
            if not fault_of(replace(run, states=states), opened):
                yield Failure(3, f"a run whose {role} runs away is called right", name)
