"""The statement `table`, and the file of numbers that it may name."""

import re
from dataclasses import replace

import numpy as np

from solvers.core.checks import quoted
from solvers.formats.ode.digits import NUMBER, leading_integer, leading_number, read_as
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement, Statements
from solvers.formats.source import Source
from solvers.system.extras import Table

_MAX_POINTS = 1_000_000  # of all tables together, which keeps them to 8 MB
_HEADING_LINES = 3  # of a table's file: the count of values, the low end and the high end
_WITH_FORMULA = re.compile(
    r"(?P<name>\S++) ++% ++(?P<count>\S++) ++(?P<low>\S++) ++(?P<high>\S++) ++(?P<formula>\S.*)"
)
_WITH_FILE = re.compile(r'(?P<name>\S++) ++(?:"(?P<quoted>[^"]++)"|(?P<bare>[^ %]\S*+))')


def table_of(line: Line, begin: int, end: int, source: Source, found: Statements) -> Statement:
    """Reads what follows the word `table`. A table with a formula is filled in later."""
    parts = _WITH_FORMULA.match(line.text, begin, end)
    if parts:
        statement = Statement("table", parts["name"], line, begin, parts.span("formula"))
        statement.table = _empty(statement, parts["count"], parts["low"], parts["high"], found)
        return statement
    parts = _WITH_FILE.match(line.text, begin, end)
    if not parts:
        raise line.error(begin, "Write table name % points low high formula, or table name file.")
    file_name = parts["quoted"] or parts["bare"]
    if file_name.startswith("@"):
        raise unsupported(line, begin, "table @", "tables of two arguments")
    statement = Statement("table", parts["name"], line, begin)
    statement.table = _from_file(statement, file_name, source.file(file_name).text, found)
    return statement


def _empty(
    statement: Statement, count_text: str, low_text: str, high_text: str, found: Statements
) -> Table:
    """A table of zeros with this size and these ends, once they are checked."""
    line = statement.line
    count = leading_integer(count_text)
    low = leading_number(line, statement.position, low_text)
    high = leading_number(line, statement.position, high_text)
    if count < 2 or not 0 < high - low < np.inf:
        raise statement.error("A table needs at least 2 points, and a low end below its high end.")
    for text, value in ((count_text, count), (low_text, low), (high_text, high)):
        if not NUMBER.fullmatch(text) or float(text) != value:
            if not found.is_exact:
                raise statement.error(f"{quoted(text)} is not a plain number. Write one.")
            found.notices.add(line, read_as(text, f"{value:g}"))
    found.table_points += count
    if found.table_points > _MAX_POINTS:
        raise statement.refusal(
            f"The tables pass the limit of {_MAX_POINTS:,} points here. Use fewer points."
        )
    return Table(np.zeros(count), low, high)


def _from_file(statement: Statement, name: str, text: str, found: Statements) -> Table:
    """Reads a file with a number to a line: the count, the two ends, and the values.

    An i before the count makes the table stepped, and an s would make it a spline.
    """
    lines = [line.strip() for line in text.rstrip().split("\n")]
    count, low, high = [*lines, "", ""][:_HEADING_LINES]  # a line that is missing reads as empty
    rows = lines[_HEADING_LINES:]
    if count.startswith("s"):
        raise unsupported(statement.line, statement.position, name, "tables of splines")
    is_stepped = count.startswith("i")
    count = count.removeprefix("i")
    table = _empty(statement, _first_word(count), _first_word(low), _first_word(high), found)
    if len(rows) < len(table.values):
        raise statement.refusal(
            f"The file {quoted(name)} has fewer than the {len(table.values):,} values that its "
            "first line promises. Give each value a line of its own."
        )
    for i, row in enumerate(rows[: len(table.values)]):
        value = leading_number(statement.line, statement.position, row)
        table.values[i] = value
        if not NUMBER.fullmatch(row):
            where = Line("", _HEADING_LINES + i + 1, (0,), name)
            found.notices.add(where, read_as(row, f"{value:g}"))
    return replace(table, is_stepped=is_stepped)


def _first_word(text: str) -> str:
    words = text.split()
    return words[0] if words else ""
