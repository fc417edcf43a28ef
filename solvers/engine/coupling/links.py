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


class Links(NamedTuple):
    """Several sparse matrices over the cells, with their rows end to end."""

    starts: NDArray[np.uint64]  # [matrix, cell]; unsigned indices need no check for wrapping
    partners: NDArray[np.uint32]
    weights: Floats


def links_of(matrices: Sequence[csr_array], cells: int) -> Links:
    starts, before = np.zeros((len(matrices), cells + 1), np.uint64), 0
    for row, matrix in zip(starts, matrices, strict=True):
        row[:], before = matrix.indptr.astype(np.int64) + before, before + matrix.nnz
    return Links(
        starts,
        np.concatenate([[], *(m.indices for m in matrices)], dtype=np.uint32, casting="unsafe"),
        np.concatenate([[], *(m.data for m in matrices)]),
    )


def sum_rows(equations: Equations) -> Ints:
    """For each sum, the work array's rows of the variable that is summed and of the result."""
    first, names = Rows(equations).constants, equations.names
    pairs = equations.gathered.items()
    rows = [(names.index(x), first + list(equations.constants).index(total)) for total, x in pairs]
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


@inlined
def gather(links: Links, matrix: int, source: Floats, sums: Floats, first: int, last: int) -> None:
    """Rows are receiving cells."""
    starts, partners, weights = links
    one = np.uint64(1)
    for cell in range(first, last):
        k, end = starts[matrix, cell], starts[matrix, cell + 1]
        even = odd = 0.0  # two sums, so that each addition need not wait for the last
        while k + one < end:
            even += weights[k] * source[partners[k]]
            odd += weights[k + one] * source[partners[k + one]]
            k += one + one
        if k < end:
            even += weights[k] * source[partners[k]]
        sums[cell] = even + odd


@inlined
def kick(links: Links, matrix: int, spiking: Ints, values: Floats, first: int, last: int) -> None:
    """Rows are sending cells. Only the cells from `first` up to `last` receive."""
    starts, partners, weights = links
    for cell in spiking:
        for k in range(starts[matrix, cell], starts[matrix, cell + 1]):
            if first <= partners[k] < last:
                values[partners[k]] += weights[k]
