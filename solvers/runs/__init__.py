"""Simulations and sweeps, their results, and what is measured and judged on them.

To see how a run is judged, read `verdict.py` and then `checks.py`.
"""

from solvers.runs.behaviour import behaviour_of, measures_of
from solvers.runs.checks import tally
from solvers.runs.findings import Finding, Topic, Verdict
from solvers.runs.goal import CLOSE, CRITERIA, Criterion, Goal, goal_of, usual_goal
from solvers.runs.horizon import judged_spikes, judged_until
from solvers.runs.notices import quiet_notice, sense_notice, uncounted_oscillation
from solvers.runs.pairing import headline_of
from solvers.runs.run import Run, checked, run_reference, truth_for
from solvers.runs.simulation import run_method
from solvers.runs.status import Health, Status
from solvers.runs.verdict import judge
