"""The settings of an experiment on a network, within the server's limits."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

from callbacks.fields import limits
from callbacks.fields.experiment import step_setting
from callbacks.fields.form import Form
from callbacks.fields.methods import read_methods
from callbacks.fields.schema import RESET, choice_setting, number_setting, switch_setting
from callbacks.fields.views import read_window
from layouts.components import controls
from layouts.network.page import MIN_STEP_RATIO
from layouts.network.results import Column, Scene
from solvers.core import InputError, whole
from solvers.engine import evaluations_per_step
from solvers.methods import Method, hybrid
from solvers.models import get_model
from solvers.networks import (
    FINE_STEP,
    MAX_CELLS_FOR_SCIPY,
    PRESETS,
    GradedSynapses,
    Network,
    Preset,
    SpikeSynapses,
    fine_method,
    get_network,
    method_for,
    wired_cell,
)
from solvers.system import Model, step_count

_USUAL_NETWORK = "gamma"
_USUAL_METHODS = ("exponential-euler", "exponential-midpoint", "strang")
# The reference takes the largest of these that is fine enough. They are few, so that one cached
# reference serves many stops of the slider.
_REFERENCE_STEPS = (0.02, 0.01, 0.005, 0.002, 0.001)
_ROUNDING = 1e-9  # relative, so that a step of exactly the ratio counts as fine enough
_CHAOTIC_SEEDS = 3  # only statistics can be compared, and their spread takes several seeds
_MIN_LANES = 16  # a step of fewer cells takes no less time
_SYNAPSES_PER_CELL = 30  # so many synapses take as long as one cell


@dataclass(frozen=True)
class Setup:
    """A network and how long it runs. It is hashable, so that it can key a cache."""

    name: str
    drive: float
    coupling: float
    gap: float
    duration: float
    size: int

    @property
    def preset(self) -> Preset:
        return PRESETS[self.name]

    @cached_property
    def network(self) -> Network:
        return get_network(
            self.name, size=self.size, drive=self.drive, coupling=self.coupling, gap=self.gap
        )

    @property
    def model(self) -> Model:
        return wired_cell(get_model(self.network.cell), self.network.synapses)

    def work_of(self, column: Column) -> float:
        """Return an estimate of one run's work, in evaluations of one cell."""
        summed = [kind for kind in self.network.synapses if not isinstance(kind, SpikeSynapses)]
        synapses = sum(kind.expected_count(self.size) for kind in summed)
        lanes = max(self.size, _MIN_LANES) + synapses / _SYNAPSES_PER_CELL
        evaluations = evaluations_per_step(self.model, column.method or fine_method(self.model))
        work = step_count(self.duration, column.h or FINE_STEP) * evaluations * lanes
        if column.h is None:  # SciPy is as quick as the fine step on two cells, and slower on more
            work *= max(1, self.size / 2)
        return work


class NetworkSettings(NamedTuple):
    setup: Setup
    columns: list[Column]  # the reference, then the methods as they are run
    seeds: range  # the first is drawn
    scene: Scene


class _Extent(NamedTuple):
    size: int
    duration: float


def read_network(form: Form) -> NetworkSettings:
    name = _read_name(form)
    preset = PRESETS[name]
    h = _read_step(form, preset)
    methods = read_methods(form, _USUAL_METHODS)
    setup = _read_setup(form, name)
    seeds = _read_seeds(form, preset)
    columns = _columns(setup, methods, h, with_hybrids=_read_hybrids(form, setup))
    scene = Scene(
        size=setup.size,
        duration=setup.duration,
        h=h,
        seed_count=len(seeds),
        window=read_window(form, setup.duration, "ms"),
        fine_method=fine_method(setup.model),
        is_chaotic=preset.chaotic,
        is_sensitive=preset.chaotic or setup.coupling > preset.sensitive_above,
    )
    settings = NetworkSettings(setup, columns, seeds, scene)
    form.check(partial(_checked, settings), "size", "duration", "h", "seeds")
    return settings


def _read_name(form: Form) -> str:
    setting = choice_setting(
        "network",
        "Network",
        _USUAL_NETWORK,
        {name: preset.title for name, preset in PRESETS.items()},
        similar={name: name for name in PRESETS},  # no two are alike
        place="model",
        leads=True,
        outlasts=(RESET,),
    )
    return form.read(setting)


def _read_step(form: Form, preset: Preset) -> float:
    on_slider = (0.02, 1)
    allowed = (MIN_STEP_RATIO * min(_REFERENCE_STEPS), 10)
    setting = step_setting(
        preset.step,
        on_slider,
        allowed,
        what="On this page the step size h",
        unit="ms",
        marks=(0.05, 0.1, 0.2, 0.4),
        leads=True,
    )
    return form.read(setting)


