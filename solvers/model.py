"""A model: its equations, written once, and everything derived from them."""

import math
import pickle
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from sympy import Expr, Function, Rational, Symbol

from solvers.checks import unknown
from solvers.engine.codegen import Kernel
from solvers.engine.rows import Rows
from solvers.stimuli import Stimulus
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import STEPWISE, TIME
from solvers.symbolic.linearity import LinearForm, blocks_of, linear_form
from solvers.symbolic.singularities import Regulariser

AMPLITUDE = "amplitude"
_USUAL_COST = 90


class Formulas(NamedTuple):
    expressions: Sequence[Expr]
    kernel: Kernel


@dataclass(frozen=True)
class Variable:
    name: str
    rate: Expr  # its derivative in time
    start: float
    span: tuple[float, float]  # where it usually lies; axes show at least this
    unit: str = ""
    gate: bool = False  # the true solution stays in [0, 1]
    ceiling: float = 1.0  # or a little above, where a fitted steady state overshoots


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
    # What a model from a file has besides.
    ode: str = ""  # its text
    outputs: Mapping[str, Expr] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # where the text may not mean what its author expects
    stated_step: float | None = None
    input_scale: float = 0.0
    usual_evaluations: int = 0  # of the true solution
    # What a cell in a network has besides.
    gathered: Mapping[str, str] = field(default_factory=dict)  # parameter: the variable it sums
    kicked: tuple[str, ...] = ()  # variables that jump when another cell fires, and else only decay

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
        return abs(amplitude or self.input_scale or 10)

    @property
    def drive(self) -> str | None:
        """What sliders and studies vary: the input where it is a parameter, or else the stimulus."""
        if self.input in self.parameters and self.input:
            return self.input.name
        return AMPLITUDE if self.stimulus else None

    def index(self, name: str, field: str = "") -> int:
        """The position of a variable."""
        return self._position("variable", name, self.names, field)

    def parameter_index(self, name: str, field: str = "") -> int:
        return self._position("parameter", name, tuple(p.name for p in self.parameters), field)

    def _position(self, kind: str, name: str, names: tuple[str, ...], field: str) -> int:
        if (spelt := self.spelling(name, names)) is None:
            raise unknown(kind, name, names, field)
        return names.index(spelt)

    def spelling(self, name: object, names: Collection[str]) -> str | None:
        """The one of `names` that is meant. Case does not matter in a model from a file."""
        if not isinstance(name, str):
            return None
        if name in names or not self.ode:
            return name if name in names else None
        return next((known for known in names if known.lower() == name.lower()), None)

    def restyled(self, **changes: Any) -> "Model":
        """The same equations, already analysed and compiled, with another default experiment."""
        other = replace(self, **changes)
        other.__dict__.update({name: getattr(self, name) for name in _DERIVED})
        if "readouts" in self.__dict__:
            other.__dict__["readouts"] = self.readouts
        return other

    @cached_property
    def rates(self) -> dict[str, Expr]:
        return {variable.name: _exact(variable.rate) for variable in self.variables}

    @cached_property
    def formulas(self) -> dict[Symbol, Expr]:
        return {symbol: _exact(formula) for symbol, formula in self.definitions.items()}

    @cached_property
    def _regular(self) -> Regulariser:
        return Regulariser(self.formulas, set(map(Symbol, self.names)))

    @cached_property
    def forms(self) -> dict[str, LinearForm]:
        """Each variable's equation as a x + b."""
        regular = self._regular
        return {
            x: linear_form(regular(rate), Symbol(x), regular.definitions)
            for x, rate in self.rates.items()
        }

    @cached_property
    def conditionally_linear(self) -> bool:
        return not any(form.frozen for form in self.forms.values())

    @cached_property
    def needs(self) -> tuple[frozenset[str], ...]:
        """For each variable, the names that its a and b depend on."""
        leaves = self._regular.definitions.leaves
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
    def rows(self) -> Rows:
        return Rows(len(self.variables), len(self.constants))

    @cached_property
    def kernel(self) -> Kernel:
        """One function for each block, which gives its a and b."""
        return self.kernel_holding([frozenset()] * len(self.variables))

    def kernel_holding(self, held: Sequence[frozenset[str]]) -> Kernel:
        """The kernel in which each variable sees these others as they were before the step."""
        forms, rows = list(self.forms.values()), self.rows
        return self._kernel_for(
            [
                {rows.a + i: forms[i].a for i in block} | {rows.b + i: forms[i].b for i in block}
                for block in self.blocks
            ],
            {
                row + i: frozenset(map(Symbol, names))
                for i, names in enumerate(held)
                for row in (rows.a, rows.b)
            },
        )

    @property
    def weight(self) -> float:
        """The cost of one evaluation, in variables of an ordinary neuron."""
        return max(len(self.variables), self.kernel.cost / _USUAL_COST)

    @cached_property
    def readouts(self) -> Formulas:
        return self.compiled(list(self.outputs.values()))

    @cached_property
    def switches(self) -> Formulas:
        """The step functions of time alone. The equations jump where one of them does."""
        definitions, state = self._regular.definitions, set(map(Symbol, self.names))
        steps = [
            Function("flr")(node.args[0] / node.args[1]) if kind == "mod" else node
            for node in definitions.nodes(self.rates.values() if self.depends_on_time else ())
            if (kind := type(node).__name__) in (*STEPWISE, "mod")
            and TIME in (leaves := definitions.leaves(node))
            and not leaves & state
        ]
        return self.compiled(steps)

    def compiled(self, expressions: Sequence[Expr]) -> Formulas:
        """Further formulas in the model's names, for `engine.field.values`."""
        outputs = dict(enumerate(map(self._regular, expressions), self.rows.time + 1))
        return Formulas(expressions, self._kernel_for([outputs] if outputs else []))

    def _kernel_for(
        self,
        groups: Sequence[Mapping[int, Expr]],
        held: Mapping[int, frozenset[Symbol]] | None = None,
    ) -> Kernel:
        constants = [*(Symbol(constant.name) for constant in self.constants), TIME]
        return Kernel(
            list(map(Symbol, self.names)), constants, self._regular.definitions, groups, held
        )


_DERIVED = ("rates", "formulas", "_regular", "forms", "needs", "blocks", "kernel", "switches")


@lru_cache(maxsize=8)
def _unpickled(kind: type[Model], pickled_fields: bytes) -> Model:
    return kind(**pickle.loads(pickled_fields))


def _exact(expression: Expr) -> Expr:
    """Decimals as fractions, so that terms which should cancel do."""
    floats = {node for node in Definitions().nodes([expression]) if node.is_Float}
    return expression.xreplace({x: Rational(f"{float(x):.15g}") for x in floats})
