"""The settings of an experiment on a network, within the server's limits."""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from callbacks.fields import limits
from callbacks.fields.experiment import step_setting
from callbacks.fields.form import Form
from callbacks.fields.methods import read_methods
from callbacks.fields.schema import RESET, choice_setting, number_setting, switch_setting
from callbacks.fields.views import read_window
from layouts.components import controls
from layouts.network.frames import Column, Scene
from layouts.network.page import FINER
from solvers.core import InputError, whole
from solvers.engine import evaluations_per_step
from solvers.methods import hybrid
from solvers.models import get_model
from solvers.networks import (
    FINE_STEP,
    MOST_FOR_SCIPY,
    RECIPES,
    GradedSynapses,
    Network,
    Recipe,
    SpikeSynapses,
    fine_method,
    get_network,
    method_for,
    wired_cell,
)
from solvers.system import Model, step_count

FIRST_NETWORK = "gamma"
_USUAL_METHODS = ("exponential-euler", "exponential-midpoint", "strang")
_FINE_STEPS = (0.02, 0.01, 0.005, 0.002, 0.001)
_CHAOTIC_SEEDS = 3  # so that it opens a quarter of the size, and half as long
_FEWEST_LANES = 16  # a step of fewer cells takes no less time
_SYNAPSES_PER_CELL = 30  # that take as long as one


@dataclass(frozen=True)
class Setup:
    """A network and how long it runs. Hashable, so that it can key a cache."""

    name: str
    drive: float
    coupling: float
    gap: float
    duration: float
    size: int

    @property
    def recipe(self) -> Recipe:
        return RECIPES[self.name]

    @cached_property
    def network(self) -> Network:
        return get_network(
            self.name, size=self.size, drive=self.drive, coupling=self.coupling, gap=self.gap
        )

    @property
    def model(self) -> Model:
        return wired_cell(get_model(self.network.cell), self.network.synapses)

    def work_of(self, column: Column) -> float:
        """In evaluations of one cell. SciPy takes about as long as the fine step would."""
        summed = [kind for kind in self.network.synapses if not isinstance(kind, SpikeSynapses)]
        synapses = sum(kind.expected(self.size) for kind in summed)
        evaluations = evaluations_per_step(self.model, column.method or fine_method(self.model))
        lanes = max(self.size, _FEWEST_LANES) + synapses / _SYNAPSES_PER_CELL
        scipy = 1 if column.h else max(1, self.size / 2)
        return step_count(self.duration, column.h or FINE_STEP) * evaluations * lanes * scipy


class NetworkSettings(NamedTuple):
    setup: Setup
    columns: list[Column]  # the reference, then the methods as they are run
    seeds: range  # the first is drawn
    scene: Scene


