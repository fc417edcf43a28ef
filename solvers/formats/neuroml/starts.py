"""The state at time 0, and whether a pool's bounds can ever be reached from there."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np
from sympy import Expr, Function, S, Symbol

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import Formulas
from solvers.formats.neuroml.system import Bound, Flow, System
from solvers.formats.neuroml.translation import Translation
from solvers.symbolic.functions import choose
from solvers.system.equations import Equations

_PROBES, _VOLTAGES = 256, (-120.0, 60.0)  # mV
_JUST_ABOVE = 1e-15  # mM, since a Nernst potential is infinite at 0


class Evaluation:
    """All the formulas that are needed before a run, compiled together."""

    def __init__(
        self, system: System, translation: Translation, constants: Mapping[str, float]
    ) -> None:
        self._system, self._translation = system, translation
        self._row = {x: i for i, x in enumerate(system.rates)}
        formulas = [*system.starts.values()]
        formulas += [flow.rate for _, flows in system.schemes for flow in flows]
        formulas += [f for b in system.bounds for f in (b.level, system.rates[b.variable])]
        formulas += [f for r in system.resets for f in (r.excess, *r.jumps.values())]
        self._place = {formula: i for i, formula in enumerate(dict.fromkeys(formulas))}
        rates = {x.name: S.Zero for x in system.rates}
        equations = Equations(rates, constants, needed(translation, formulas))
        self._formulas = Formulas(equations, self._place)
        self._constants = np.array(list(constants.values()), dtype=float).reshape(-1, 1)

    def starts(self, notes: list[str]) -> Floats:
        system, state = self._system, np.zeros(len(self._row))
        for group in self._in_order():
            found = self._at(state)
            for x in group:
                state[self._row[x]] = found[system.starts[x]]
            for states, flows in system.schemes:
                if states[0] in group:
                    state[[self._row[x] for x in states]] = _steady(states, flows, found)
        if system.schemes:
            notes.append(
                "Kinetic schemes start at their steady state. jNeuroML's own simulator starts each "
                "in its first state."
            )
        for x, level, side in system.bounds:
            limit = self._at(state)[level]
            state[self._row[x]] = (min if side > 0 else max)(state[self._row[x]], limit)
        self._apply_due_resets(state, notes)
        for x, row in self._row.items():
            if not np.isfinite(state[row]):
                element = self._translation.states[x][0].element
                raise element.error(f"The start of {x}, in {element}, is not a finite number.")
        return state

    def bounded_rates(self, start: Floats) -> dict[Symbol, Expr]:
        """Nearly every pool has a floor at 0 that it cannot reach, and stays linear without it."""
        rates = dict(self._system.rates)
        for bound in self._system.bounds:
            if self._is_reachable(bound, start):
                x, level, side = bound
                is_there = Function(">=" if side > 0 else "<=")(x, level)
                held = Function("min" if side > 0 else "max")(rates[x], S.Zero)
                rates[x] = choose(is_there, held, rates[x])
        return rates

    def _at(self, state: Floats) -> dict[Expr, float]:
        found = self._formulas(np.zeros(1), state[:, None], self._constants)[:, 0]
        return dict(zip(self._place, found.tolist(), strict=True))

    def _in_order(self) -> Iterable[tuple[Symbol, ...]]:
        leaves, system = self._translation.definitions.leaves, self._system
        needs = {x: leaves(start) & self._row.keys() for x, start in system.starts.items()}
        for states, flows in system.schemes:
            used = frozenset[Symbol]().union(*(leaves(flow.rate) for flow in flows))
            needs |= dict.fromkeys(states, used & self._row.keys())
        sorter = TopologicalSorter(needs)
        try:
            sorter.prepare()
        except CycleError as error:
            x = error.args[1][0]
            element = self._translation.states[x][0].element
            raise element.error(f"The start of {x}, in {element}, depends on itself.") from None
        while group := sorter.get_ready():
            yield group
            sorter.done(*group)

    def _apply_due_resets(self, state: Floats, notes: list[str]) -> None:
        """An event needs a crossing, whereas LEMS also resets a cell that starts beyond it."""
        for part, excess, jumps in self._system.resets:
            if (found := self._at(state))[excess] > 0:
                for x in jumps.keys() & self._row.keys():
                    state[self._row[x]] = found[jumps[x]]
                notes.append("The cell starts past its threshold, so it starts from its reset.")
            # A new value that is the same in every state must lie short of the threshold.
            fixed = {x: f for x, f in jumps.items() if not self._translation.varies(f)}
            after = state.copy()
            for x in fixed.keys() & self._row.keys():
                after[self._row[x]] = found[fixed[x]]
            if self._at(after)[excess] > 0:
                raise part.element.error(
                    f"The reset of {part.element} leaves it past its threshold, so it would fire "
                    "at every step. Lower the reset."
                )

    def _is_reachable(self, bound: Bound, start: Floats) -> bool:
        """Whether the rate points beyond it, at any usual voltage with any gates open."""
        states, random = self._translation.states, np.random.default_rng(0)
        if states[bound.variable][1] != "concentration":
            return True
        probes = np.repeat(start[:, None], _PROBES, axis=1)
        for x, row in self._row.items():
            if states[x][1] in ("none", "voltage"):
                low, high = _VOLTAGES if states[x][1] == "voltage" else (0, 1)
                probes[row] = np.append(random.uniform(low, high, _PROBES - 1), high)
        probes[self._row[bound.variable]] = self._at(start)[bound.level] + _JUST_ABOVE
        found = self._formulas(np.zeros(_PROBES), probes, self._constants)
        rates = found[self._place[self._system.rates[bound.variable]]]
        return not (bound.side * rates <= 1e3 * _JUST_ABOVE).all()


def needed(translation: Translation, formulas: Iterable[Expr]) -> dict[Symbol, Expr]:
    """The definitions that these formulas use."""
    used = set(translation.definitions.nodes(formulas))
    return {x: formula for x, formula in translation.definitions.formulas.items() if x in used}


def _steady(states: list[Symbol], flows: list[Flow], found: Mapping[Expr, float]) -> Floats:
    place, matrix = {x: i for i, x in enumerate(states)}, np.zeros((len(states), len(states)))
    with np.errstate(all="ignore"):
        for source, target, rate in flows:
            matrix[place[target], place[source]] += found[rate]
            matrix[place[source], place[source]] -= found[rate]
        matrix[0] = 1  # one balance follows from the others, and gives way to the total
        try:
            return np.maximum(np.linalg.solve(matrix, np.eye(len(states))[0]), 0)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The kinetic scheme with the state {states[0]} has no single steady state to "
                "start from. Join all its states by transitions."
            ) from None
