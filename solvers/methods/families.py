"""The paper's families of methods. A method is data: the list of stages that make one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, StrEnum, auto
from functools import partial
from typing import Self

from solvers.core.checks import InputError
from solvers.methods.stability import EULER, EXACT, StabilityFunction, stability_function

Choice = str | StabilityFunction
Functions = tuple[StabilityFunction, ...]


class Family(StrEnum):
    EULER_TYPE = "Euler-type"
    MIDPOINT = "Midpoint"
    RUNGE_KUTTA = "Runge–Kutta"
    SPLITTING = "Splitting"
    COMPOSITION = "Composition"
    HYBRID = "Hybrid"
    OTHER = "Other"


class Grouping(Enum):
    """Which variables move together. Except for the blocks, a second group holds all the others."""

    BLOCKS = auto()
    WATCHED = auto()
    GATES = auto()  # here the gates are the second
    WHOLE = auto()


class Slot(IntEnum):
    """The copies of the state that a step may use. Each starts as it, and lasts from step to step."""

    STATE = 0
    TRIAL = 1
    SUM = 2
    HELD = 3  # the state before the step, which is how a hybrid's partitions see one another
    PAST = 4


@dataclass(frozen=True)
class Copy:
    """target = origin + by · (origin − away_from), for one group."""

    group: int
    target: Slot
    origin: Slot
    away_from: Slot = Slot.STATE
    by: float = 0.0


@dataclass(frozen=True)
class Stage:
    """Move some blocks at once by `fraction` of a step, with a and b evaluated at `read`."""

    moves: tuple[tuple[int, StabilityFunction], ...]
    fraction: float = 1.0
    read: Slot = Slot.STATE
    origin: Slot = Slot.STATE
    target: Slot = Slot.STATE
    slope_at_read: bool = False  # take a x + b there, as Runge–Kutta methods do, not at `origin`
    copies: tuple[Copy, ...] = ()  # that are made first
    is_coupled: bool = False  # move by the whole Jacobian, in place of each variable's own a


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """A way to take one step. The family constructors make these."""

    stages: Callable[[int], list[Stage]]  # for a model with this many groups
    family: Family
    order: int
    needs_linearity: bool
    symmetric: bool = False
    name: str = "custom"
    title: str = "Custom method"
    about: str = ""
    rule: tuple[str, ...] = ()  # LaTeX, where the stages would read badly
    recipe: str = ""  # Python that makes it, if it has no name to look up
    grouping: Grouping = Grouping.BLOCKS
    groups: tuple[tuple[int, ...], ...] = ()  # in its place, in a method made for one model
    is_tangent: bool = False  # the voltage's a is the slope of its rate, with nothing frozen
    otherwise: "Method | None" = None  # unless the model is conditionally linear, with V as block 1
    reduces_to: "Method | None" = None  # what it is on a conditionally linear model of two blocks
    partitions: tuple[tuple[str, ...], ...] | None = None  # of a hybrid
    inner: "Method | None" = None  # the method within a hybrid

    def named(self, name: str, title: str = "", about: str = "") -> Self:
        """The same method under a name, with a title and a sentence for the pages."""
        return replace(self, name=name, title=title or name, about=about)

    def __repr__(self) -> str:
        return f"<Method {self.name}: {self.family}, order {self.order}>"


def euler_type(*functions: Choice) -> Method:
    """Move all variables at once, with a and b taken from the old state. Order 1.

    Give one stability function per block, from block 1: "exact", "euler", "backward-euler",
    "trapezoid" or a StabilityFunction. The last one serves all remaining blocks.
    """
    return Method(partial(_all_at_once, _resolved(functions)), Family.EULER_TYPE, 1, False)


def composition(*functions: Choice, reverse: bool = False) -> Method:
    """Move one block after another, from the last to block 1 (or the reverse). Order 1.

    Stability functions are given as for `euler_type`.
    """
    chosen = _resolved(functions)
    return Method(partial(_in_turn, chosen, reverse), _family(chosen), 1, True)


def symmetric_composition(*functions: Choice) -> Method:
    """Half a step of `composition`, then half a step of its adjoint. Order 2."""
    chosen = _resolved(functions)
    return Method(partial(_there_and_back, chosen), _family(chosen), 2, True, symmetric=True)


def midpoint(*functions: Choice) -> Method:
    """A half step finds the midpoint, whose a and b then drive a full step from the old state."""
    return Method(partial(_via_midpoint, _resolved(functions)), Family.MIDPOINT, 2, False)


def fourth_order(base: Method, outer_steps: int) -> Method:
    """Steps of a symmetric method: `outer_steps` forwards on each side of one backwards.

    The weights make the third-order errors cancel. One outer step is Yoshida's, and two Suzuki's.
    """
    forwards = 1 / (2 * outer_steps - (2 * outer_steps) ** (1 / 3))
    backwards = 1 - 2 * outer_steps * forwards
    weights = (*[forwards] * outer_steps, backwards, *[forwards] * outer_steps)
    steps = r" \circ ".join(rf"S_{{{'q' if w < 0 else 'p'}\,\Delta t}}" for w in weights)
    rule = (
        rf"x \leftarrow ({steps})(x)",
        rf"p = {forwards:.5f}, \quad q = {{{backwards:.5f}}}, \quad S = \text{{{base.title}}}",
    )
    return replace(base, stages=partial(_repeated, base.stages, weights), order=4, rule=rule)


def runge_kutta() -> Method:
    """The classical method of order 4, on f = a x + b."""
    rule = (
        r"k_1 = f(x), \quad k_2 = f(x + \tfrac{\Delta t}{2} k_1)",
        r"k_3 = f(x + \tfrac{\Delta t}{2} k_2), \quad k_4 = f(x + \Delta t\,k_3)",
        r"x \leftarrow x + \tfrac{\Delta t}{6} (k_1 + 2 k_2 + 2 k_3 + k_4)",
    )
    return Method(_four_slopes, Family.RUNGE_KUTTA, 4, False, rule=rule)


def _resolved(functions: Sequence[Choice]) -> Functions:
    if len(functions) == 1 and isinstance(functions[0], list | tuple):
        functions = functions[0]
    if not functions:
        raise InputError('Give at least one stability function, such as "exact".')
    return tuple(map(stability_function, functions))


def _family(functions: Functions) -> Family:
    return Family.SPLITTING if set(functions) == {EXACT} else Family.COMPOSITION


def _moves(functions: Functions, blocks: int) -> tuple[tuple[int, StabilityFunction], ...]:
    return tuple((block, functions[min(block, len(functions) - 1)]) for block in range(blocks))


def _all_at_once(functions: Functions, blocks: int) -> list[Stage]:
    return [Stage(_moves(functions, blocks))]


def _in_turn(functions: Functions, reverse: bool, blocks: int) -> list[Stage]:
    stages = [Stage((move,)) for move in _moves(functions, blocks)]
    return stages if reverse else stages[::-1]


def _there_and_back(functions: Functions, blocks: int) -> list[Stage]:
    (first, innermost), *others = _moves(functions, blocks)
    return [
        *(Stage(((block, r),), 0.5) for block, r in reversed(others)),
        Stage(((first, innermost.symmetrised),)),
        *(Stage(((block, r.adjoint),), 0.5) for block, r in others),
    ]


def _via_midpoint(functions: Functions, blocks: int) -> list[Stage]:
    moves = _moves(functions, blocks)
    return [Stage(moves, 0.5, target=Slot.TRIAL), Stage(moves, read=Slot.TRIAL)]


def _repeated(
    base: Callable[[int], list[Stage]], weights: Sequence[float], blocks: int
) -> list[Stage]:
    return [replace(s, fraction=w * s.fraction) for w in weights for s in base(blocks)]


def _four_slopes(blocks: int) -> list[Stage]:
    state, trial, total = Slot.STATE, Slot.TRIAL, Slot.SUM
    stage = partial(Stage, _moves((EULER,), blocks), slope_at_read=True)
    return [
        stage(1 / 6, read=state, origin=state, target=total),
        stage(1 / 2, read=state, origin=state, target=trial),
        stage(1 / 3, read=trial, origin=total, target=total),
        stage(1 / 2, read=trial, origin=state, target=trial),
        stage(1 / 3, read=trial, origin=total, target=total),
        stage(1, read=trial, origin=state, target=trial),
        stage(1 / 6, read=trial, origin=total, target=state),
    ]
