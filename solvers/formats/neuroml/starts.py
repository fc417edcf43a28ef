"""The state at time 0, and what depends on it: the resets' margins, and the bounds within reach."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np
from sympy import Expr, Function, S, Symbol

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine.evaluation import Formulas
from solvers.formats.neuroml.system import Bound, MarkovChain, Reset, System
from solvers.formats.neuroml.translation import Translator
from solvers.symbolic.functions import choose
from solvers.system.equations import Equations
from solvers.system.extras import Event

# A test by > must hold by this share of its terms, so that rounding alone does not make it hold.
_MARGIN = 1e-12
_LEAST_MARGIN = 1e-100  # where the terms are all 0
_FIRST_STEP = 1e-6  # ms; shows which way a cell leaves a threshold on which it starts

# A pool's bound is tried in random states. More of them miss less, and take longer.
_PROBE_COUNT = 256
_PROBE_RANGES = {"voltage": (-120.0, 60.0), "none": (0.0, 1.0)}  # a cell's usual mV, and a gate
_PROBE_OFFSET = 1e-15  # mM above the bound, since a Nernst potential is infinite at 0
_NEGLIGIBLE_RATE = 1e3 * _PROBE_OFFSET  # mM/ms; allows for the decay of that offset itself


class StartSolver:
    """Evaluates the formulas that are needed before a run, which it compiles together."""

    def __init__(
        self, system: System, translator: Translator, constants: Mapping[str, float]
    ) -> None:
        self._system = system
        self._translator = translator
        self._row = {x: i for i, x in enumerate(system.rates)}  # of each variable, in a state

        formulas = list(system.starts.values())
        for chain in system.chains:
            formulas += [transition.rate for transition in chain.transitions]
        for bound in system.bounds:
            formulas += [bound.level, system.rates[bound.variable]]
        formulas += system.reset_formulas()
        if system.resets:
            formulas += system.rates.values()
        self._formulas = list(dict.fromkeys(formulas))

        no_rates = {x.name: S.Zero for x in system.rates}
        equations = Equations(no_rates, constants, translator.definitions_used_by(formulas))
        self._compiled = Formulas(equations, self._formulas)
        self._constants = np.array(list(constants.values()), dtype=float).reshape(-1, 1)

    def initial_state(self, notes: list[str]) -> Floats:
        """Return the state at time 0, within its bounds and after any reset that is due."""
        state = self._stated_starts()
        if self._system.chains:
            notes.append(
                "Kinetic schemes start at their steady state. jNeuroML's own simulator starts each "
                "in its first state."
            )
        for bound in self._system.bounds:
            row = self._row[bound.variable]
            level = self._evaluate(state)[bound.level]
            state[row] = min(state[row], level) if bound.is_ceiling else max(state[row], level)
        for reset in self._system.resets:
            self._apply_if_due(reset, state, notes)
        for x, row in self._row.items():
            if not np.isfinite(state[row]):
                raise self._start_error(x, "is not a finite number")
        return state

    def bounded_rates(self, start: Floats) -> dict[Symbol, Expr]:
        """Return the rates, changed so that no variable passes a bound that it can reach.

        Nearly every pool has a floor at 0 that it cannot reach, and stays linear without it.
        """
        rates = dict(self._system.rates)
        for bound in self._system.bounds:
            if self._is_reachable(bound, start):
                rates[bound.variable] = _stopped_at(bound, rates[bound.variable])
        return rates

    def event(self, reset: Reset, start: Floats) -> Event:
        """Return the reset as an event. As in LEMS, it fires whenever its test holds."""
        jumps = tuple((x.name, formula) for x, formula in reset.jumps.items() if x in self._row)
        value_of = self._evaluate(start)
        rounding = _rounding(reset, value_of)
        margin = 0.0
        if reset.is_strict or self._leaves_threshold(reset, start):
            margin = rounding
        elif -rounding <= value_of[reset.excess] < 0:  # a test by ≥ holds on the threshold
            margin = -rounding
        return Event(reset.excess, direction=1, assignments=jumps, is_level=True, margin=margin)

    def _leaves_threshold(self, reset: Reset, start: Floats) -> bool:
        """Return whether the cell starts on the threshold, and is short of it when first tested."""
        value_of = self._evaluate(start)
        rates = np.array([value_of[rate] for rate in self._system.rates.values()])
        later = self._evaluate(start + _FIRST_STEP * rates, _FIRST_STEP)
        excess = value_of[reset.excess]
        return abs(excess) <= _rounding(reset, value_of) and later[reset.excess] < excess

    def _evaluate(self, state: Floats, t: float = 0.0) -> dict[Expr, float]:
        """Return the value of each formula in this state."""
        results = self._compiled(np.array([t]), state[:, None], self._constants)[:, 0]
        return dict(zip(self._formulas, results.tolist(), strict=True))

    def _stated_starts(self) -> Floats:
        """Return what is assigned at the start, with each kinetic scheme at its steady state."""
        state = np.zeros(len(self._row))
        for group in self._groups_in_order():
            value_of = self._evaluate(state)
            for x in group:
                state[self._row[x]] = value_of[self._system.starts[x]]
            for chain in self._system.chains:
                if chain.states[0] in group:
                    rows = [self._row[x] for x in chain.states]
                    state[rows] = _steady_state(chain, value_of)
        return state

    def _groups_in_order(self) -> Iterator[tuple[Symbol, ...]]:
        """Yield the variables in groups, each of whose starts depend only on earlier groups."""
        leaves = self._translator.definitions.leaves
        needs = {x: leaves(start) & self._row.keys() for x, start in self._system.starts.items()}
        for chain in self._system.chains:
            used = frozenset[Symbol]().union(*(leaves(t.rate) for t in chain.transitions))
            needs |= dict.fromkeys(chain.states, used & self._row.keys())
        sorter = TopologicalSorter(needs)
        try:
            sorter.prepare()
        except CycleError as error:
            _, cycle = error.args
            raise self._start_error(cycle[0], "depends on itself") from None
        while group := sorter.get_ready():
            yield group
            sorter.done(*group)

    def _apply_if_due(self, reset: Reset, state: Floats, notes: list[str]) -> None:
        """Reset a state that is past the threshold, and refuse a reset that leaves it there."""
        value_of = self._evaluate(state)
        jumps = {x: formula for x, formula in reset.jumps.items() if x in self._row}
        if _is_past(reset, value_of):
            for x, formula in jumps.items():
                state[self._row[x]] = value_of[formula]
            notes.append("The cell starts past its threshold, so it starts from its reset.")
        # A new value that is the same in every state must lie short of the threshold.
        after = state.copy()
        for x, formula in jumps.items():
            if not self._translator.varies(formula):
                after[self._row[x]] = value_of[formula]
        if _is_past(reset, self._evaluate(after)):
            element = reset.component.element
            raise element.error(
                f"The reset of {element} leaves it past its threshold, so it would fire "
                "at every step. Lower the reset."
            )

    def _is_reachable(self, bound: Bound, start: Floats) -> bool:
        """Return whether the rate at the bound points beyond it, at any usual voltage and gates."""
        states = self._translator.states
        if states[bound.variable].dimension != "concentration":
            return True
        random = np.random.default_rng(0)
        probes = np.repeat(start[:, None], _PROBE_COUNT, axis=1)
        for x, row in self._row.items():
            if states[x].dimension in _PROBE_RANGES:
                low, high = _PROBE_RANGES[states[x].dimension]
                # The last probe has the highest voltage, and every gate open.
                probes[row] = np.append(random.uniform(low, high, _PROBE_COUNT - 1), high)
        probes[self._row[bound.variable]] = self._evaluate(start)[bound.level] + _PROBE_OFFSET
        results = self._compiled(np.zeros(_PROBE_COUNT), probes, self._constants)
        rates = results[self._formulas.index(self._system.rates[bound.variable])]
        outward = rates if bound.is_ceiling else -rates
        return not (outward <= _NEGLIGIBLE_RATE).all()  # so a NaN counts as reachable

    def _start_error(self, x: Symbol, fault: str) -> InputError:
        element = self._translator.states[x].component.element
        return element.error(f"The start of {x}, in {element}, {fault}.")


def _rounding(reset: Reset, value_of: Mapping[Expr, float]) -> float:
    """Return how far from its threshold a state may seem to be, when it is exactly on it."""
    size = max(abs(value_of[term]) for term in reset.terms)
    return max(_LEAST_MARGIN, _MARGIN * size)


def _is_past(reset: Reset, value_of: Mapping[Expr, float]) -> bool:
    return value_of[reset.excess] > _rounding(reset, value_of)


def _stopped_at(bound: Bound, rate: Expr) -> Expr:
    """Return the rate, except that at the bound it may only lead back."""
    if bound.is_ceiling:
        is_at_bound = Function(">=")(bound.variable, bound.level)
        inward = Function("min")(rate, S.Zero)
    else:
        is_at_bound = Function("<=")(bound.variable, bound.level)
        inward = Function("max")(rate, S.Zero)
    return choose(is_at_bound, inward, rate)


def _steady_state(chain: MarkovChain, value_of: Mapping[Expr, float]) -> Floats:
    """Return the occupancies that sum to 1 and do not change."""
    size = len(chain.states)
    row = {x: i for i, x in enumerate(chain.states)}
    matrix = np.zeros((size, size))
    with np.errstate(all="ignore"):
        for source, target, rate in chain.transitions:
            matrix[row[target], row[source]] += value_of[rate]
            matrix[row[source], row[source]] -= value_of[rate]
        # The first balance follows from the others, so its row says instead that the total is 1.
        matrix[0] = 1
        right_side = np.zeros(size)
        right_side[0] = 1
        try:
            return np.maximum(np.linalg.solve(matrix, right_side), 0)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The kinetic scheme with the state {chain.states[0]} has no single steady state "
                "to start from. Join all its states by transitions."
            ) from None
