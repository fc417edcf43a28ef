"""A model: its equations, written once, and everything derived from them."""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import Any

from sympy import Expr, Float, Rational, Symbol

from solvers.checks import unknown
from solvers.engine.codegen import Kernel
from solvers.stimuli import Stimulus
from solvers.symbolic.functions import TIME
from solvers.symbolic.linearity import Definitions, LinearForm, blocks_of, linear_form
from solvers.symbolic.singularities import Expander


@dataclass(frozen=True)
class Variable:
    name: str
    rate: Expr  # its derivative in time
    start: float
    span: tuple[float, float]  # where it usually lies; axes show at least this
    unit: str = ""
    gate: bool = False  # the true solution stays in [0, 1]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A system of ODEs, with the experiment that is run on it by default."""

    name: str
    title: str
    variables: tuple[Variable, ...]
    parameters: tuple[Parameter, ...]
    watch: str  # the variable whose spikes are counted
    portrait: tuple[str, str]
    threshold: float
    rearm: float  # the next spike counts only after a fall below this
    duration: float
    step: float  # a step at which the methods visibly differ
    definitions: Mapping[Symbol, Expr] = field(default_factory=dict)
    input: Parameter | None = None  # the stimulus is added to this
    stimulus: Stimulus | None = None
    starts_at_rest: bool = False
    oscillator: bool = False  # judged by period and amplitude, not by the times of spikes
    time_unit: str = ""
    source: str = ""

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.names)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Machine code does not travel. Another process derives it again, once for all its tasks.
        return _unpickled, (type(self), self._pickled_fields)

    @cached_property
    def _pickled_fields(self) -> bytes:
        return pickle.dumps({f.name: getattr(self, f.name) for f in fields(self)})

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @cached_property
    def constants(self) -> tuple[Parameter, ...]:
        """The parameters and the input, in the order that the engine holds them."""
        hidden = self.input is not None and self.input not in self.parameters
        return (*self.parameters, self.input) if hidden and self.input else self.parameters

    @property
    def usual_current(self) -> float:
        """The scale of the input, for sliders and studies."""
        amplitude = self.stimulus.amplitude if self.stimulus else 0
        return abs(amplitude or (self.input.value if self.input else 0) or 10)

    def index(self, name: str, field: str = "") -> int:
        """The position of a variable."""
        return self._position("variable", name, self.names, field)

    def parameter_index(self, name: str, field: str = "") -> int:
        return self._position("parameter", name, tuple(p.name for p in self.parameters), field)

    def _position(self, kind: str, name: str, names: tuple[str, ...], field: str) -> int:
        if name not in names:
            raise unknown(kind, name, names, field)
        return names.index(name)

    def plain(self, expression: Expr) -> str:
        """An expression as text for a message."""
        return str(expression).replace("**", "^").replace("_inf", "∞")

    @cached_property
    def formulas(self) -> Definitions:
        return Definitions({symbol: _exact(f) for symbol, f in self.definitions.items()})

    @cached_property
    def rates(self) -> dict[str, Expr]:
        return {variable.name: _exact(variable.rate) for variable in self.variables}

    @cached_property
    def forms(self) -> dict[str, LinearForm]:
        """Each variable's equation as a x + b."""
        return {x: linear_form(rate, Symbol(x), self.formulas) for x, rate in self.rates.items()}

    @cached_property
    def conditionally_linear(self) -> bool:
        return not any(form.frozen for form in self.forms.values())

    @cached_property
    def needs(self) -> tuple[frozenset[str], ...]:
        """For each variable, the names that its a and b depend on."""
        leaves = self.formulas.leaves
        return tuple(
            frozenset(symbol.name for symbol in leaves(form.a) | leaves(form.b))
            for form in self.forms.values()
        )

    @cached_property
    def depends_on_time(self) -> bool:
        return any(TIME.name in needed for needed in self.needs)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """Groups of variables, by position, that do not depend on one another."""
        position = {name: i for i, name in enumerate(self.names)}
        return blocks_of([frozenset(position[n] for n in ns if n in position) for ns in self.needs])

    @cached_property
    def kernel(self) -> Kernel:
        symbols = [Symbol(name) for name in self.names]
        expand = Expander(self.formulas.formulas, symbols)
        return Kernel(
            symbols,
            [*(Symbol(constant.name) for constant in self.constants), TIME],
            [(expand(form.a), expand(form.b)) for form in self.forms.values()],
            self.blocks,
        )


@lru_cache(maxsize=8)
def _unpickled(kind: type[Model], pickled_fields: bytes) -> Model:
    return kind(**pickle.loads(pickled_fields))


def _exact(expression: Expr) -> Expr:
    """Decimals as fractions, so that terms which should cancel do."""
    return expression.xreplace({x: Rational(f"{float(x):.15g}") for x in expression.atoms(Float)})
