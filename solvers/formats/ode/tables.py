"""The statement `table`, and the file of numbers that it may name."""

import re

import numpy as np

from solvers.core.checks import quoted
from solvers.formats.ode.digits import NUMBER, leading_integer, leading_number, read_as
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement, Statements
from solvers.formats.source import Source
from solvers.system.extras import Table

MOST_POINTS = 1_000_000  # of all tables
_FORMULA = re.compile(r"(\S++) ++% ++(\S++) ++(\S++) ++(\S++) ++(\S.*)")
_FILE = re.compile(r'(\S++) ++(?:"([^"]++)"|([^ %]\S*+))')


def table_of(line: Line, begin: int, end: int, source: Source, found: Statements) -> Statement:
    if parts := _FORMULA.match(line.text, begin, end):
        statement = Statement("table", parts[1], line, begin, parts.span(5))
        statement.table = _empty(statement, parts[2], parts[3], parts[4], found)
        return statement
    if not (parts := _FILE.match(line.text, begin, end)):
        raise line.error(begin, "Write table name % points low high formula, or table name file.")
    if (name := parts[2] or parts[3]).startswith("@"):
        raise unsupported(line, begin, "table @", "tables of two arguments")
    statement = Statement("table", parts[1], line, begin)
    statement.table = _from_file(statement, name, source.file(name).text, found)
    return statement


def _empty(statement: Statement, count: str, low: str, high: str, found: Statements) -> Table:
    line, points = statement.line, leading_integer(count)
    ends = [leading_number(line, statement.position, text) for text in (low, high)]
    if points < 2 or not 0 < ends[1] - ends[0] < np.inf:
        raise statement.error("A table needs at least 2 points, and a low end below its high end.")
    for text, value in zip((count, low, high), (points, *ends), strict=True):
        if not NUMBER.fullmatch(text) or float(text) != value:
            if not found.is_exact:
                raise statement.error(f"{quoted(text)} is not a plain number. Write one.")
            found.notices.add(line, read_as(text, f"{value:g}"))
    found.table_points += points
    if found.table_points > MOST_POINTS:
        raise statement.refusal(
            f"The tables pass the limit of {MOST_POINTS:,} points here. Use fewer points."
        )
    return Table(np.zeros(points), ends[0], ends[1])


def _from_file(statement: Statement, name: str, text: str, found: Statements) -> Table:
    """A number to a line: the count, the two ends, and the values."""
    count, low, high, *rows = [*(row.strip() for row in text.rstrip().split("\n")), "", ""]
    if count.startswith("s"):
        raise unsupported(statement.line, statement.position, name, "tables of splines")
    heading = (re.split(r"\s", row)[0] for row in (count.removeprefix("i").lstrip(), low, high))
    table = _empty(statement, next(heading), next(heading), next(heading), found)
    if len(rows) - 2 < len(table.values):
        raise statement.refusal(
            f"The file {quoted(name)} has fewer than the {len(table.values):,} values that its "
            "first line promises. Give each value a line of its own."
        )
    for number, row in enumerate(rows[: len(table.values)]):
        table.values[number] = value = leading_number(statement.line, statement.position, row)
        if not NUMBER.fullmatch(row):
            found.notices.add(Line("", number + 4, (0,), name), read_as(row, f"{value:g}"))
    return Table(table.values, table.low, table.high, is_stepped=count.startswith("i"))
