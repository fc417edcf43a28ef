"""From text fields to a network's settings, within the server's limits."""

from dataclasses import replace
from functools import partial

from callbacks import limits
from callbacks.reading import Reader, read_methods, read_window
from layouts.network.settings import (
    SMALLEST_STEP,
    USUAL_METHODS,
    Column,
    NetworkSettings,
    Setup,
    usual_seeds,
    usual_setup,
)
from solvers import checks
from solvers.checks import InputError
from solvers.engine.program import evaluations_per_step
from solvers.networks.description import SpikeSynapses
from solvers.networks.ready import RECIPES
from solvers.networks.simulation import FINE_STEP, fine_method
from solvers.problem import checked_step, step_count

FIRST_NETWORK = "gamma"
_FEWEST_LANES = 16  # a step of fewer cells takes no less time
_SYNAPSES_PER_CELL = 30  # that take as long as one


def read(reader: Reader) -> NetworkSettings:
    usual = usual_setup(reader.choice("network", RECIPES, FIRST_NETWORK))
    setup = _setup(reader, usual)
    seeds = partial(checks.whole, low=1, high=limits.MOST_SEEDS, what="The number of seeds")
    count = usual_seeds(usual.name)
    settings = NetworkSettings(
        setup,
        read_methods(reader, USUAL_METHODS),
        reader.take("h", _step, usual.recipe.step),
        reader.take("seed", _first_seed, 1) if usual.is_random else 1,
        reader.take("seeds", seeds, count) if usual.is_random else 1,
        reader.choice("hybrids", ("", "0", "1"), "") == "1" and usual.is_graded,
        read_window(reader, setup.duration),
    )
    if reader.attempt(lambda: _checked(settings), None):
        return settings
    smaller = replace(setup, size=usual.size, duration=usual.duration)
    return replace(settings, setup=smaller, h=usual.recipe.step, seeds=count, window=None)


def _step(text: str) -> float:
    return checks.between(checked_step(text), SMALLEST_STEP, 10, "On this page the step size h")


def _first_seed(text: str) -> int:
    return checks.whole(text, 0, 10**9, "The first seed")


def _setup(reader: Reader, usual: Setup) -> Setup:
    def number(field: str, what: str) -> float:
        low, high = limits.NETWORK_RANGES[field]
        parse = partial(checks.between, low=low, high=high, what=what)
        return reader.take(field, parse, getattr(usual, field))

    size = partial(checks.whole, low=usual.recipe.sizes[0], high=limits.MOST_CELLS, what="The size")
    return Setup(
        usual.name,
        reader.take("size", size, usual.size) if usual.is_random else usual.size,
        number("drive", "The drive"),
        number("coupling", "The coupling"),
        number("gap", "The gap junctions' conductance"),
        number("duration", "The duration"),
    )


def work_of(setup: Setup, column: Column) -> float:
    """In evaluations of one cell. SciPy takes about as long as the fine step would."""
    summed = [kind for kind in setup.network.synapses if not isinstance(kind, SpikeSynapses)]
    synapses = sum(kind.expected(setup.size) for kind in summed)
    evaluations = evaluations_per_step(setup.model, column.method or fine_method(setup.model))
    lanes = max(setup.size, _FEWEST_LANES) + synapses / _SYNAPSES_PER_CELL
    scipy = 1 if column.h else max(1, setup.size / 2)
    return step_count(setup.duration, column.h or FINE_STEP) * evaluations * lanes * scipy


def _checked(settings: NetworkSettings) -> NetworkSettings:
    setup = settings.setup
    if setup.size * setup.duration > limits.MOST_CELL_TIME:
        raise InputError(
            f"On this server the size times the duration is at most {limits.MOST_CELL_TIME:,}. "
            f"For {setup.size:,} cells, shorten the duration to "
            f"{limits.MOST_CELL_TIME // setup.size:,} ms.",
            "size",
        )
    work = settings.seeds * sum(work_of(setup, c) for c in (settings.reference, *settings.columns))
    if work > limits.MOST_NETWORK_WORK:
        raise InputError(
            f"These runs are {work / limits.MOST_NETWORK_WORK:.2f} times the work that this server "
            "allows at once. Use a larger step or fewer cells, or under More, a shorter duration "
            "or fewer seeds.",
            "size" if setup.size > usual_setup(setup.name).size else "h",
        )
    return settings
