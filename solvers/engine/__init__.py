"""The engine compiles a model's equations, and takes the steps of any method on them.

From equations to a finished run:

1. `compiling` turns each equation's a and b, as in x' = a x + b, into machine code: a `Kernel`.
2. `stepping.program` turns the method's stages into the program of one step.
3. `stepping.batch` repeats that step. Each time it sets the stimulus, follows the program
   (`step`), applies any resets (`resets`), and looks for spikes and blow-ups (`monitor`).
4. `stepping.driver` calls that loop a few thousand steps at a time, and collects the result.

For long work, `fusing` compiles a program and its kernel into one function that gives the same
bits. For a network, `coupling.lockstep` takes the place of `stepping.batch`. Code that takes no
steps reaches the kernel through `evaluation`, `field` (for SciPy) and `rest`.

The words:

lane     One run of a sweep, or one cell of a network.
pack     The 4 or 8 neighbouring lanes that one vector instruction handles. See `packs`.
row      One quantity in all lanes, such as a variable, its a, or a constant. A step keeps all of
         its numbers in the work array, work[row, lane]. `rows` says which row holds what.
tile     The few packs of a network's cells that go through the work array together.
group    The variables that a method moves together. The kernel has a function for each group.
program  The instructions of one step, such as "evaluate this group" and "move this variable".
         It is data, so Numba compiles one loop (see `jit`) for every model and method.
"""

from solvers.engine.jit import compiled
from solvers.engine.stepping.program import evaluations_per_step
