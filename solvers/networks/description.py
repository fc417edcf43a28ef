"""What a network is made of. Whatever is random in it is drawn later, from a run's seed."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError, between, number, positive, quoted, whole
from solvers.engine.evaluation import slopes
from solvers.models import get_model
from solvers.system.model import Model
from solvers.system.problem import LARGEST_VALUE, checked_parameter, checked_start

MAX_CELLS = 1_000_000  # this and the next refuse a network that would exhaust the memory
_MAX_SYNAPSES = 50_000_000
_MAX_SYNAPSE_SETS = 16  # each adds terms to the cell's equations, which must be compiled
_MAX_REVERSAL = 1e3  # mV, of either sign: the range allowed for a built-in cell's own reversals


@dataclass(frozen=True)
class Normal:
    """A value drawn for each cell from a normal distribution, and raised to `lowest` if below."""

    mean: ArrayLike
    deviation: float
    lowest: float = -math.inf

    def __post_init__(self) -> None:
        _set(self, mean=_numbers(self.mean, "The mean"))
        _set(self, deviation=between(self.deviation, 0, LARGEST_VALUE, "The deviation"))
        if self.lowest != -math.inf:
            _set(self, lowest=number(self.lowest, "The lowest value"))


PerCell = ArrayLike | Normal  # one number for all cells, one for each, or a distribution


@dataclass(frozen=True, eq=False)
class Connections:
    """Either the `pairs` (from, to), or each of `sources` to each of `targets` with a probability."""

    weight: ArrayLike  # mS/cm²: one number, or one for each pair
    _: KW_ONLY
    probability: float | None = None
    sources: Iterable[int] | None = None
    targets: Iterable[int] | None = None
    pairs: ArrayLike | None = None

    def __post_init__(self) -> None:
        weight = _numbers(self.weight, "The weight")
        if weight.size and weight.min() < 0:
            raise InputError(
                f"A weight is a conductance, and must be at least 0, not {weight.min():g}. For "
                "inhibition, give a low reversal potential, such as reversal=-80."
            )
        if (self.pairs is None) == (self.probability is None):
            raise InputError("Say which cells connect: give either probability or pairs.")
        if self.pairs is None:
            _set(self, probability=between(self.probability, 0, 1, "The probability"))
            if self.sources is not None:
                _set(self, sources=np.unique(cell_numbers(self.sources, "The sources")))
            if self.targets is not None:
                _set(self, targets=np.unique(cell_numbers(self.targets, "The targets")))
        elif self.sources is not None or self.targets is not None:
            raise InputError("sources and targets go with probability. With pairs, leave them out.")
        else:
            _set(self, pairs=cell_numbers(self.pairs, "The pairs", in_pairs=True))
        if weight.ndim and (self.pairs is None or len(weight) != len(np.asarray(self.pairs))):
            raise InputError("Give one weight for all connections, or one for each of the pairs.")
        _set(self, weight=weight)

    def ends(self, size: int) -> tuple[Ints, Ints]:
        """Return the cells that may send and those that may receive, or each pair's two ends."""
        if self.pairs is not None:
            pairs = np.asarray(self.pairs)
            return pairs[:, 0], pairs[:, 1]
        sources = np.arange(size) if self.sources is None else np.asarray(self.sources)
        targets = np.arange(size) if self.targets is None else np.asarray(self.targets)
        return sources, targets

    def expected_count(self, size: int) -> float:
        """Return about how many connections there will be."""
        sources, targets = self.ends(size)
        if self.probability is None:
            return len(sources)
        return self.probability * len(sources) * len(targets)


