"""What a program is made of. `program` writes one, and `step` follows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints

# The operations. Those that move a variable take it from the row `origin` to the row `target`.
EVALUATE = 0  # compute a group's a and b, at the state that begins in the row `read`
FLOW = 1  # move a variable by the exact flow of x' = a x + b
DECAY = 2  # the same, where b is 0 and all lanes share a
RATIONAL = 3  # move a variable by a rational φ, with the slope a x + b taken at `read`
COPY = 4  # target = read + fraction · (read − origin)
COUPLED = 5  # move all variables by the exact flow of their linearisation
GATHER = 6  # sum over a network's cells, at `read`: `coupling.lockstep` does this itself

# The kinds of step, from the one that can reuse the most of the step before to the one that can
# reuse nothing. An evaluation, or the exponential of a FLOW, is computed only in a step whose kind
# is at least its `needed_from`.
EVERY_STEP = 0
NEW_INPUT = 1  # the stimulus has changed
FIRST_STEP = 2  # also the step after a reset
NEVER = 3  # no step is of this kind


class Instruction(NamedTuple):
    """One instruction. A field that its operation does not use is 0."""

    operation: int
    needed_from: int = EVERY_STEP
    group: int = 0
    cost: int = 0  # in variables evaluated; for COUPLED, that of each matrix product
    # These six are rows of the work array.
    read: int = 0
    origin: int = 0
    target: int = 0
    a: int = 0
    b: int = 0
    terms: int = 0  # the gain of a FLOW and then its steady state, or the first row of COUPLED
    phi: int = 0  # for RATIONAL: its place in `Program.polynomials`
    address: int = 0  # for COUPLED: of the compiled flow
    variables: int = 0  # for COUPLED: how many there are
    fraction: float = 0.0  # of the step


# Compiled code reads instructions as records with the same fields.
_RECORD = np.dtype(
    [
        (name, np.float64 if kind is float else np.int64)
        for name, kind in Instruction.__annotations__.items()
    ]
)
NUMERATOR = 0
DENOMINATOR = 1


class Program(NamedTuple):
    """One step of one method on one model."""

    instructions: NDArray[np.void]
    polynomials: Floats  # [φ, NUMERATOR or DENOMINATOR, coefficient from the highest power]
    addresses: Ints  # of the kernel's function for each group
    stage_ends: Ints  # for each stage, the number of instructions up to its end
    spare_rows: int  # that the work array needs


def as_records(listing: Sequence[Instruction]) -> NDArray[np.void]:
    return np.array(listing, _RECORD)


def listing_of(program: Program) -> list[Instruction]:
    return [Instruction(*fields) for fields in program.instructions.tolist()]
