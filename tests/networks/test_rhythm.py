"""The statistics, on spikes whose answer is known."""

import numpy as np
import pytest

from solvers.networks import rhythm

SIZE = 100
END = 1000


def volleys(frequency, jitter):
    beats = np.arange(0, END, 1000 / frequency)
    times = beats[:, None] + np.random.default_rng(0).normal(0, jitter, (len(beats), SIZE))
    order = np.argsort(times.ravel())
    return times.ravel()[order], order % SIZE


@pytest.mark.parametrize("frequency", [8.3, 31.7, 70, 180])
@pytest.mark.parametrize("jitter", [0, 1])
def test_the_rhythm_is_the_fundamental(frequency, jitter):
    times, _ = volleys(frequency, jitter)
    assert rhythm.frequency(times, 0, END) == pytest.approx(frequency, rel=0.005)


def test_identical_cells_have_a_synchrony_of_one():
    assert rhythm.synchrony(*volleys(40, 0), SIZE, 0, END) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_independent_cells_have_no_rhythm_and_little_synchrony(seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0, END, 4000))
    cells = random.integers(0, SIZE, 4000)
    assert rhythm.frequency(times, 0, END) is None
    assert rhythm.synchrony(times, cells, SIZE, 0, END) == pytest.approx(SIZE**-0.5, rel=0.15)
    assert rhythm.population_rate(times, SIZE, END)[1].mean() == pytest.approx(40, rel=0.005)
