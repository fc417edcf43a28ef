"""Whether a run is right: the one verdict behind the headline, the cards, the table and advice."""

import math
from typing import Literal, NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.runs.agreement import BRIEFLY, Distance, departure, trace_error
from solvers.runs.run import Run
from solvers.system.presentation import Measure

Criterion = Literal["timing", "count", "trace", "apd", "cycle", "shape"]

CLOSE = 0.02  # of a model's headline measure
APD_TOLERANCE = 1.0  # in the model's time, where nobody gave one
CLOSE_APD = 0.03  # of a heart cell's APD90, under the other criteria
TRACE_TOLERANCE = 0.01  # where nobody gave one
RATE_TOLERANCE = 0.1  # past the time up to which the true solution can be trusted
_LEAST_SWING = 0.1  # of its size, for a variable that hardly takes part in a cycle
_SLACK = 2  # times the step and the timing error: how early or late any feature may be
_MEASURED_CYCLES = 4  # an oscillator's period and amplitude come from the last quarter of them
_LAST_GAPS = 4  # between spikes, in the widest of which a run is cut


class Goal(NamedTuple):
    """The tolerance is a time for "timing" and "apd", and a fraction for "trace" and "cycle"."""

    criterion: Criterion = "count"
    tolerance: float = math.inf

    @property
    def is_in_time(self) -> bool:
        """Whether the error is a time, and not a fraction."""
        return self.criterion in ("timing", "count", "apd")


KEEP_THE_COUNT = Goal()


class Verdict(NamedTuple):
    failure: str = ""  # that the run is unstable
    miscount: str = ""  # such as "6 of 7 spikes"
    warning: str = ""
    size_error: float = 0.0  # in the model's headline measure, as a fraction
    departure: str = ""  # of some variable from the true solution, or of the late firing rate
    error: float = math.inf  # what a tolerance applies to
    tolerance: float = math.inf
    changes: tuple[tuple[str, float], ...] = ()  # in an oscillator's size and period, as fractions

    @property
    def fault(self) -> str:
        """Why the run is wrong, or nothing if it is right."""
        return (
            self.failure
            or self.miscount
            or self.warning
            or ("wrong size" if self.size_error > CLOSE else "")
            or ("wrong period" if abs(dict(self.changes).get("period", 0)) > CLOSE else "")
            or ("misses the tolerance" if self.error > self.tolerance else "")
            or self.departure
        )


def headline_of(truth: Run) -> Measure | None:
    """A measure that matters more than the count, if the model has one and the truth shows it."""
    own = truth.problem.theory.measures
    return own[-1] if own and truth.measured(own[-1], truth) else None


def judged_until(truth: Run, duration: float = math.inf) -> float:
    """Short of the true solution's end, a time well between two spikes."""
    end = min(duration, truth.trusted_until)
    if end >= truth.problem.duration:
        return math.inf
    edges = np.append(0, truth.spike_times[truth.spike_times <= end])[-_LAST_GAPS:]
    following = truth.spike_times[truth.spike_times > end][:1]
    edges = np.append(edges, following if following.size else np.inf)
    middles = np.minimum((edges[:-1] + edges[1:]) / 2, end)
    return float(middles[np.argmax(middles - edges[:-1])]) if len(edges) > 2 else end


def spikes_until(run: Run, end: float) -> Floats:
    return np.asarray(run.spike_times[run.spike_times <= end])


def goal_for(truth: Run, asked: Goal) -> Goal:
    """With no spike to count or to time, the traces are all that there is to judge."""
    if asked.criterion in ("timing", "count") and not spikes_until(truth, judged_until(truth)).size:
        return Goal("trace", TRACE_TOLERANCE)
    return asked


