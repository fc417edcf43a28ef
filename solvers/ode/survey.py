"""What a file does not say, found from its true solution: ranges, gates, threshold and step."""

import math
from dataclasses import replace

import numpy as np

from solvers import measure
from solvers.arrays import Floats
from solvers.checks import InputError
from solvers.engine.field import coefficients
from solvers.model import Model, Variable
from solvers.problem import Problem, pose
from solvers.run import Run
from solvers.stimuli import Pulse
from solvers.truth import solve_exactly

_TOLERANCE = 1e-6
_WORK, _PROBING_WORK = 20_000_000, 5_000_000  # evaluations × weight
_PROBES = 10 ** np.arange(-3, 4.1, 0.5)
_JUMP = 5  # a response this many times the last is a spike: the probes are only 3.2 times apart
_OVERSHOOT = 1.05  # Connor and Stevens's a∞ reaches 1.014


def surveyed(draft: Model) -> Model:
    """The draft has its equations, start, duration, watched variable and input."""
    problem, usual = _affordable(pose(draft, {}))
    evaluations = int(3 * usual.evaluations * draft.duration / problem.duration)
    is_cycling = len(_peaks(usual)[0]) > 1
    scale, excited = (0.0, usual) if is_cycling else _excited(problem, usual)
    states = np.hstack([usual.states, excited.states])
    variables = [replace(v, span=_span(x)) for v, x in zip(draft.variables, states, strict=True)]
    variables = _with_gates(draft, variables, states)
    has_gates = any(variable.gate for variable in variables)

    threshold, rearm = _levels(excited)
    onsets = excited.t[measure.crossings(excited[draft.watch], threshold, rearm)]
    widths = measure.spike_shapes(excited.t, excited[draft.watch], onsets, rearm)[1]
    width = np.min(widths[np.isfinite(widths)], initial=np.inf)
    step = (
        min(width / (3.5 if has_gates else 30), draft.duration / 50)
        if width < np.inf
        else draft.duration / 200
    )
    others = [name for name in draft.names if name != draft.watch]
    partner = draft.spelling("n", others) or next(iter(others), draft.watch)
    return draft.restyled(
        variables=tuple(variables),
        portrait=draft.portrait
        if draft.portrait[0] != draft.portrait[1]
        else (draft.watch, partner),
        threshold=threshold,
        rearm=rearm,
        step=float(f"{max(step, draft.duration * draft.weight / 2e6):.1g}"),
        oscillator=len(onsets) > 2 and is_cycling and not has_gates and not draft.input,
        stimulus=draft.input and Pulse(0, draft.duration / 4, 3 * draft.duration / 4),
        input_scale=max(abs(draft.input.value), float(f"{scale:.1g}")) if draft.input else 0,
        usual_evaluations=evaluations,
    )


def _affordable(problem: Problem) -> tuple[Problem, Run]:
    """As much of the run as the allowance covers; in the end, just its start."""
    allowed = min(int(_WORK / problem.model.weight), 500_000)
    for shrink, share in ((1, 1), (5, 2), (1000, 4)):
        shorter = replace(problem, duration=problem.duration / shrink)
        try:
            return shorter, solve_exactly(shorter, allowed // share, _TOLERANCE)
        except InputError:
            continue
    return shorter, Run(
        shorter, None, np.zeros(1), shorter.starts(), np.empty(0), "ok", "", None, allowed
    )


def _peaks(run: Run) -> tuple[Floats, Floats]:
    """The heights and prominences of the peaks that stand out by 40% of the whole range."""
    from scipy.signal import find_peaks  # at the top it would be a fifth of the server's start

    trace = run[run.model.watch]
    noise = 1e3 * _TOLERANCE * np.abs(trace).max()
    found, facts = find_peaks(trace, prominence=max(0.4 * np.ptp(trace), noise), wlen=20_001)
    return trace[found], facts["prominences"]


def _excited(problem: Problem, usual: Run) -> tuple[float, Run]:
    """Raise the input until a silent neuron fires. Gives a good current, and the run."""
    model, last = problem.model, usual
    allowed = min(int(_PROBING_WORK / model.weight), 500_000)
    for extra in _PROBES if model.input else ():
        assert model.input
        try:
            run = solve_exactly(
                problem.varied(model.input.name, model.input.value + extra), allowed, _TOLERANCE
            )
        except InputError:
            break
        if run.status != "ok" or (allowed := allowed - run.evaluations) < 2 * run.evaluations:
            break
        heights, prominences = _peaks(run)
        before = np.ptp(last[model.watch])
        if heights.size > 2 or (before and prominences.max(initial=0) > _JUMP * before):
            return 3.2 * extra, run
        last = run
    return 0.0, usual


def _rounded(value: float, grain: float) -> float:
    """To a multiple of 1, 2 or 5 times a power of ten, no coarser than the grain."""
    decade = 10.0 ** math.floor(math.log10(grain))
    unit = decade * max(digit for digit in (1, 2, 5) if digit * decade <= grain * 1.001)
    return float(f"{unit * round(value / unit):.12g}")


def _extent(values: Floats) -> tuple[float, float]:
    """Lowest and highest, pushed apart if the variable hardly moves."""
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low > 1e-4 * size > 1e-100:
        return low, high
    room = 0.1 * size if size > 1e-96 else 1
    return low - room, high + 3 * room


def _span(values: Floats) -> tuple[float, float]:
    low, high = _extent(values)
    room = (high - low) / 8
    return _rounded(low - room, room / 2), _rounded(high + room, room / 2)


def _levels(run: Run) -> tuple[float, float]:
    """Near the middle of a typical spike, and a third of the way up: −20 and −40 mV for a squid."""
    trace, (heights, prominences) = run[run.model.watch], _peaks(run)
    low, high = _extent(trace)
    if heights.size:  # a burst's spikes ride on a plateau, which the levels must clear
        high = float(np.median(heights))
        low = float(np.quantile(heights - prominences, 0.9))
        low = min(low, high - 0.5 * float(prominences.min()))
    size = high - low
    return _rounded(low + 0.47 * size, size / 10), _rounded(low + 0.27 * size, size / 10)


def _with_gates(draft: Model, variables: list[Variable], states: Floats) -> list[Variable]:
    """A gate always relaxes towards a level in [0, 1], wherever the other variables are."""
    inside = (states.min(axis=1) > -1e-6) & (states.max(axis=1) < _OVERSHOOT)
    inside[draft.index(draft.watch)] = False
    low, high = np.array([variable.span for variable in variables]).T
    reach = np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)))
    low, high = np.where(inside, 0, low - reach), np.where(inside, 1, high + reach)
    probes = np.random.default_rng(0).uniform(low, high, (512, len(variables))).T
    constants = np.array([parameter.value for parameter in draft.parameters]).reshape(-1, 1)
    a, b = coefficients(draft, probes, constants)
    with np.errstate(all="ignore"):
        steady = -b / a
        relaxes = ((a < 0) & (steady > -1e-12) & (steady < _OVERSHOOT)).all(axis=1)
        gates = inside & relaxes & (np.ptp(steady, axis=1) > 0.25)
    tops = np.maximum(steady.max(axis=1), states.max(axis=1) - 1e-6)
    return [
        replace(v, gate=True, span=(0, 1), ceiling=_OVERSHOOT if top > 1 + 1e-12 else 1)
        if is_gate and not draft.forms[v.name].frozen and 0 <= v.start <= _OVERSHOOT
        else v
        for v, is_gate, top in zip(variables, gates, tops, strict=True)
    ]
