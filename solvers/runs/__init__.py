"""Simulations and sweeps, their results, and what is measured and judged on them."""

from solvers.runs.run import Run, measures_of
from solvers.runs.simulation import run_method, run_reference
from solvers.runs.status import Health, Status
from solvers.runs.verdict import CLOSE, Verdict, headline_of, judge, tally