def _read_setup(form: Form, name: str) -> Setup:
    preset = PRESETS[name]
    usual = _usual_extent(name)
    drive = number_setting(
        "drive",
        "Drive",
        preset.drive,
        limits=(-20, 100),
        unit="µA/cm²",
        stops=_drive_stops(preset),
        place="drive",
    )
    coupling = number_setting(
        "coupling",
        "Coupling",
        1.0,
        limits=(0, 10),
        unit="× usual",
        stops=[n / 50 for n in range(151)],  # from 0 to 3
        place="drive",
    )
    gap = number_setting(
        "gap",
        "Gap junctions",
        0.0,
        limits=(0, 1),
        what="The gap junctions' conductance",
        unit="mS/cm²",
        place="more",
    )
    duration = number_setting(
        "duration", "Duration", usual.duration, limits=(10, 2000), unit="ms", place="more"
    )
    return Setup(
        name,
        drive=form.read(drive),
        coupling=form.read(coupling),
        gap=form.read(gap),
        duration=form.read(duration),
        size=_read_size(form, preset, usual.size) if preset.is_random else usual.size,
    )


def _drive_stops(preset: Preset) -> list[float]:
    """Return tenths from 0 to about three times the usual drive, or from -2 to 10 if that is 0."""
    if preset.drive:
        return [n / 10 for n in range(30 * int(preset.drive) + 1)]
    return [n / 10 for n in range(-20, 101)]


def _read_size(form: Form, preset: Preset, usual: int) -> int:
    smallest, _ = preset.sizes
    setting = number_setting(
        "size",
        "Size",
        usual,
        limits=(smallest, limits.MAX_CELLS),
        check=whole,
        unit="cells",
        stops=controls.log_stops(smallest, 10 * usual),
        marks=[preset.size] if preset.size != usual else [],
        marks_label="In full",
        place="drive",
    )
    return form.read(setting)


def _read_seeds(form: Form, preset: Preset) -> range:
    if not preset.is_random:
        return range(1, 2)
    first_setting = number_setting(
        "seed", "First seed", 1, limits=(0, 10**9), check=whole, place="more"
    )
    count_setting = number_setting(
        "seeds",
        "Seeds",
        _CHAOTIC_SEEDS if preset.chaotic else 1,
        limits=(1, limits.MAX_SEEDS),
        what="The number of seeds",
        check=whole,
        place="more",
    )
    first = form.read(first_setting)
    return range(first, first + form.read(count_setting))


def _read_hybrids(form: Form, setup: Setup) -> bool:
    # Only with graded synapses can a hybrid differ from the splitting method within it.
    is_graded = any(isinstance(kind, GradedSynapses) for kind in setup.network.synapses)
    setting = switch_setting(
        "hybrids",
        "Add the hybrids",
        hint="Beside each splitting method, one partition per cell",
        place="switches" if is_graded else "",
    )
    return form.read(setting, is_used=is_graded)


def _columns(setup: Setup, methods: Iterable[Method], h: float, with_hybrids: bool) -> list[Column]:
    """Return the reference's column, and then each method's as it is run on this network."""
    reference_step = None
    if setup.size > MAX_CELLS_FOR_SCIPY:
        fine_enough = [s for s in _REFERENCE_STEPS if MIN_STEP_RATIO * s <= h * (1 + _ROUNDING)]
        reference_step = max(fine_enough)
    columns = [Column(None, reference_step)]
    for method in methods:
        used = method_for(setup.model, method)
        columns.append(Column(used, h))
        if with_hybrids and method.needs_linearity and used is method:
            columns.append(Column(hybrid(method), h))
    return columns


@cache
def _usual_extent(name: str) -> _Extent:
    """Return the size and duration with which the page opens a network."""
    preset = PRESETS[name]
    duration = get_network(name).duration
    if preset.chaotic:  # it is run for several seeds, so each run is made cheaper
        return _Extent(preset.size // 4, duration / 2)
    return _Extent(preset.size, duration)


def _checked(settings: NetworkSettings) -> NetworkSettings:
    """Return the settings, or raise an InputError if they ask for too much work."""
    setup = settings.setup
    if setup.size * setup.duration > limits.MAX_CELL_TIME:
        raise InputError(
            f"On this server the size times the duration is at most {limits.MAX_CELL_TIME:,}. "
            f"For {setup.size:,} cells, shorten the duration to "
            f"{limits.MAX_CELL_TIME // setup.size:,} ms.",
            "size",
        )
    work = len(settings.seeds) * sum(map(setup.work_of, settings.columns))
    if work > limits.MAX_NETWORK_WORK:
        raise InputError(
            f"These runs are {work / limits.MAX_NETWORK_WORK:.2f} times the work that this server "
            "allows at once. Use a larger step or fewer cells, or under More, a shorter duration "
            "or fewer seeds.",
            "size" if setup.size > _usual_extent(setup.name).size else "h",
        )
    return settings
