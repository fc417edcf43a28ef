"""The rates, starts and resets of all of a cell's components, gathered into one system."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Add, Expr, Function, S, Symbol

from solvers.core.checks import InputError, quoted
from solvers.formats.neuroml import values
from solvers.formats.neuroml.component_types import Assignment, KineticScheme, OnCondition, Regime
from solvers.formats.neuroml.components import Component
from solvers.formats.neuroml.expressions import tree_of
from solvers.formats.neuroml.translation import Translator, reporting_arithmetic_errors
from solvers.formats.neuroml.units import MILLISECOND
from solvers.formats.neuroml.values import Value
from solvers.symbolic.functions import TIME, choose

MAX_VARIABLES = 500  # bounds the time that compiling the model can take
_ALWAYS = ""  # in place of a regime's name, for what holds in every regime


class Transition(NamedTuple):
    source: Symbol
    target: Symbol
    rate: Expr


class MarkovChain(NamedTuple):
    """The occupancies of one kinetic scheme's states, and the transitions between them."""

    states: list[Symbol]
    transitions: list[Transition]


class Bound(NamedTuple):
    """A level that a variable is not let past."""

    variable: Symbol
    level: Expr
    is_ceiling: bool  # or else a floor

    def clipped(self, value: Expr) -> Expr:
        """Return a new value of the variable, brought back to the level if it lies beyond."""
        return Function("min" if self.is_ceiling else "max")(value, self.level)


class Reset(NamedTuple):
    component: Component
    excess: Expr  # the reset is due when this is above 0
    jumps: dict[Symbol, Expr]  # the new values
    terms: tuple[Expr, ...]  # of the excess; their size tells how much of it is rounding
    is_strict: bool  # or else it is also due when the excess is 0


@dataclass
class System:
    rates: dict[Symbol, Expr] = field(default_factory=dict)  # of all the variables
    starts: dict[Symbol, Expr] = field(default_factory=dict)  # 0 where there is none
    chains: list[MarkovChain] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    resets: list[Reset] = field(default_factory=list)

    def reset_formulas(self) -> list[Expr]:
        formulas = []
        for reset in self.resets:
            formulas += [reset.excess, *reset.terms, *reset.jumps.values()]
        return formulas


class _Rule(NamedTuple):
    """An <OnCondition>, with the component and the regime that it belongs to."""

    component: Component
    regime: str
    condition: OnCondition


def gather_system(cell: Component, translator: Translator) -> System:
    with reporting_arithmetic_errors(cell):
        return _SystemBuilder(translator).build(list(cell.walk()))


