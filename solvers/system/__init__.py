"""Equations, models, stimuli, and the checked problem that is to be solved."""

from solvers.system.behaviour import Behaviour
from solvers.system.extras import Event
from solvers.system.forcing import draws_in
from solvers.system.model import AMPLITUDE, CUSTOM, Model, Parameter, Resets, Variable
from solvers.system.presentation import Drive, Measure, Measured, Plane
from solvers.system.problem import (
    LARGEST_VALUE,
    MAX_SEED,
    STEP_LIMITS,
    Problem,
    checked_problem,
    checked_seed,
    start_limits,
    step_count,
)
from solvers.system.senses import Sense
from solvers.system.stimuli import STIMULI, Stimulus, stimulus_times
