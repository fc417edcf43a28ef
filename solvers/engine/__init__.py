"""The compiled engine. A lane is one run or one cell, and a pack is the 4 or 8 lanes that the
processor moves at once. State is laid out as work[row, lane]."""

from solvers.engine.jit import compiled
from solvers.engine.stepping.program import evaluations_per_step
