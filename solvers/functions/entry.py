"""What the table says of each function, and the types in which it says so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

from sympy import Expr

from solvers.core.arrays import Floats
from solvers.functions.intervals import Interval

# An LLVM vector with a number in each lane. A plain float stands for itself in every lane.
Pack: TypeAlias = Any
# An LLVM vector with a truth value in each lane.
Mask: TypeAlias = Any
# Gives the derivative of a call from its arguments and their derivatives.
SlopeRule: TypeAlias = Callable[[Sequence[Expr], Sequence[Expr]], Expr]


class Instructions(Protocol):
    """What a function's compiled form is built from. The engine emits each as LLVM instructions."""

    def add(self, x: Pack, y: Pack) -> Pack: ...

    def subtract(self, x: Pack, y: Pack) -> Pack: ...

    def multiply(self, x: Pack, y: Pack) -> Pack: ...

    def compare(self, x: Pack, sign: str, y: Pack) -> Mask:
        """Any comparison with NaN is false, even `!=`."""

    def both(self, first: Mask, second: Mask) -> Mask: ...

    def either(self, first: Mask, second: Mask) -> Mask: ...

    def select(self, mask: Mask, yes: Pack, no: Pack) -> Pack: ...

    def intrinsic(self, name: str, x: Pack) -> Pack:
        """Calls one of LLVM's own functions, such as `floor`."""

    def vector_math(self, name: str, *arguments: Pack, always_inline: bool = False) -> Pack:
        """Calls one of the engine's own functions, which work on all lanes at once."""

    def libm(self, name: str, *arguments: Pack) -> Pack:
        """Calls a function of the C library, lane by lane."""

    def bessel(self, name: str, order: Pack, x: Pack) -> Pack:
        """Calls one of SciPy's Bessel functions, lane by lane."""

    def load(self, values: Floats, index: Pack, count: int) -> list[Pack]:
        """Returns values[index], values[index + 1] and so on, `count` in all."""


class Code(NamedTuple):
    """How an exported stepper calls a function."""

    name: str  # of a function, or the sign of a comparison
    helper: str = ""  # the function's source, unless math.h or NumPy has it

    @property
    def is_operator(self) -> bool:
        return not self.name.isidentifier()


class Switch(NamedTuple):
    """The moments at which a part of a formula changes abruptly."""

    level: Expr  # a formula that is constant between those moments
    source: Expr  # the part itself, to be named in a message
    is_jump: bool  # or else a corner, or the flank of a smooth pulse
    is_needed: bool = True  # flanks are left out if there are too many


@dataclass(frozen=True)
class Entry:
    """All the forms of one function. Each callable takes one argument for each of the function's.

    A new entry needs the fields down to `python`. The others describe a smooth function that is
    defined everywhere and is written as name(x).
    """

    name: str
    arity: int
    value: Callable[..., Any]  # on numbers or NumPy arrays
    llvm: Callable[..., Pack]  # takes the `Instructions` first
    enclosure: Callable[..., Interval]  # holds every value that it takes on these intervals
    slope: SlopeRule | None  # None for a central difference
    c: Code | None  # None if an exported stepper cannot have it
    python: Code | None

    # Where a call jumps, has a corner, or rises steeply. This takes the call, not its arguments.
    switches: Callable[[Expr], list[Switch]] = lambda call: []
    # The values of the first argument at which it is undefined, such as "< 0", if these
    # intervals reach them. Otherwise "".
    undefined: Callable[..., str] = lambda *intervals: ""
    # Whether it rounds nothing, so that a reader may replace a call on numbers by its value.
    is_exact: bool = False
    # The search for 0/0 points uses its value only for an argument smaller than this. Elsewhere
    # it may be flat, and a term could seem to vanish by chance.
    sampled_within: float = 0

    is_infix: bool = False  # whether its name stands between its arguments
    text: str = ""  # a template of its arguments, in XPPAUT's syntax
    latex: str = ""  # a template of its arguments, or the sign of an infix operator

    in_xppaut: bool = False  # whether an .ode file may call it, by its name
    myokit: str = ""  # the class of Myokit's expression, which MathML is read into as well
    lems: tuple[str, ...] = ()  # its names in LEMS