def usual_goal(truth: Run) -> Goal:
    """Where nobody has set one. A steady oscillator's count depends only on where the run ends."""
    gaps = np.diff(truth.spike_times)[len(truth.spike_times) // 2 - 1 :]
    is_steady = gaps.size and np.ptp(gaps) < CLOSE * gaps.mean() and truth.status == "ok"
    return Goal("shape") if truth.model.experiment.oscillator and is_steady else KEEP_THE_COUNT


def judge(run: Run, truth: Run, goal: Goal = KEEP_THE_COUNT, until: float = math.inf) -> Verdict:
    """A right run has no warning, meets the goal, and stays near the truth in every variable."""
    if run.status == "unstable" or truth.status == "unstable":
        return Verdict("unstable" * (run.status == "unstable"))
    goal = goal_for(truth, goal)
    cut = judged_until(truth, min(until, run.problem.duration))
    own, true, end = spikes_until(run, cut), spikes_until(truth, cut), min(cut, truth.t[-1])
    verdict = Verdict(
        warning=run.health.fault, tolerance=goal.tolerance, departure=_late_rate(run, truth)
    )
    if goal.criterion == "cycle":
        return _on_cycle(verdict, _last_cycles(run, own), _last_cycles(truth, true), run)
    change = None
    if headline := headline_of(truth):
        size, true_size = (one.measured(headline, truth) or math.inf for one in (run, truth))
        change = size / true_size - 1
        verdict = verdict._replace(size_error=abs(change))
    if goal.criterion == "shape":
        cycles = _last_cycles(run, own), _last_cycles(truth, true)
        verdict = _on_shape(verdict, *cycles, change, run)
        return verdict._replace(miscount=tally(len(own), len(true)) * (not verdict.changes))
    if len(own) != len(true):
        return verdict._replace(miscount=tally(len(own), len(true)))
    error = delay = float(np.abs(own - true).max(initial=0))
    if goal.criterion == "trace":
        error = (distance := trace_error(run, truth, end)).size
        if not true.size and error > goal.tolerance:  # which says more than a missed tolerance
            return verdict._replace(error=error, tolerance=math.inf, departure=_off(distance))
    if goal.criterion == "apd" or truth.model.experiment.is_heart:
        misses, durations = _beat_misses(run, truth, len(true), end)
        delay += (miss := float(misses.max(initial=0)))
        if goal.criterion == "apd":
            error = miss
        elif (share := (misses / durations).max(initial=0)) > CLOSE_APD:
            return verdict._replace(error=error, departure=_off(Distance(share, "APD90")))
    is_open = run is not truth and not headline and error <= goal.tolerance
    if is_open and (stray := departure(run, truth, end, _SLACK * (delay + (run.h or end)))):
        verdict = verdict._replace(departure=_off(stray))
    return verdict._replace(error=error)


def _beat_misses(run: Run, truth: Run, count: int, end: float) -> tuple[Floats, Floats]:
    """How far each APD90 is off, and its true value. Of a beat that is cut short, at least."""
    (own, is_own_cut), (true, is_true_cut) = (_beats(one, count, end) for one in (run, truth))
    longer, shorter = np.where(is_true_cut, 0, own - true), np.where(is_own_cut, 0, true - own)
    return np.maximum(np.maximum(longer, shorter), 0), np.maximum(true, 1e-300)


def _beats(run: Run, count: int, end: float) -> tuple[Floats, np.ndarray]:
    """Each APD90 as far as it is seen, and whether the next spike or the end cuts it short."""
    rooms = np.diff(run.spike_times[:count], append=end)
    return np.fmin(run.beats[:count], rooms), ~(run.beats[:count] <= rooms)


def tally(count: int, true_count: int) -> str:
    if count > true_count:
        return f"{count:,} spike{'s' * (count != 1)}, not {true_count:,}"
    return f"{count:,} of {true_count:,} spike{'s' * (true_count != 1)}"


def _off(distance: Distance) -> str:
    if distance.size >= 1:
        return f"{distance.variable} is far off"
    return f"{distance.variable} is {float(f'{100 * distance.size:.2g}'):g}% off"


def _late_rate(run: Run, truth: Run) -> str:
    """Chaotic spike trains differ in their counts by chance, like random ones."""
    begin, end = truth.trusted_until, run.problem.duration
    if begin >= end:
        return ""
    own, true = (
        len(spikes_until(one, end)) - len(spikes_until(one, begin)) for one in (run, truth)
    )
    is_near = abs(own - true) <= max(RATE_TOLERANCE * true, math.sqrt(true) + 1)
    return "" if is_near else f"{own:,} late spikes, not about {true:,}"


class _Cycles(NamedTuple):
    period: float
    extents: Floats  # [lowest or highest, variable]


def _last_cycles(run: Run, spikes: Floats) -> _Cycles | None:
    if len(spikes) < 2:
        return None
    starts = spikes[-max(2, len(spikes) // _MEASURED_CYCLES) :]
    first, last = np.searchsorted(run.t, starts[[0, -1]])
    states = run.states[:, first : last + 1]
    return _Cycles(
        float(np.diff(starts).mean()), np.array([states.min(axis=1), states.max(axis=1)])
    )


def _on_shape(
    verdict: Verdict, own: _Cycles | None, true: _Cycles | None, size: float | None, run: Run
) -> Verdict:
    """`size` is the change in the model's own measure of it, if it has one."""
    if own is None or true is None:
        return verdict._replace(changes=(("size", size),) if size and math.isfinite(size) else ())
    if size is None or not math.isfinite(size):
        swings = np.ptp([own.extents, true.extents], axis=1)[:, run.model.index(run.model.watch)]
        size = float(swings[0] / swings[1] - 1)
        departure = _on_cycle(verdict._replace(tolerance=CLOSE), own, true, run).departure
        verdict = verdict._replace(size_error=abs(size), departure=departure)
    return verdict._replace(
        changes=(("size", size), ("period", own.period / true.period - 1)), error=0
    )


def _on_cycle(verdict: Verdict, own: _Cycles | None, true: _Cycles | None, run: Run) -> Verdict:
    """An oscillator's phase may drift, so only its period and its ranges are compared."""
    if own is None or true is None:
        return verdict._replace(miscount="no full cycle")
    watch, (size, true_size) = (
        run.model.index(run.model.watch),
        np.ptp([own.extents, true.extents], axis=1),
    )
    error = max(abs(own.period / true.period - 1), abs(size[watch] / true_size[watch] - 1))
    scales = np.maximum(true_size, _LEAST_SWING * np.abs(true.extents).max(axis=0))
    misses = np.abs(own.extents - true.extents).max(axis=0) / np.maximum(
        scales, CLOSE * run.model.widths
    )
    if misses.max() > max(BRIEFLY, _SLACK * verdict.tolerance):
        verdict = verdict._replace(
            departure=_off(Distance(misses.max(), run.model.names[misses.argmax()]))
        )
    return verdict._replace(error=float(error))
