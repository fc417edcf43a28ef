"""The rates, starts and resets of all of a cell's parts, gathered into one system."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Add, Expr, S, Symbol

from solvers.core.checks import quoted
from solvers.formats.neuroml import values
from solvers.formats.neuroml.kinds import Assignments, Regime, Scheme, Trigger
from solvers.formats.neuroml.parts import Part
from solvers.formats.neuroml.translation import MILLISECOND, Translation
from solvers.formats.neuroml.values import Value
from solvers.symbolic.functions import choose

MOST_VARIABLES = 500


class Flow(NamedTuple):
    source: Symbol
    target: Symbol
    rate: Expr


class Bound(NamedTuple):
    """A level that a variable is not let past."""

    variable: Symbol
    level: Expr
    side: int  # 1 for a ceiling, and −1 for a floor


class Reset(NamedTuple):
    part: Part
    excess: Expr  # it is due when this is above 0
    jumps: dict[Symbol, Expr]


class _Rule(NamedTuple):
    part: Part
    trigger: Trigger
    regime: str


@dataclass
class System:
    rates: dict[Symbol, Expr] = field(default_factory=dict)
    starts: dict[Symbol, Expr] = field(default_factory=dict)  # 0 where there is none
    schemes: list[tuple[list[Symbol], list[Flow]]] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    resets: list[Reset] = field(default_factory=list)


class Gathering:
    def __init__(self, cell: Part, translation: Translation) -> None:
        self._translation, self._system = translation, System()
        self._parts = list(cell.walk())
        self._flags: dict[tuple[Part, str], Expr] = {}  # 1 in that regime, and else 0

    def system(self) -> System:
        for part in self._parts:
            self._declare(part)
        rules = list[_Rule]()
        for part in self._parts:
            for name, regime in (("", part.dynamics.always), *part.dynamics.regimes.items()):
                self._add_rates(part, name, regime)
                rules += [_Rule(part, trigger, name) for trigger in regime.triggers]
            if part.dynamics.scheme:
                self._add_scheme(part, part.dynamics.scheme)
        # A variable without a rate is kept only if something needs it, unlike a flag for spikes.
        self._keep_needed()
        while rule := next(filter(self._matters, rules), None):
            rules.remove(rule)
            self._add_rule(*rule)
            self._keep_needed()
        rates = self._system.rates
        self._system.rates = {x: rates[x] for x in self._translation.states if x in rates}
        return self._system

    def _declare(self, part: Part) -> None:
        dynamics, state = part.dynamics, self._translation.state
        changing = dynamics.changing
        for name in sorted(dynamics.states, key=lambda name: name != "v"):
            if name in changing:
                state(part, name)
        if dynamics.regimes:
            first, *others = dynamics.regimes
            flags = {(part, name): state(part, f"in {name}", "none") for name in others}
            self._flags |= {(part, first): 1 - Add(*flags.values()), **flags}
        if scheme := dynamics.scheme:
            for node in part.at([scheme.nodes]):
                state(node, scheme.variable, "none")
        if len(self._translation.states) > MOST_VARIABLES:
            raise part.element.error(f"The cell passes the limit of {MOST_VARIABLES} variables.")

    def _add_rates(self, part: Part, name: str, regime: Regime) -> None:
        rates = self._system.rates
        for variable, node in regime.rates.items():
            if name and variable in part.dynamics.always.rates:
                raise part.element.error(
                    f"In {part.element}, {quoted(variable)} has a time derivative both inside and "
                    "outside a <Regime>. Remove one."
                )
            x, scale = self._translation.known[part, variable]
            rate = self._translation.value(node, part).counted_in(scale / MILLISECOND)
            rates[x] = rates.get(x, S.Zero) + (self._flags[part, name] if name else 1) * rate

    def _add_scheme(self, gate: Part, scheme: Scheme) -> None:
        translation, nodes = self._translation, gate.at([scheme.nodes])
        states = {node.element.id: translation.state(node, scheme.variable) for node in nodes}
        if not nodes or len(states) != len(nodes):
            raise gate.element.error(f"{gate.element} needs states, each with an id of its own.")
        flows = []
        for edge in gate.at([scheme.edges]):
            ends = [edge.element.need(key) for key in (scheme.source, scheme.target)]
            if strays := set(ends) - set(states):
                raise edge.element.error(f"{gate.element} has no state {quoted(min(strays))}.")
            x, y = (states[end] for end in ends)
            for source, target, name in ((x, y, scheme.forward), (y, x, scheme.reverse)):
                rate = translation.exposed(edge, name).counted_in(1 / MILLISECOND)
                flows.append(Flow(source, target, rate))
        for x in states.values():
            gains = Add(*(flow.rate * flow.source for flow in flows if flow.target == x))
            self._system.rates[x] = gains - x * Add(*(f.rate for f in flows if f.source == x))
        self._system.schemes.append((list(states.values()), flows))

    def _keep_needed(self) -> None:
        system, translation = self._system, self._translation
        while True:
            for x in system.rates.keys() - system.starts.keys():
                system.starts[x] = self._start(x)
            formulas = [*system.rates.values(), *system.starts.values()]
            formulas += [bound.level for bound in system.bounds]
            formulas += [f for r in system.resets for f in (r.excess, *r.jumps.values())]
            leaves = set[Symbol]().union(*map(translation.definitions.leaves, formulas))
            if not (needed := (leaves & translation.states.keys()) - system.rates.keys()):
                return
            system.rates |= dict.fromkeys(needed, S.Zero)

    def _start(self, x: Symbol) -> Expr:
        part = self._translation.states[x][0]
        # Until it is assigned, a state is 0.
        scope = {name: Value(S.Zero) for name in part.dynamics.states}
        return self._assigned(part, part.dynamics.starts, scope).get(x, S.Zero)

    def _assigned(
        self, part: Part, assignments: Assignments, scope: dict[str, Value]
    ) -> dict[Symbol, Expr]:
        """LEMS assigns one after another, so each new value is written into those that follow."""
        translation, results = self._translation, {}
        for name, node in assignments:
            scope[name] = translation.value(node, part, scope)
            known = translation.known.get((part, name))
            if known and known.formula in translation.states:
                results[known.formula] = scope[name].counted_in(known.scale)
        return results

    def _matters(self, rule: _Rule) -> bool:
        known = self._translation.known
        assigned = (known[rule.part, name].formula for name, _ in rule.trigger.assignments)
        return bool(rule.trigger.next_regime) or any(x in self._system.rates for x in assigned)

    def _add_rule(self, part: Part, trigger: Trigger, regime: str) -> None:
        """LEMS acts for as long as a test holds. That is one event if acting ends the test."""
        translation, (test, assignments, following) = self._translation, trigger
        if following and (not regime or following not in part.dynamics.regimes):
            raise part.element.error(
                f"{part.element} cannot pass to {quoted(following)} from here."
            )
        on_entry = part.dynamics.regimes[following].on_entry if following else ()
        jumps = self._assigned(part, assignments + on_entry, {})
        if test.form != "comparison" or test.text in ("==", "!="):
            raise _not_a_reset(part, jumps, "is not one comparison by size")
        side = 1 if ">" in test.text else -1
        left, right = (translation.value(node, part) for node in test.parts)
        excess = side * values.total([left, values.negated(right)]).formula
        x, level = left.formula, right.counted_in(left.scale)
        if jumps == {x: level} and not regime and not translation.varies(level):
            self._system.bounds.append(Bound(x, level, side))
            return
        if following and following != regime:
            for name, value in ((regime, S.Zero), (following, S.One)):
                if (flag := self._flags[part, name]).is_Symbol:
                    jumps[flag] = value
        elif translation.definitions.leaves(excess).isdisjoint(jumps):
            raise _not_a_reset(part, jumps, "goes on holding afterwards")
        if regime:
            excess = choose(self._flags[part, regime], excess, S.NegativeOne)
        self._system.resets.append(Reset(part, excess, jumps))


def _not_a_reset(part: Part, jumps: dict[Symbol, Expr], fault: str) -> ValueError:
    names = ", ".join(x.name for x in jumps) or "the regime"
    return part.element.error(
        f"{part.element} has an <OnCondition> that sets {names}, and whose test {fault}. That is "
        "not supported."
    )
