"""The geometry of a model under a constant input, and of the map that a method makes of it."""

from solvers.dynamics.equilibria import Equilibrium, equilibria_of
from solvers.dynamics.plane import Geometry, geometry_of
from solvers.dynamics.stages import Step, step_at
