"""What equations may have besides smooth rates: resets, look-up tables and noise."""

from typing import Literal, NamedTuple

from sympy import Expr, Rational

from solvers.functions.lookup import Table as Table


class Event(NamedTuple):
    """When the condition passes through 0, some variables jump.

    All new values are worked out from the state before the jump. Events that fire together take
    effect in their order, and a jump that carries another condition through 0 fires that one too.
    """

    condition: Expr
    direction: int  # 1 as it rises, −1 as it falls, and 0 for both
    assignments: tuple[tuple[str, Expr], ...]
    # Whether it also fires where the condition is already past 0, as Brian's thresholds do.
    # XPPAUT's wait for a crossing. It needs a direction.
    is_level: bool = False
    # How far the condition must go past 0. A margin makes the test > and not ≥, in spite of rounding.
    margin: float = 0.0

    @property
    def trigger(self) -> Expr:
        """The formula that fires the event as it reaches 0: the condition, less the margin."""
        if not self.margin:
            return self.condition
        return self.condition - self.direction * Rational(str(self.margin))


class Noise(NamedTuple):
    """A constant of the equations that takes a new random value in each `interval` of time."""

    name: str
    interval: float
    scale: float = 1.0  # the standard deviation, or the top of a uniform one, which starts at 0
    kind: Literal["normal", "uniform"] = "normal"

    @property
    def mean(self) -> float:
        return self.scale / 2 if self.kind == "uniform" else 0.0

    @property
    def variance(self) -> float:
        return self.scale**2 / 12 if self.kind == "uniform" else self.scale**2
