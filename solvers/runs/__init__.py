"""Simulations and sweeps, their results, and what is measured and judged on them."""

from solvers.runs.notices import quiet_notice, uncounted_oscillation
from solvers.runs.run import Run, checked, measures_of, run_reference
from solvers.runs.simulation import run_method
from solvers.runs.status import Health, Status
from solvers.runs.verdict import (
    APD_TOLERANCE,
    CLOSE,
    TRACE_TOLERANCE,
    Goal,
    Verdict,
    headline_of,
    judge,
    judged_until,
    spikes_until,
    tally,
    usual_goal,
)