@dataclass(frozen=True, eq=False)
class GapJunctions(Connections):
    """A current weight · (V_other − V) into both cells of each pair."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Chemical(Connections):
    reversal: float = 0.0
    decay: float = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        reversal = between(self.reversal, -_MAX_REVERSAL, _MAX_REVERSAL, "The reversal potential")
        _set(self, reversal=reversal)
        _set(self, decay=positive(self.decay, "The decay time"))


@dataclass(frozen=True, eq=False, kw_only=True)
class GradedSynapses(_Chemical):
    """A conductance weight · s, where the sending cell's s' = T (1 − s) / rise − s / decay.

    T = 1 / (1 + exp(−(V − threshold) / slope)).
    """

    rise: float = 0.5
    threshold: float = 0.0
    slope: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _set(self, rise=positive(self.rise, "The rise time"))
        _set(self, threshold=number(self.threshold, "The synapse's threshold"))
        _set(self, slope=positive(self.slope, "The synapse's slope"))


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikeSynapses(_Chemical):
    """A conductance that begins at `start`, decays, and grows by the weight at each spike."""

    start: PerCell = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """`size` cells of one model. `drive` is a constant input current."""

    cell: str | Model
    size: int
    synapses: Sequence[Connections] = ()
    _: KW_ONLY
    drive: PerCell = 0.0
    parameters: Mapping[str, PerCell] = field(default_factory=dict)
    initial: Mapping[str, PerCell] = field(default_factory=dict)
    refractory: float = 0.0
    duration: float = 200.0

    def __post_init__(self) -> None:
        cell = get_model(self.cell)
        size = whole(self.size, 1, MAX_CELLS, "The size", "size")
        _require_suitable(cell)
        _set(self, cell=cell, size=size, synapses=_checked_synapses(self.synapses, size))
        _set(self, drive=_per_cell(self.drive, size, "The drive"))
        _set(self, refractory=between(self.refractory, 0, math.inf, "The refractory time"))
        _set(self, duration=positive(self.duration, "The duration", "duration"))

        def check_parameter(name: str, value: float) -> float:
            return checked_parameter(cell, cell.parameter_index(name), value)

        def check_start(name: str, value: float) -> float:
            return checked_start(cell, cell.index(name), value)

        _set(self, parameters=_by_name(self.parameters, size, "parameters", check_parameter))
        _set(self, initial=_by_name(self.initial, size, "initial", check_start))

    def __repr__(self) -> str:
        return f"<Network of {get_model(self.cell).name}, size {self.size:,}>"


def _by_name(
    given: object, size: int, option: str, check: Callable[[str, float], float]
) -> dict[str, Floats | Normal]:
    """Return a dict of values for the cells, once `check` has passed the extremes of each."""
    if not isinstance(given, Mapping):
        raise InputError(f"{option} must be a dict by name, not {quoted(given)}.")
    checked = {name: _per_cell(value, size, str(name)) for name, value in given.items()}
    for name, value in checked.items():
        check(name, _means(value).min())
        check(name, _means(value).max())
    return checked


def _require_suitable(cell: Model) -> None:
    if not cell.equations.is_smooth or cell.equations.tables:
        raise InputError(
            f"{cell.title} has resets, noise or tables, which a network's cell cannot have. "
            "Write the whole network as one .ode file instead."
        )
    if not cell.experiment.input or cell.equations.depends_on_time:
        raise InputError(
            f"{cell.title} cannot be a network's cell. That takes an input current, and "
            "equations without t."
        )
    _require_inward_input(cell)


def _require_inward_input(cell: Model) -> None:
    """Refuse a cell whose input lowers its voltage, since synaptic currents join that input."""
    index = cell.input_index
    assert index is not None
    # Two lanes, of which the second has more input.
    constants = np.array([[constant.value] * 2 for constant in cell.constants], dtype=float)
    constants[index, 1] += 1
    state = np.array([[variable.start] * 2 for variable in cell.variables], dtype=float)
    without, with_more = slopes(cell.equations, state, constants)[cell.index(cell.watch)]
    if with_more <= without:
        raise InputError(
            f"In a network's cell, more of the input {cell.constants[index].name} must raise "
            f"{cell.watch}. Change its sign, or choose another input."
        )


def _checked_synapses(synapses: object, size: int) -> tuple[Connections, ...]:
    kinds = tuple(synapses) if isinstance(synapses, Iterable) else (synapses,)
    for kind in kinds:
        if not isinstance(kind, GradedSynapses | SpikeSynapses | GapJunctions):
            raise InputError(
                f"Synapses must be GradedSynapses, SpikeSynapses or GapJunctions, not {quoted(kind)}."
            )
        require_within(np.concatenate(kind.ends(size)), size)
        if isinstance(kind, SpikeSynapses):
            _per_cell(kind.start, size, "The synapses' start")
    if len(kinds) > _MAX_SYNAPSE_SETS:
        raise InputError(
            f"A network may have {_MAX_SYNAPSE_SETS} sets of synapses, not {len(kinds)}. Join those of "
            "one kind, with pairs and a weight for each."
        )
    count = sum(kind.expected_count(size) for kind in kinds)
    if count > _MAX_SYNAPSES:
        raise InputError(
            f"This network would have {count:.3g} synapses, and the limit is {_MAX_SYNAPSES:,}. "
            "Lower the probability or the size.",
            "size",
        )
    return kinds


def require_within(cells: Ints, size: int) -> None:
    if cells.size and cells.max() >= size:
        raise InputError(f"There is no cell {cells.max()}: cells are numbered 0 to {size - 1}.")


def _per_cell(value: PerCell, size: int, what: str) -> Floats | Normal:
    checked = value if isinstance(value, Normal) else _numbers(value, what)
    shape = _means(checked).shape
    if shape not in ((), (size,)):
        raise InputError(
            f"{what} has {shape[0]} values. Give one, or one for each of {size} cells."
        )
    return checked


def _means(value: Floats | Normal) -> Floats:
    """Return the means of a distribution, or plain values as they are."""
    return np.asarray(value.mean if isinstance(value, Normal) else value)


def cell_numbers(cells: Any, what: str, in_pairs: bool = False) -> Ints:
    """Return a list of cells' numbers, or of pairs of them, as an array."""
    entry_shape = (2,) if in_pairs else ()

    def refusal() -> InputError:
        example = "[(0, 1), (1, 0)]" if in_pairs else "range(80)"
        return InputError(f"{what} must be cells' numbers, such as {example}, not {quoted(cells)}.")

    try:
        array = np.array(cells if isinstance(cells, np.ndarray) else list(cells))
    except (TypeError, ValueError):
        raise refusal() from None
    if not array.size:
        return np.zeros((0, *entry_shape), dtype=np.int64)
    holds_integers = array.dtype.kind in "iu"
    has_right_shape = array.ndim > 0 and array.shape[1:] == entry_shape
    if not holds_integers or not has_right_shape or array.min() < 0:
        raise refusal()
    return array.astype(np.int64)


def _numbers(value: Any, what: str) -> Floats:
    """Return one finite number or a list of them, as an array."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return np.array(between(value, -LARGEST_VALUE, LARGEST_VALUE, what))
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)  # which is refused below
    if array.ndim > 1 or not (np.abs(array) <= LARGEST_VALUE).all():
        raise InputError(f"{what} must be a finite number or a list of them, not {quoted(value)}.")
    return array


def _set(frozen: object, **values: object) -> None:
    """Set fields of a frozen dataclass, as its __post_init__ must."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