class _SystemBuilder:
    def __init__(self, translator: Translator) -> None:
        self._translator = translator
        self._system = System()
        # For each component and regime, a formula that is 1 in that regime, and else 0.
        self._in_regime: dict[tuple[Component, str], Expr] = {}

    def build(self, components: list[Component]) -> System:
        for component in components:
            self._declare_states(component)
        rules = []
        for component in components:
            dynamics = component.dynamics
            for name, regime in {_ALWAYS: dynamics.always, **dynamics.regimes}.items():
                self._add_rates(component, name, regime)
                rules += [_Rule(component, name, condition) for condition in regime.conditions]
            if dynamics.scheme:
                self._add_scheme(component, dynamics.scheme)
        # A state without a rate, such as a flag for spikes, is kept only if something uses it, and
        # a rule only if it changes what is kept. Each rule that is added may use further states.
        self._add_used_states()
        while rule := next(filter(self._has_effect, rules), None):
            rules.remove(rule)
            self._add_rule(rule)
            self._add_used_states()
        self._clip_jumps()
        # The variables come in the order in which they were declared.
        rates = self._system.rates
        self._system.rates = {x: rates[x] for x in self._translator.states if x in rates}
        return self._system

    def _declare_states(self, component: Component) -> None:
        translator = self._translator
        dynamics = component.dynamics
        changing = dynamics.changing_states
        for name in sorted(dynamics.states, key=lambda name: name != "v"):  # the voltage first
            if name in changing:
                translator.state(component, name)
        if dynamics.regimes:
            # Each regime has a flag, but for the initial one, which holds while no flag is set.
            initial, *others = dynamics.regimes
            flags = [translator.state(component, f"in {name}", "none") for name in others]
            self._in_regime[component, initial] = 1 - Add(*flags)
            for name, flag in zip(others, flags, strict=True):
                self._in_regime[component, name] = flag
        if dynamics.scheme:
            for node in component.select([dynamics.scheme.nodes]):
                translator.state(node, dynamics.scheme.variable, "none")
        if len(translator.states) > MAX_VARIABLES:
            message = f"The cell passes the limit of {MAX_VARIABLES} variables."
            raise component.element.error(message)

    def _add_rates(self, component: Component, regime_name: str, regime: Regime) -> None:
        rates = self._system.rates
        for name, formula in regime.rates.items():
            if regime_name != _ALWAYS and name in component.dynamics.always.rates:
                raise component.element.error(
                    f"In {component.element}, {quoted(name)} has a time derivative both inside and "
                    "outside a <Regime>. Remove one."
                )
            state = self._translator.known[component, name]
            value = self._translator.translate(formula, component)
            rate = value.counted_in(state.scale / MILLISECOND)
            if regime_name != _ALWAYS:
                rate = self._in_regime[component, regime_name] * rate
            rates[state.formula] = rates.get(state.formula, S.Zero) + rate

    def _add_scheme(self, gate: Component, scheme: KineticScheme) -> None:
        nodes = gate.select([scheme.nodes])
        states = {node.element.id: self._translator.state(node, scheme.variable) for node in nodes}
        if not nodes or len(states) != len(nodes):
            raise gate.element.error(f"{gate.element} needs states, each with an id of its own.")
        transitions = []
        for edge in gate.select([scheme.edges]):
            source = edge.element.need(scheme.source)
            target = edge.element.need(scheme.target)
            if unknown := {source, target} - set(states):
                raise edge.element.error(f"{gate.element} has no state {quoted(min(unknown))}.")
            forward = self._rate_per_ms(edge, scheme.forward_rate)
            reverse = self._rate_per_ms(edge, scheme.reverse_rate)
            transitions.append(Transition(states[source], states[target], forward))
            transitions.append(Transition(states[target], states[source], reverse))
        for x in states.values():
            inflow = Add(*(t.rate * t.source for t in transitions if t.target == x))
            exit_rate = Add(*(t.rate for t in transitions if t.source == x))
            self._system.rates[x] = inflow - x * exit_rate
        self._system.chains.append(MarkovChain(list(states.values()), transitions))

    def _rate_per_ms(self, edge: Component, name: str) -> Expr:
        return self._translator.exposure(edge, name).counted_in(1 / MILLISECOND)

    def _add_used_states(self) -> None:
        """Give each variable its start, and each further state that is used a rate of 0."""
        system = self._system
        while True:
            for x in system.rates.keys() - system.starts.keys():
                system.starts[x] = self._start(x)
            formulas = [
                *system.rates.values(),
                *system.starts.values(),
                *(bound.level for bound in system.bounds),
                *system.reset_formulas(),
            ]
            used = set[Symbol]().union(*map(self._translator.definitions.leaves, formulas))
            missing = (used & self._translator.states.keys()) - system.rates.keys()
            if not missing:
                return
            system.rates |= dict.fromkeys(missing, S.Zero)

    def _start(self, x: Symbol) -> Expr:
        """Return a variable's start, which may be in terms of the starts of others.

        jNeuroML makes the first assignments several times over, so each sees all the others.
        """
        component = self._translator.states[x].component
        starts = self._new_values(component, component.dynamics.first_assignments)
        start = starts.get(x, S.Zero)
        for later in sorted(start.free_symbols & starts.keys(), key=str):
            self._translator.notes.append(
                f"The start of {x} reads {later} before that is set. As in jNeuroML, it takes the "
                "value that is set later. A simulator that assigns only once would take 0."
            )
        return start

    def _new_values(
        self, component: Component, assignments: tuple[Assignment, ...]
    ) -> dict[Symbol, Expr]:
        """Return what each variable is after the assignments, in terms of the state before them.

        LEMS assigns one after another, so each new value is written into those that follow.
        """
        new_values = {}
        scope: dict[str, Value] = {}
        for name, formula in assignments:
            scope[name] = self._translator.translate(formula, component, scope)
            state = self._translator.known.get((component, name))
            if state and state.formula in self._translator.states:
                new_values[state.formula] = scope[name].counted_in(state.scale)
        return new_values

    def _has_effect(self, rule: _Rule) -> bool:
        """Return whether the rule changes the regime, or a variable of the system so far."""
        if rule.condition.next_regime:
            return True
        return any(
            self._translator.known[rule.component, name].formula in self._system.rates
            for name, _ in rule.condition.assignments
        )

    def _add_rule(self, rule: _Rule) -> None:
        """Add the rule as a bound or as a reset, or refuse it.

        LEMS acts for as long as a test holds. That is a bound if it puts a variable back on the
        level that it has passed, and a single event if acting ends the test.
        """
        component, regime, condition = rule
        translator = self._translator
        jumps = self._new_values(component, condition.assignments + _on_entry(rule))
        test = tree_of(condition.test)
        if test.form != "comparison" or test.text in ("==", "!="):
            raise _not_a_reset(component, jumps, "is not one comparison by size")
        left, right = (translator.translate(side, component) for side in test.operands)
        is_above = test.text in (">", ">=")
        difference = values.total([left, values.negated(right)]).formula
        excess = difference if is_above else -difference

        for side, other, is_ceiling in ((left, right, is_above), (right, left, not is_above)):
            level = other.counted_in(side.scale)
            if (
                jumps == {side.formula: level}
                and regime == _ALWAYS
                and not translator.varies(level)
            ):
                self._system.bounds.append(Bound(side.formula, level, is_ceiling))
                return

        if condition.next_regime and condition.next_regime != regime:
            jumps |= self._flag_jumps(component, regime, condition.next_regime)
        elif translator.definitions.leaves(excess).isdisjoint(jumps):
            raise _not_a_reset(component, jumps, "goes on holding afterwards")
        # Time does not linger on a level, so for a timer > and ≥ are the same.
        is_timer = TIME in translator.definitions.leaves(excess)
        is_strict = test.text in (">", "<") and not is_timer
        terms = Add.make_args(excess)
        if regime != _ALWAYS:
            excess = choose(self._in_regime[component, regime], excess, S.NegativeOne)
        # A reset on to the level itself is not due again at once, as the next step may lead away.
        if excess.xreplace(jumps) == 0:
            is_strict = True
        self._system.resets.append(Reset(component, excess, jumps, terms, is_strict))

    def _clip_jumps(self) -> None:
        """Keep each reset from carrying a variable over one of its bounds."""
        for reset in self._system.resets:
            for bound in self._system.bounds:
                if bound.variable in reset.jumps:
                    reset.jumps[bound.variable] = bound.clipped(reset.jumps[bound.variable])

    def _flag_jumps(self, component: Component, old: str, new: str) -> dict[Symbol, Expr]:
        """Return the new values of the flags on passing from one regime to another."""
        jumps = {self._in_regime[component, old]: S.Zero, self._in_regime[component, new]: S.One}
        # The initial regime has a formula, and no flag of its own.
        return {flag: value for flag, value in jumps.items() if flag.is_Symbol}


def _on_entry(rule: _Rule) -> tuple[Assignment, ...]:
    """Return the assignments of the regime that the rule passes to, if it passes to one."""
    name = rule.condition.next_regime
    if not name:
        return ()
    regimes = rule.component.dynamics.regimes
    if rule.regime == _ALWAYS or name not in regimes:
        element = rule.component.element
        raise element.error(f"{element} cannot pass to {quoted(name)} from here.")
    return regimes[name].on_entry


def _not_a_reset(component: Component, jumps: dict[Symbol, Expr], fault: str) -> InputError:
    names = ", ".join(x.name for x in jumps) or "the regime"
    return component.element.error(
        f"{component.element} has an <OnCondition> that sets {names}, and whose test {fault}. "
        "That is not supported."
    )
