"""The paper's families of methods. A method is data: the list of stages that make one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import Self

from solvers.checks import InputError
from solvers.stability import EXACT, StabilityFunction, stability_function

Choice = str | StabilityFunction
Functions = tuple[StabilityFunction, ...]


class Slot(IntEnum):
    """The copies of the state that a step may use."""

    STATE = 0
    TRIAL = 1
    SUM = 2


@dataclass(frozen=True)
class Stage:
    """Move some blocks at once by `fraction` of a step, with a and b evaluated at `read`."""

    moves: tuple[tuple[int, StabilityFunction], ...]
    fraction: float = 1.0
    read: Slot = Slot.STATE
    origin: Slot = Slot.STATE
    target: Slot = Slot.STATE


@dataclass(frozen=True, eq=False, repr=False)
class Method:
    """A way to take one step. The family constructors make these."""

    stages: Callable[[int], list[Stage]]  # for a model with this many blocks
    family: str
    order: int
    needs_linearity: bool
    symmetric: bool = False
    name: str = "custom"
    title: str = "Custom method"
    about: str = ""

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
    return Method(partial(_all_at_once, _resolved(functions)), "Euler-type", 1, False)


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
    return Method(partial(_via_midpoint, _resolved(functions)), "Multi-stage", 2, False)


def _resolved(functions: Sequence[Choice]) -> Functions:
    if len(functions) == 1 and isinstance(functions[0], list | tuple):
        functions = functions[0]
    if not functions:
        raise InputError('Give at least one stability function, such as "exact".')
    return tuple(map(stability_function, functions))


def _family(functions: Functions) -> str:
    return "Splitting" if set(functions) == {EXACT} else "Composition"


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
