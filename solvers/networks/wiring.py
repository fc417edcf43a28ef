"""Draw which cells connect."""

import math

import numpy as np
from scipy.sparse import csr_array

from solvers.core.arrays import Ints
from solvers.networks.description import Connections, GapJunctions

_SPARE_DEVIATIONS = 4  # drawn beyond the expected count, so that one draw nearly always suffices


def weight_matrix(connections: Connections, size: int, random: np.random.Generator) -> csr_array:
    """Return the weights as [from, to]. Those of gap junctions are symmetric."""
    sources, targets = (cells.astype(np.int32) for cells in connections.ends(size))
    is_symmetric = isinstance(connections, GapJunctions)
    if connections.probability is None:
        senders = sources
        receivers = targets
    else:
        drawn = _successes(len(sources) * len(targets), connections.probability, random)
        rows, columns = np.divmod(drawn, max(len(targets), 1))
        senders = sources[rows]
        receivers = targets[columns]
        kept = senders != receivers
        if is_symmetric:  # a pair that could be drawn both ways gets one chance
            has_two_ways = np.isin(receivers, sources) & np.isin(senders, targets)
            kept &= (senders < receivers) | ~has_two_ways
        senders = senders[kept]
        receivers = receivers[kept]
    weights = np.broadcast_to(connections.weight, len(senders))
    matrix = csr_array((weights, (senders, receivers)), shape=(size, size))
    return (matrix + matrix.T).tocsr() if is_symmetric else matrix


def _successes(trials: int, probability: float, random: np.random.Generator) -> Ints:
    """Return the numbers of the trials that succeed.

    The gaps between successes are drawn, so that the failures take no time.
    """
    batches = [np.empty(0, np.int64)]
    last = -1
    while probability > 0 and last < trials:
        expected = (trials - last) * probability
        count = int(expected + _SPARE_DEVIATIONS * math.sqrt(expected)) + 1
        gaps = random.geometric(probability, count).clip(max=trials + 1)  # or the sum may overflow
        batch = last + np.cumsum(gaps)
        batches.append(batch)
        last = batch[-1]
    successes = np.concatenate(batches)
    return successes[: np.searchsorted(successes, trials)]