def read_network(form: Form) -> NetworkSettings:
    titles = {name: recipe.title for name, recipe in RECIPES.items()}
    tags = {name: name for name in RECIPES}
    name = form.read(
        choice_setting(
            "network",
            "Network",
            FIRST_NETWORK,
            titles,
            similar=tags,
            place="model",
            leads=True,
            outlasts=(RESET,),
        )
    )
    recipe, allowed = RECIPES[name], (FINER * _FINE_STEPS[-1], 10)
    step = step_setting(
        recipe.step,
        (0.02, 1),
        allowed,
        what="On this page the step size h",
        unit="ms",
        marks=(0.05, 0.1, 0.2, 0.4),
        leads=True,
    )
    h, methods, setup = form.read(step), read_methods(form, _USUAL_METHODS), _setup(form, name)
    first = count = 1
    if recipe.is_random:
        more: Any = {"check": whole, "place": "more"}
        first = form.read(number_setting("seed", "First seed", 1, (0, 10**9), **more))
        usual = _CHAOTIC_SEEDS if recipe.chaotic else 1
        count = form.read(
            number_setting(
                "seeds", "Seeds", usual, (1, limits.MOST_SEEDS), "The number of seeds", **more
            )
        )
    # Only with graded synapses can a hybrid differ from the splitting method within it.
    is_graded = any(isinstance(kind, GradedSynapses) for kind in setup.network.synapses)
    hint = "Beside each splitting method, one partition per cell"
    hybrids = form.read(
        switch_setting("hybrids", "Add the hybrids", hint=hint, place="switches" * is_graded),
        is_graded,
    )

    fine = next(step for step in _FINE_STEPS if FINER * step <= h * (1 + 1e-9))
    columns = [Column(None, fine if setup.size > MOST_FOR_SCIPY else None)]
    for method in methods:
        columns.append(Column(used := method_for(setup.model, method), h))
        if hybrids and method.needs_linearity and used is method:
            columns.append(Column(hybrid(method), h))
    window = read_window(form, setup.duration, "ms")
    is_sensitive = recipe.chaotic or setup.coupling > recipe.sensitive_above
    scene = Scene(
        setup.size,
        setup.duration,
        h,
        count,
        window,
        fine_method(setup.model),
        recipe.chaotic,
        is_sensitive,
    )
    settings = NetworkSettings(setup, columns, range(first, first + count), scene)
    form.check(partial(_checked, settings), "size", "duration", "h", "seeds")
    return settings


def _setup(form: Form, name: str) -> Setup:
    recipe = RECIPES[name]
    size, duration = _usual_extent(name)
    drives = [
        n / 10 for n in (range(30 * int(recipe.drive) + 1) if recipe.drive else range(-20, 101))
    ]
    couplings, gap = [n / 50 for n in range(151)], "The gap junctions' conductance"
    settings = [
        number_setting(
            "drive", "Drive", recipe.drive, (-20, 100), unit="µA/cm²", stops=drives, place="drive"
        ),
        number_setting(
            "coupling", "Coupling", 1.0, (0, 10), unit="× usual", stops=couplings, place="drive"
        ),
        number_setting("gap", "Gap junctions", 0.0, (0, 1), gap, unit="mS/cm²", place="more"),
        number_setting("duration", "Duration", duration, (10, 2000), unit="ms", place="more"),
    ]
    drive, coupling, conductance, duration = map(form.read, settings)
    if recipe.is_random:
        more: Any = {
            "check": whole,
            "unit": "cells",
            "stops": controls.log_stops(recipe.sizes[0], 10 * size),
        }
        more |= {
            "marks": [recipe.size] * (recipe.size != size),
            "marks_label": "In full",
            "place": "drive",
        }
        size = form.read(
            number_setting("size", "Size", size, (recipe.sizes[0], limits.MOST_CELLS), **more)
        )
    return Setup(name, drive, coupling, conductance, duration, size)


@cache
def _usual_extent(name: str) -> tuple[int, float]:
    recipe, duration = RECIPES[name], get_network(name).duration
    return (recipe.size // 4, duration / 2) if recipe.chaotic else (recipe.size, duration)


def _checked(settings: NetworkSettings) -> NetworkSettings:
    setup = settings.setup
    if setup.size * setup.duration > limits.MOST_CELL_TIME:
        raise InputError(
            f"On this server the size times the duration is at most {limits.MOST_CELL_TIME:,}. "
            f"For {setup.size:,} cells, shorten the duration to "
            f"{limits.MOST_CELL_TIME // setup.size:,} ms.",
            "size",
        )
    work = len(settings.seeds) * sum(map(setup.work_of, settings.columns))
    if work > limits.MOST_NETWORK_WORK:
        raise InputError(
            f"These runs are {work / limits.MOST_NETWORK_WORK:.2f} times the work that this server "
            "allows at once. Use a larger step or fewer cells, or under More, a shorter duration "
            "or fewer seeds.",
            "size" if setup.size > _usual_extent(setup.name)[0] else "h",
        )
    return settings
