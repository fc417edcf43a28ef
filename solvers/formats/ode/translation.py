"""What the names in a file's formulas stand for."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from sympy import Add, Expr, S, Symbol

from solvers.formats.ode.arithmetic import applied, decimal
from solvers.formats.ode.chance import Chance
from solvers.formats.ode.formulas import Builder
from solvers.formats.ode.numeric import Evaluator, looked_up
from solvers.formats.ode.specials import described
from solvers.formats.ode.statements import Statement, Statements
from solvers.symbolic.functions import TIME, lookup
from solvers.system.extras import Table

MOST_TABLE_WORK = 20_000_000  # points, times the parts of their formulas

# Gives some names another meaning for a while, from their definitions and the formula at hand.
View = Callable[[Statement, Statement], Expr | None]


class Translation(Builder):
    """Fixed quantities, elements of special sums, and calls on plain names become definitions."""

    def __init__(self, found: Statements, chance: Chance, frozen: Collection[Symbol]) -> None:
        """Parameters in `frozen` are taken as plain numbers."""
        super().__init__(found)
        self.chance, self.tables = chance, list[Table]()
        self.shaping = dict[Symbol, Statement]()  # parameters that a table or an index depends on
        self.values = {TIME: 0.0} | {Symbol(s.name): s.value for s in found.of("par", "equation")}
        for key, start in found.starts.items():
            self.values[Symbol(found.named[key].name)] = start.value
        self._parameters = {Symbol(s.name) for s in found.of("par")}
        self._frozen, self._table_work = frozen, 0
        self._view: View | None = None
        self._time = TIME + decimal(found.times.get("t0", 0))
        self._known, self._begun = dict[Any, Expr](), set[Statement]()
        self._filled = dict[Statement, Table]()
        self._at_start = self.evaluator()
        # XPPAUT keeps two rows of values, and `shift` counts along them.
        rows = (
            found.of("equation") + found.of("fixed"),
            found.of("par", "number", "wiener", "derived"),
        )
        self._addresses = {s: (row, place) for row in rows for place, s in enumerate(row)}

    def evaluator(self, places: Any = None) -> Evaluator:
        """At the start, or at the places of a table. Random numbers are drawn afresh."""

        def value_of(symbol: Symbol) -> Any:
            if symbol == TIME and places is not None:
                return places
            return (
                self.values[symbol] if symbol in self.values else self.chance.draw(symbol, places)
            )

        return Evaluator(value_of, self.definitions.formulas, self.tables)

    def restart(self, values: dict[Symbol, float]) -> None:
        self.values |= values
        self._at_start = self.evaluator()

    @contextmanager
    def seeing(self, view: View | None) -> Iterator[None]:
        before, self._view = self._view, view
        yield
        self._view = before

    def before_the_run(self, target: Statement, user: Statement) -> Expr | None:
        """A view for what XPPAUT works out once, when named quantities are all still 0."""
        is_early = target.kind == "derived" and user.kind == "table" and self.found.is_exact
        if target.kind not in ("equation", "fixed", "wiener", "special") and not is_early:
            return None
        if not self.found.is_exact or (user.kind == "derived" and self.found.globals):
            fix = "Remove the !." if user.kind == "derived" else "Give it a number."
            raise user.refusal(
                f"'{user.name}' is worked out once, so it cannot use t or a variable. {fix}"
            )
        value = self.values[Symbol(target.name)] if target.kind == "equation" else 0.0
        text = f"XPPAUT works this out before the run, when {target.name} is {value:g}."
        self.found.notices.add(user.line, text)
        return decimal(value)

    def once(self, statement: Statement) -> Expr:
        """A formula in the parameters alone, and in t if it is a table's."""
        time = self._time
        self._time = TIME if statement.kind == "table" else S.Zero
        with self.seeing(lambda target, _: self.before_the_run(target, statement)):
            formula = self.outside_sums(statement)
        self._time = time
        return formula

    def name(self, key: str, statement: Statement) -> Expr:
        if key in ("t", "pi"):
            return self._time if key == "t" else decimal(math.pi)
        return self._quantity(self.found.named[key], statement)

    def _quantity(self, target: Statement, user: Statement) -> Expr:
        if self._view and (seen := self._view(target, user)) is not None:
            return seen
        if target not in self._known:
            self._known[target] = self._defined(target)
        return self._known[target]

    def _defined(self, target: Statement) -> Expr:
        symbol = Symbol(target.name)
        if target.kind == "number" or symbol in self._frozen:
            return decimal(target.value)
        if target.kind == "wiener":
            return self.chance.wiener(target.name)
        if target.kind in ("par", "equation"):
            return symbol
        if target in self._begun:
            raise target.refusal(f"'{target.name}' is defined in terms of itself. Change a shift.")
        self._begun.add(target)
        if target.kind == "fixed":
            with self.seeing(None):
                return self._named(target.name, self.outside_sums(target))
        formula = self.once(target)
        drawn = self.definitions.leaves(formula) - self.values.keys()
        values = {s: decimal(self.chance.draw(s)) for s in sorted(drawn, key=str)}
        return self._named(target.name, formula.xreplace(values))

    def _named(self, name: str, formula: Expr) -> Expr:
        if formula.is_Atom:
            return formula
        self.definitions.define(Symbol(name), formula)
        return Symbol(name)

    def call(self, key: str, arguments: list[Expr], statement: Statement) -> Expr:
        if key in ("ran", "normal"):
            self.one_offs += 1
            return self.chance.number(key, *arguments)
        if (target := self.found.named.get(key)) is None:
            return applied(key, *arguments)
        if target.kind == "table":
            return self._looked_up(self.table(target), arguments[0])
        if target.kind == "special":
            if self._view and (seen := self._view(target, statement)) is not None:
                return seen
            return self._element(target, self.whole_number(arguments[0], statement))
        if (call := (key, *arguments)) in self._known and not self._view:
            return self._known[call]
        before, scope = self.one_offs, zip(target.arguments[::-1], arguments[::-1], strict=True)
        formula = self.body(target, dict(scope))
        if self._view or self.one_offs != before:
            return formula
        if all(a.is_Symbol and a.name.isidentifier() for a in arguments):
            formula = self._named(f"{target.name}({','.join(a.name for a in arguments)})", formula)
        self._known[call] = formula
        return formula

    def shifted(self, key: str, offset: int, statement: Statement) -> Expr:
        row, place = self._addresses[self.found.named[key]]
        if 0 <= place + offset < len(row):
            return self._quantity(row[place + offset], statement)
        if row[0].kind == "equation" and place + offset == -1:
            self.found.notices.add(statement.line, "a shift reaches back to t.")
            return self._time
        self.found.notices.add(
            statement.line, "a shift or a sum passes the last name, and finds 0."
        )
        return S.Zero

    def whole_number(self, formula: Expr, statement: Statement) -> int:
        leaves = self.definitions.leaves(formula)
        value = float(self._at_start(formula)) if leaves <= self._parameters else math.nan
        if not abs(value) < 1e15:
            raise statement.refusal(
                "A shift, the ends of a sum and the index of a special must be finite, and cannot "
                "change during a run. Use numbers and parameters."
            )
        self.shaping |= dict.fromkeys(leaves, statement)
        return int(value)

    def starts_at_zero(self, divisor: Expr, dividend: list[Expr]) -> bool:
        leaves = self.definitions.leaves(divisor)
        if not leaves or not all(leaf in self.values for leaf in leaves) or self._view:
            return False
        if self._at_start(divisor) != 0:
            return False
        # A 0/0 in one variable may have a limit, which the equations will find. That must win.
        variables = {Symbol(str(s.name)) for s in self.found.of("equation")}
        above = frozenset[Symbol]().union(*map(self.definitions.leaves, dividend))
        if any(part.is_Function for part in self.definitions.nodes([divisor])):
            return False
        return len(leaves & variables) > 1 or bool(above & variables and not above & leaves)

    def table(self, statement: Statement) -> Table:
        table = statement.table
        assert table is not None
        if statement.tree is None:
            return table
        if statement not in self._filled:
            if statement in self._begun:
                raise statement.refusal(f"'{statement.name}' is defined in terms of itself.")
            self._begun.add(statement)
            formula, count = self.once(statement), len(table.values)
            self._table_work += count * sum(1 for _ in self.definitions.nodes([formula]))
            if self._table_work > MOST_TABLE_WORK:
                raise statement.refusal(
                    f"Filling the tables passes the limit of {MOST_TABLE_WORK:,} operations here. "
                    "Use fewer points."
                )
            places = table.low + (table.high - table.low) / (count - 1) * np.arange(count)
            values = self.evaluator(places)(formula) + np.zeros(count)
            if not np.isfinite(values).all():
                where = places[~np.isfinite(values)][0]
                raise statement.refusal(
                    f"The table is not finite at {where:g}. Change its formula."
                )
            if self.found.tables_follow:
                used = self.definitions.leaves(formula) & self._parameters
                self.shaping |= dict.fromkeys(used, statement)
            self._filled[statement] = replace(table, values=values)
        return self._filled[statement]

    def _looked_up(self, table: Table, place: Expr) -> Expr:
        if place.is_Number:
            with np.errstate(all="ignore"):
                if not math.isfinite(value := looked_up(table, float(place))):
                    raise OverflowError
            return decimal(value)
        if table not in self.tables:
            self.tables.append(table)
        return lookup(S(self.tables.index(table)), place)

    def _element(self, statement: Statement, j: int) -> Expr:
        if (statement, j) in self._known:
            return self._known[statement, j]
        special = described(statement)
        if not 0 <= j < special.count_:
            return S.Zero
        tables = [self.table(self.found.named[name]).values for name in special.tables]
        if min(map(len, tables)) < special.needed:
            raise statement.refusal(f"This needs tables of {special.needed:,} points. Add some.")
        weights, offsets = special.terms(j, tables)
        self.spend(2 * len(weights), statement)
        with self.seeing(None):
            terms = [self.shifted(special.first, offset, statement) for offset in offsets.tolist()]
            if special.function:
                own = self.shifted(special.second, j, statement)
                terms = [self.call(special.function, [term, own], statement) for term in terms]
        total = Add(*(decimal(w) * term for w, term in zip(weights, terms, strict=True)))
        formula = self._named(f"{statement.name}({j})", self.checked(total, statement))
        return self._known.setdefault((statement, j), formula)
