"""What a file does not say, found from its true solution: ranges, gates, threshold and step."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import finish
from solvers.engine.evaluation import coefficients
from solvers.engine.rest import start_of
from solvers.engine.spikes import detector_for, spikes_among
from solvers.runs.measure import spike_shapes
from solvers.runs.run import Run, run_reference
from solvers.runs.status import Health
from solvers.system.model import Model, Variable
from solvers.system.problem import Problem, checked_problem
from solvers.system.stimuli import Pulse

_TOLERANCE = 1e-6
_WORK, _PROBING_WORK = 20_000_000, 5_000_000  # evaluations × weight
_MOST_EVALUATIONS = 500_000
_RETRIES = ((1, 1), (5, 2), (1000, 4))  # by which the duration and the allowance are divided
_TIGHTER_COST = 3  # of the true solution, against this loose one
_PROBE_RATIO = 10**0.5
_PROBES = 1e-3 * _PROBE_RATIO ** np.arange(15)  # currents
_JUMP = 5  # a response this many times the last is a spike, since the probes are closer than that
_OVERSHOOT = 1.05  # Connor and Stevens's a∞ reaches 1.014
_PROMINENCE, _PEAK_WINDOW = 0.4, 20_001  # of the whole range, within this many samples
_THRESHOLD, _REARM = 0.47, 0.27  # of the way up a spike: −20 and −40 mV for a squid
_STEPS_PER_SPIKE, _STEPS_PER_SWING = 3.5, 30  # 0.4 ms for a squid, and 0.1 for Van der Pol
_FEWEST_STEPS, _QUIET_STEPS, _MOST_STEP_WORK = 50, 200, 2e6  # in a run; the last times the weight
_GATE_PROBES, _LEAST_GATING = 512, 0.25  # random states, and how far a steady level must vary


def with_guesses(draft: Model) -> Model:
    """The draft has its equations, start, duration, watched variable and input."""
    (problem, usual), current = _affordable(checked_problem(draft, {})), draft.experiment.input
    is_cycling = len(_peaks(usual)[0]) > 1
    scale, excited = (0.0, usual) if is_cycling else _excited(problem, usual)
    states = np.hstack([usual.states, excited.states])
    variables = [replace(v, span=_span(x)) for v, x in zip(draft.variables, states, strict=True)]
    variables = _with_gates(draft, variables, states)
    has_gates = any(variable.gate for variable in variables)

    (threshold, rearm), trace = _levels(excited), excited[draft.watch]
    detector = detector_for(trace[:1], threshold, rearm)
    onsets = excited.t[spikes_among(detector, excited.t, trace.reshape(-1, 1))[0]]
    widths = spike_shapes(excited.t, trace, onsets, rearm)[1]
    step = draft.duration / _QUIET_STEPS
    if np.isfinite(widths).any():
        step = np.nanmin(widths) / (_STEPS_PER_SPIKE if has_gates else _STEPS_PER_SWING)
        step = min(step, draft.duration / _FEWEST_STEPS)
    others = [name for name in draft.names if name != draft.watch]
    (x, y) = draft.experiment.portrait
    partner = draft.spelling("n", others) or next(iter(others), draft.watch)
    return replace(draft, variables=tuple(variables)).with_experiment(
        portrait=(x, y) if x != y else (draft.watch, partner),
        threshold=threshold,
        rearm=rearm,
        step=float(f"{max(step, draft.duration * draft.equations.weight / _MOST_STEP_WORK):.1g}"),
        oscillator=len(onsets) > 2 and is_cycling and not has_gates and not current,
        stimulus=current and Pulse(0, draft.duration / 4, 3 * draft.duration / 4),
        input_scale=max(abs(current.value), float(f"{scale:.1g}")) if current else 0,
        true_evaluations=int(_TIGHTER_COST * usual.evaluations * draft.duration / problem.duration),
    )


def _affordable(problem: Problem) -> tuple[Problem, Run]:
    """As much of the run as the allowance covers; in the end, just its start."""
    allowed = min(int(_WORK / problem.model.equations.weight), _MOST_EVALUATIONS)
    for shrink, share in _RETRIES:
        shorter = replace(problem, duration=problem.duration / shrink)
        with suppress(InputError):
            return shorter, finish(run_reference(shorter, allowed // share, _TOLERANCE))
    unmoved = None, np.zeros(1), np.empty(0), Health("ok", ""), allowed
    return shorter, Run(problem.model, *unmoved, shorter, start_of(shorter))


def _peaks(run: Run) -> tuple[Floats, Floats]:
    """The heights and prominences of the peaks that stand out."""
    from scipy.signal import find_peaks  # at the top it would be a fifth of the server's start

    trace = run[run.model.watch]
    noise = 1e3 * _TOLERANCE * np.abs(trace).max()
    found, facts = find_peaks(
        trace, prominence=max(_PROMINENCE * np.ptp(trace), noise), wlen=_PEAK_WINDOW
    )
    return trace[found], facts["prominences"]


def _excited(problem: Problem, usual: Run) -> tuple[float, Run]:
    """Raise the input until a silent neuron fires. Gives a good current, and the run."""
    model, last = problem.model, usual
    if not (current := model.experiment.input):
        return 0.0, usual
    allowed = min(int(_PROBING_WORK / model.equations.weight), _MOST_EVALUATIONS)
    for extra in _PROBES:
        driven = problem.varied(current.name, current.value + extra)
        try:
            run = finish(run_reference(driven, allowed, _TOLERANCE))
        except InputError:
            break
        if run.status != "ok" or (allowed := allowed - run.evaluations) < 2 * run.evaluations:
            break
        heights, prominences = _peaks(run)
        before = np.ptp(last[model.watch])
        if heights.size > 2 or (before and prominences.max(initial=0) > _JUMP * before):
            return _PROBE_RATIO * extra, run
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
    """Near the middle of a typical spike, and a third of the way up."""
    trace, (heights, prominences) = run[run.model.watch], _peaks(run)
    low, high = _extent(trace)
    if heights.size:  # a burst's spikes ride on a plateau, which the levels must clear
        high = float(np.median(heights))
        low = float(np.quantile(heights - prominences, 0.9))
        low = min(low, high - 0.5 * float(prominences.min()))
    size = high - low
    return _rounded(low + _THRESHOLD * size, size / 10), _rounded(low + _REARM * size, size / 10)


def _with_gates(draft: Model, variables: list[Variable], states: Floats) -> list[Variable]:
    """A gate always relaxes towards a level in [0, 1], wherever the other variables are."""
    inside = (states.min(axis=1) > -1e-6) & (states.max(axis=1) < _OVERSHOOT)
    inside[draft.index(draft.watch)] = False
    low, high = np.array([variable.span for variable in variables]).T
    reach = np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)))
    low, high = np.where(inside, 0, low - reach), np.where(inside, 1, high + reach)
    probes = np.random.default_rng(0).uniform(low, high, (_GATE_PROBES, len(variables))).T
    constants = np.array([parameter.value for parameter in draft.parameters]).reshape(-1, 1)
    a, b = coefficients(draft.equations, probes, constants)
    with np.errstate(all="ignore"):
        steady = -b / a
        relaxes = ((a < 0) & (steady > -1e-12) & (steady < _OVERSHOOT)).all(axis=1)
        gates = inside & relaxes & (np.ptp(steady, axis=1) > _LEAST_GATING)
    tops = np.maximum(steady.max(axis=1), states.max(axis=1) - 1e-6)
    return [
        replace(v, gate=True, span=(0, 1), ceiling=_OVERSHOOT if top > 1 + 1e-12 else 1)
        if is_gate and not draft.equations.forms[v.name].frozen and 0 <= v.start <= _OVERSHOOT
        else v
        for v, is_gate, top in zip(variables, gates, tops, strict=True)
    ]
