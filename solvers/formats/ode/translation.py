"""What the names in a file's formulas stand for."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sympy import Add, Expr, S, Symbol

from solvers.formats.exact import decimal
from solvers.formats.ode.formulas import Builder
from solvers.formats.ode.numeric import Evaluator, applied
from solvers.formats.ode.random_numbers import RandomNumbers
from solvers.formats.ode.specials import parse_special
from solvers.formats.ode.statements import Statement, Statements
from solvers.symbolic.functions import TIME, choose, lookup
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.system.extras import Table

# The points of all tables, times the parts of their formulas. It bounds the time to fill them.
_MAX_TABLE_WORK = 20_000_000
_MAX_WHOLE_NUMBER = 1e15  # not far beyond this, a float cannot hold every whole number

# Gives some names another meaning for a while. It takes the statement that defines a name and the
# one that uses it, and returns None for the usual meaning.
View = Callable[[Statement, Statement], Expr | None]


class _Address(NamedTuple):
    """Where XPPAUT keeps a value. It has two rows of them, and `shift` counts along a row."""

    row: list[Statement]
    place: int


class Translation(Builder):
    """Fixed quantities, elements of special sums, and calls on plain names become definitions."""

    def __init__(
        self, found: Statements, chance: RandomNumbers, frozen: Collection[Symbol]
    ) -> None:
        """Parameters in `frozen` are taken as plain numbers."""
        super().__init__(found)
        self.chance = chance
        self.tables: list[Table] = []  # those that are read during a run
        # The parameters that a table or an index depends on, each with a statement that does.
        self.shaping: dict[Symbol, Statement] = {}
        # The values of time, the parameters and the variables at the start.
        self.values = {TIME: 0.0} | {Symbol(s.name): s.value for s in found.of("par", "equation")}
        for key, start in found.starts.items():
            self.values[Symbol(found.named[key].name)] = start.value
        self._at_start = self.evaluator()

        self._parameters = {Symbol(s.name) for s in found.of("par")}
        self._frozen = frozen
        self._bounds = Enclosure(
            self.definitions, {p: Interval.at(self.values[p]) for p in self._parameters}
        )
        self._view: View | None = None
        self._time = TIME + decimal(found.times.get("t0", 0))
        self._cache: dict[Any, Expr] = {}  # of quantities, calls and elements of special sums
        self._begun: set[Statement] = set()  # to notice a definition in terms of itself
        self._filled_tables: dict[Statement, Table] = {}
        self._table_work = 0
        self._undefined: list[Expr] = []  # each mod by 0

        variables = found.of("equation") + found.of("fixed")
        constants = found.of("par", "number", "wiener", "derived")
        self._addresses = {
            statement: _Address(row, place)
            for row in (variables, constants)
            for place, statement in enumerate(row)
        }

    def evaluator(self, places: Any = None) -> Evaluator:
        """Evaluates at the start, or with t at a table's places. It draws new random numbers."""

        def value_of(symbol: Symbol) -> Any:
            if symbol == TIME and places is not None:
                return places
            if symbol in self.values:
                return self.values[symbol]
            return self.chance.draw(symbol, places)

        return Evaluator(value_of, self.definitions.formulas, self.tables)

    def restart(self, values: dict[Symbol, float]) -> None:
        """Changes some of the values at the start."""
        self.values |= values
        self._at_start = self.evaluator()

    @contextmanager
    def with_view(self, view: View | None) -> Iterator[None]:
        """Applies this view to the formulas that are built within the block."""
        before = self._view
        self._view = view
        yield
        self._view = before

    def _before_the_run(self, target: Statement, user: Statement) -> Expr | None:
        """A view for what XPPAUT works out once, when named quantities are all still 0."""
        varies = target.kind in ("equation", "fixed", "wiener", "special")
        # XPPAUT fills its tables before it works out the derived parameters.
        comes_later = target.kind == "derived" and user.kind == "table" and self.found.is_exact
        if not varies and not comes_later:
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

    def before_run(self, statement: Statement) -> Expr:
        """The formula of a statement that is worked out before the run.

        It is in the parameters alone, and in t if it is a table's.
        """
        time = self._time
        self._time = TIME if statement.kind == "table" else S.Zero
        with self.with_view(lambda target, _: self._before_the_run(target, statement)):
            formula = self.outside_sums(statement)
        self._time = time
        return formula

    def name(self, key: str, statement: Statement) -> Expr:
        if key == "t":
            return self._time
        if key == "pi":
            return decimal(math.pi)
        return self._quantity(self.found.named[key], statement)

    def _in_view(self, target: Statement, user: Statement) -> Expr | None:
        return self._view(target, user) if self._view else None

    def _quantity(self, target: Statement, user: Statement) -> Expr:
        seen = self._in_view(target, user)
        if seen is not None:
            return seen
        if target not in self._cache:
            self._cache[target] = self._defined(target)
        return self._cache[target]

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
            with self.with_view(None):
                return self._named(target.name, self.outside_sums(target))
        # What is left is a derived parameter, whose random numbers are drawn once.
        formula = self.before_run(target)
        drawn = self.definitions.leaves(formula) - self.values.keys()
        values = {s: decimal(self.chance.draw(s)) for s in sorted(drawn, key=str)}
        return self._named(target.name, formula.xreplace(values))

    def _named(self, name: str, formula: Expr) -> Expr:
        """Defines the formula under this name and returns the name, unless it is a mere atom."""
        if formula.is_Atom:
            return formula
        self.definitions.define(Symbol(name), formula)
        return Symbol(name)

    def call(self, key: str, arguments: list[Expr], statement: Statement) -> Expr:
        if key in ("ran", "normal"):
            self.one_offs += 1
            return self.chance.number(key, *arguments)
        target = self.found.named.get(key)
        if target is None:
            return self._built_in(key, arguments, statement)
        if target.kind == "table":
            return self._looked_up(self._table(target), arguments[0])
        if target.kind != "special":
            return self._user_function(target, arguments)
        seen = self._in_view(target, statement)
        if seen is not None:
            return seen
        return self._element(target, self.whole_number(arguments[0], statement))

    def _built_in(self, key: str, arguments: list[Expr], statement: Statement) -> Expr:
        """A call of one of XPPAUT's functions, whose heav is 1 where mod by 0 makes it undefined."""
        formula = applied(key, *arguments)
        if key == "mod" and (arguments[1] == 0 or self.stays_zero(arguments[1])):
            text = "this is a mod by 0, which has no value. XPPAUT's heav of it is 1."
            self.found.notices.add(statement.line, text)
            self._undefined.append(formula)
        if key == "heav" and any(self.definitions.contains(formula, x) for x in self._undefined):
            return choose(applied("<", arguments[0], S.Zero), S.Zero, S.One)
        return formula

    def _user_function(self, function: Statement, arguments: list[Expr]) -> Expr:
        """The function's body with these arguments. It is kept if it would be the same again."""
        call = (function, *arguments)
        if call in self._cache and not self._view:
            return self._cache[call]
        scope: dict[str, Expr] = {}
        for name, argument in zip(function.arguments, arguments, strict=True):
            scope.setdefault(name, argument)  # of two arguments with one name, the first counts
        one_offs_before = self.one_offs
        formula = self.body(function, scope)
        if self._view or self.one_offs != one_offs_before:
            return formula
        if all(argument.is_Symbol and argument.name.isidentifier() for argument in arguments):
            names = ",".join(argument.name for argument in arguments)
            formula = self._named(f"{function.name}({names})", formula)
        self._cache[call] = formula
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
        if not abs(value) < _MAX_WHOLE_NUMBER:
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
        if any(part.is_Function for part in self.definitions.nodes([divisor])):
            return False
        variables = {Symbol(s.name) for s in self.found.of("equation")}
        above = frozenset[Symbol]().union(*map(self.definitions.leaves, dividend))
        has_zero = any(self.values[parameter] == 0 for parameter in leaves & self._parameters)
        is_plain = not any(part.is_Function for part in self.definitions.nodes(dividend))
        if has_zero and is_plain and above & variables:
            return True  # as in x/(x+k); limits are found only if they hold for any parameters
        # A 0/0 in one variable may have a limit, which the equations will find. That must win.
        if len(leaves & variables) > 1:
            return True
        return bool(above & variables) and not above & leaves

    def stays_zero(self, divisor: Expr) -> bool:
        if self.definitions.leaves(divisor).isdisjoint(self._parameters):
            return False
        if any(part.is_Function for part in self.definitions.nodes([divisor])):
            return False  # as in a rate's 0/0 under a clamp, whose limit the equations will find
        low, high = self._bounds(divisor)
        return bool(low == high == 0)

    def _table(self, statement: Statement) -> Table:
        """The statement's table, which is filled from its formula when first needed."""
        assert statement.table is not None
        if statement.tree is None:
            return statement.table
        if statement not in self._filled_tables:
            self._filled_tables[statement] = self._filled(statement, statement.table)
        return self._filled_tables[statement]

    def _filled(self, statement: Statement, empty: Table) -> Table:
        if statement in self._begun:
            raise statement.refusal(f"'{statement.name}' is defined in terms of itself.")
        self._begun.add(statement)
        formula = self.before_run(statement)
        count = len(empty.values)
        self._table_work += count * sum(1 for _ in self.definitions.nodes([formula]))
        if self._table_work > _MAX_TABLE_WORK:
            raise statement.refusal(
                f"Filling the tables passes the limit of {_MAX_TABLE_WORK:,} operations here. "
                "Use fewer points."
            )
        places = empty.low + (empty.high - empty.low) / (count - 1) * np.arange(count)
        values = self.evaluator(places)(formula) + np.zeros(count)  # a constant fills it too
        if not np.isfinite(values).all():
            where = places[~np.isfinite(values)][0]
            raise statement.refusal(f"The table is not finite at {where:g}. Change its formula.")
        if self.found.tables_follow:
            used = self.definitions.leaves(formula) & self._parameters
            self.shaping |= dict.fromkeys(used, statement)
        return replace(empty, values=values)

    def _looked_up(self, table: Table, x: Expr) -> Expr:
        if x.is_Number:
            with np.errstate(all="ignore"):
                return decimal(table.value(float(x)))
        if table not in self.tables:
            self.tables.append(table)
        return lookup(S(self.tables.index(table)), x)

    def _element(self, statement: Statement, j: int) -> Expr:
        """Element j of a special sum, which is 0 outside its range."""
        if (statement, j) in self._cache:
            return self._cache[statement, j]
        special = parse_special(statement)
        if not 0 <= j < special.count_:
            return S.Zero
        tables = [self._table(self.found.named[name]).values for name in special.tables]
        if min(map(len, tables)) < special.needed:
            raise statement.refusal(f"This needs tables of {special.needed:,} points. Add some.")
        weights, offsets = special.terms(j, tables)
        self.spend(2 * len(weights), statement)  # a weight and a quantity for each term
        with self.with_view(None):
            terms = [self.shifted(special.first, offset, statement) for offset in offsets.tolist()]
            if special.function:
                own = self.shifted(special.second, j, statement)
                terms = [self.call(special.function, [term, own], statement) for term in terms]
        total = Add(*(decimal(w) * term for w, term in zip(weights, terms, strict=True)))
        formula = self._named(f"{statement.name}({j})", self.checked(total, statement))
        return self._cache.setdefault((statement, j), formula)
