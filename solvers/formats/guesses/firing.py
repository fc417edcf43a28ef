"""Find an input at which a silent cell fires."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.checks import InputError
from solvers.core.work import finish
from solvers.engine.evaluation import coefficients, slopes
from solvers.formats.guesses.ranges import extent, rounded, to_one_digit
from solvers.formats.guesses.survey import TOLERANCE, allowance
from solvers.formats.guesses.swings import Swings, bend_of, peak_count, swings_of, typical_state
from solvers.runs.run import Run, run_reference
from solvers.system.model import Firing
from solvers.system.problem import Problem, checked_problem
from solvers.truth.jumps import piece_middles

_ROUND = (1, 2, 3, 5)  # the inputs that are tried in each decade
_WEAKEST, _MOST_PROBES = 0.01, 24  # the first is of the input that would reach the bend
_LOWERED = (0.7, 0.5, 0.3, 0.2, 0.1, 0)  # of an input that may have blocked the cell
_LONGER, _SHORTER = 5, 8  # than the duration, for a probe; and than a probe that cost too much
_PROBE_SHARE = 12  # of the allowance
_TRAIN, _SHOWN = 3, 6  # spikes that make a train, and that the offered duration holds
_STUNTED = 0.6  # of the tallest spike: a train of smaller ones is on the way to a block
_PAST_ONSET = 6  # probes in search of a train, after the first spike


def firing_input(truth: Run) -> Firing | None:
    """For a silent experiment: the model's usual way to fire if it works here, or else a new one."""
    model, problem = truth.model, truth.problem
    if not (drive := model.drive) or not model.experiment.input:
        return None
    is_parameter = not problem.is_amplitude(drive.name)
    usual = model.experiment.firing or Firing(
        model.experiment.input.value if is_parameter else model.usual_current, model.duration
    )
    if _fires(problem, drive.name, usual):
        return usual
    if not is_parameter or (not model.experiment.firing and problem == checked_problem(model, {})):
        return None
    found, _ = excited(truth, bend_of(truth))
    return found if found and _fires(problem, drive.name, found) else None


def _fires(problem: Problem, name: str, firing: Firing) -> bool:
    tried = replace(problem.varied(name, firing.value), duration=firing.duration)
    with suppress(InputError):
        return bool(finish(run_reference(tried, allowance(problem.model), TOLERANCE)).spike_count)
    return False


def excited(usual: Run, bend: float) -> tuple[Firing | None, Run | None]:
    """The weakest round input that gives a train of spikes, or failing that, one spike."""
    model, current = usual.model, usual.model.experiment.input
    if (
        current not in model.parameters
        or not current
        or not math.isfinite(bend)
        or not (unit := _input_for(usual, bend))
    ):
        return None, None
    duration = _LONGER * min(usual.problem.duration, model.duration)
    to_beat, given = peak_count(usual, bend / 2), usual.problem.parameters[current.name]
    raised = (float(f"{given + extra:.3g}") for extra in _ladder(_WEAKEST * unit))
    lowered = [float(f"{given * share:.3g}") for share in _LOWERED * bool(given)]
    best: tuple[Firing | None, Run | None] = None, None
    left, since, tallest = allowance(model), 0, 0.0
    for value in itertools.chain(raised, lowered):
        run, cost = _probe(usual, value, duration)
        if (left := left - cost) < 0 or (since := since + bool(best[0])) > _PAST_ONSET:
            break
        if run is None or _spike_count(swings := swings_of(run), bend) <= to_beat:
            continue
        duration, tallest = run.problem.duration, max(tallest, swings.size)
        is_tall = np.median(swings.prominences) > _STUNTED * tallest
        if (is_train := is_tall and swings.last and len(swings.times) >= _TRAIN) or not best[0]:
            shown = _showing(swings, duration)
            kept = slice(np.searchsorted(run.t, shown) + 1)
            problem = replace(run.problem, duration=shown)
            run = replace(run, spike_times=run.spike_times[run.spike_times <= shown])
            best = (
                Firing(value, shown),
                replace(run, problem=problem, t=run.t[kept], states=run.states[:, kept]),
            )
        if is_train:
            break
    return best


def _spike_count(swings: Swings, bend: float) -> int:
    return int((swings.prominences >= bend).sum())


def input_scale(usual: Run, bend: float, firing: Firing | None) -> float:
    """A value of the input that matters, with its sign."""
    if not (current := usual.model.experiment.input):
        return 0.0
    if known := max(current.value, firing.value if firing else 0, key=abs):
        return known
    low, high = extent(usual[usual.model.watch])
    return to_one_digit(_input_for(usual, bend if math.isfinite(bend) else high - low))


def _ladder(weakest: float) -> Iterator[float]:
    decades = itertools.count(math.floor(math.log10(abs(weakest))))
    sizes = (float(f"{digit}e{decade}") for decade in decades for digit in _ROUND)
    wanted = itertools.dropwhile(lambda size: size < abs(weakest), sizes)
    return (math.copysign(size, weakest) for size in itertools.islice(wanted, _MOST_PROBES))


def _input_for(run: Run, rise: float) -> float:
    """That would raise the watched variable by so much against its own leak, or 0 if none does."""
    model, times = run.model, piece_middles(run.problem)
    states = np.repeat(typical_state(run), len(times), axis=1)
    constants = np.array(run.problem.constants).reshape(-1, 1)
    nudged, watch = constants.copy(), model.index(model.watch)
    nudged[model.input_index] += (nudge := abs(constants[model.input_index or 0, 0]) or 1)
    with np.errstate(all="ignore"):
        before, after = (slopes(model.equations, states, c, times) for c in (constants, nudged))
        gains = np.nan_to_num((after - before) / nudge)
    # The input may enter another compartment, whose voltage is of the same kind.
    entered = watch if gains[watch].any() else int(gains.any(axis=1).argmax())
    gain = float(max(gains[entered], key=abs))
    leak = abs(np.nan_to_num(coefficients(model.equations, states, constants)[0][entered, 0]))
    needed = gain and rise * max(float(leak), 1 / model.duration) / gain
    return needed if 1e-100 < abs(needed) < 1e100 else 0.0


def _probe(usual: Run, value: float, duration: float) -> tuple[Run | None, int]:
    """The run, shortened if it fires too much, and its cost."""
    current = usual.model.experiment.input
    assert current
    problem, allowed = (
        usual.problem.varied(current.name, value),
        allowance(usual.model) // _PROBE_SHARE,
    )
    for tries in range(_LONGER):
        try:
            shorter = replace(problem, duration=duration / _SHORTER**tries)
            run = finish(run_reference(shorter, allowed, TOLERANCE))
        except InputError:
            continue
        return run if run.status == "ok" else None, run.evaluations + tries * allowed // _SHORTER
    return None, _LONGER * allowed


def _showing(swings: Swings, longest: float) -> float:
    """A round duration. It ends between two spikes, or a small delay would change the count."""
    times = swings.times
    if len(times) < _TRAIN:
        return min(to_one_digit(times[-1] * _LONGER), longest)
    before, after = times[: _SHOWN + 1][-2:]
    return rounded((before + after) / 2, (after - before) / 2)
