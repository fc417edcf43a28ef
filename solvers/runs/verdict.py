"""Whether a run is right: the one verdict behind the headline, the cards, the table and advice."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.runs.run import Run
from solvers.runs.status import Status
from solvers.system.presentation import Measure

CLOSE = 0.02  # of a model's headline measure
_MEASURED_CYCLES = 4  # an oscillator's period and amplitude come from the last quarter of them


class Verdict(NamedTuple):
    status: Status
    miscount: str = ""  # such as "6 of 7 spikes"
    size_error: float = 0.0  # in the model's headline measure, as a fraction
    error: float = 0.0  # what a tolerance applies to
    tolerance: float = math.inf

    @property
    def fault(self) -> str:
        """Why the run is wrong, or nothing if it is right."""
        return (
            ("unstable" if self.status == "unstable" else self.miscount)
            or ("a gate leaves [0, 1]" if self.status == "warning" else "")
            or ("wrong size" if self.size_error > CLOSE else "")
            or ("misses the tolerance" if self.error > self.tolerance else "")
        )


def headline_of(truth: Run) -> Measure | None:
    """A measure that matters more than the count, if the model has one and the truth shows it."""
    own = truth.problem.theory.measures
    return own[-1] if own and truth.measured(own[-1], truth) else None


def judge(run: Run, truth: Run, tolerance: float = math.inf) -> Verdict:
    """A right run has no warning, and has the true count and size.

    A tolerance is on the time of every spike. For an oscillator it is on the period and the
    amplitude, as a fraction, and stands in for the count and the size.
    """
    verdict = Verdict(run.status, error=math.inf, tolerance=tolerance)
    if run.status == "unstable":
        return verdict
    if run.model.experiment.oscillator and tolerance < math.inf:
        if run.period is None:
            return verdict._replace(miscount="no full cycle")
        return verdict._replace(error=float(np.abs(_cycle(run) / _cycle(truth) - 1).max()))
    if headline := headline_of(truth):
        own, true = (one.measured(headline, truth) or math.inf for one in (run, truth))
        verdict = verdict._replace(size_error=abs(own / true - 1))
    if run.spike_count != truth.spike_count:
        return verdict._replace(miscount=tally(len(run.spike_times), len(truth.spike_times)))
    return verdict._replace(error=run.timing_error(truth) or 0.0)


def tally(count: int, true_count: int) -> str:
    if count > true_count:
        return f"{count:,} spike{'s' * (count != 1)}, not {true_count:,}"
    return f"{count:,} of {true_count:,} spike{'s' * (true_count != 1)}"


def _cycle(run: Run) -> Floats:
    starts = run.spike_times[-max(2, len(run.spike_times) // _MEASURED_CYCLES) :]
    first, last = np.searchsorted(run.t, starts[[0, -1]])
    return np.array([np.diff(starts).mean(), np.ptp(run[run.model.watch][first : last + 1]) / 2])
