"""What passes between cells: weighted sums at every evaluation, and kicks after a spike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solvers.core.arrays import Floats, Ints
from solvers.engine.jit import inlined
from solvers.engine.rows import Rows
from solvers.system.equations import Equations

# The columns of `sum_rows`.
SUM_SOURCE = 0  # the variable that is summed
SUM_RESULT = 1  # the constant that receives the sum


class Links(NamedTuple):
    """Several sparse matrices over the cells, in CSR form, with their rows end to end."""

    starts: NDArray[np.uint64]  # [matrix, cell]; unsigned indices need no check for wrapping
    partners: NDArray[np.uint32]
    weights: Floats


def links_of(matrices: Sequence[csr_array], cells: int) -> Links:
    starts = np.zeros((len(matrices), cells + 1), np.uint64)
    earlier_links = 0
    for k, matrix in enumerate(matrices):
        starts[k] = matrix.indptr.astype(np.int64) + earlier_links
        earlier_links += matrix.nnz
    return Links(
        starts,
        np.concatenate([[], *(m.indices for m in matrices)], dtype=np.uint32, casting="unsafe"),
        np.concatenate([[], *(m.data for m in matrices)]),
    )


def sum_rows(equations: Equations) -> Ints:
    """Return the rows of each sum in the work array, as [sum, SUM_SOURCE or SUM_RESULT]."""
    first_constant = Rows(equations).constants
    constants = list(equations.constants)
    rows = [
        (equations.names.index(source), first_constant + constants.index(result))
        for result, source in equations.gathered.items()
    ]
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


@inlined
def gather(links: Links, matrix: int, source: Floats, sums: Floats, first: int, last: int) -> None:
    """Set sums = matrix · source, for the receiving cells from `first` up to `last`."""
    starts, partners, weights = links
    one = np.uint64(1)  # a plain 1 would make the indices signed
    for cell in range(first, last):
        k = starts[matrix, cell]
        end = starts[matrix, cell + 1]
        # There are two sums, so that each addition need not wait for the last.
        even = 0.0
        odd = 0.0
        while k + one < end:
            even += weights[k] * source[partners[k]]
            odd += weights[k + one] * source[partners[k + one]]
            k += one + one
        if k < end:
            even += weights[k] * source[partners[k]]
        sums[cell] = even + odd


@inlined
def kick(links: Links, matrix: int, spiking: Ints, values: Floats, first: int, last: int) -> None:
    """Add each spiking cell's row of the matrix to the values, from `first` up to `last`."""
    starts, partners, weights = links
    for cell in spiking:
        for k in range(starts[matrix, cell], starts[matrix, cell + 1]):
            if first <= partners[k] < last:
                values[partners[k]] += weights[k]
