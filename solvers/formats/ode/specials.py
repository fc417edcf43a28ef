"""The statement `special`: sums over an array of quantities, with a table of weights."""

import re
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.formats.ode.digits import leading_integer
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement

# The arguments of conv, sparse and mmult, which XPPAUT knows by their first four letters.
# A form with an f in front takes two more: the array that receives, and a function of both.
_ARGUMENTS = {
    "conv": ("ends", "count", "reach", "weights", "first"),
    "spar": ("count", "inputs", "weights", "indices", "first"),
    "mmul": ("inputs", "count", "weights", "first"),
}
_STATEMENT = re.compile(r"(?P<name>[^=]++)=\s*+(?P<word>\w++)\s*+\((?P<arguments>[^()]*+)\)")
_NOWHERE = -1  # the offset of a term that is left out
_MAX_OFFSET = 1e9  # beyond any array, and small enough for an integer
_MAX_SHOWN_WORD = 20  # characters in a message


class Special(NamedTuple):
    """Element j is the sum of weight × first[i], or of weight × function(first[i], second[j])."""

    form: str  # conv, spar or mmul
    ends: str  # of a convolution: even, zero or periodic, by its first letter
    count_: int  # of elements
    inputs: int  # of each element; for a convolution, how far it reaches to either side
    tables: tuple[str, ...]  # the weights, and for a sparse sum the indices
    first: str
    second: str
    function: str

    @property
    def needed(self) -> int:
        """Return the number of points that each table must have."""
        return 2 * self.inputs + 1 if self.form == "conv" else self.inputs * self.count_

    def terms(self, j: int, tables: list[Floats]) -> tuple[Floats, Ints]:
        """Return element j's weights other than 0, and how far their quantities lie from `first`."""
        row = slice(j * self.inputs, (j + 1) * self.inputs)
        if self.form == "mmul":
            weights = tables[0][row]
            offsets = np.arange(self.inputs)
        elif self.form == "spar":
            weights = tables[0][row]
            offsets = tables[1][row].clip(_NOWHERE, _MAX_OFFSET).astype(int)
        else:
            weights = tables[0][: self.needed]
            offsets = self._within_ends(j + np.arange(-self.inputs, self.inputs + 1))
        kept = (weights != 0) & (offsets >= 0)
        return weights[kept], offsets[kept]

    def _within_ends(self, offsets: Ints) -> Ints:
        """Wrap, mirror or drop a convolution's offsets that pass the ends of the array."""
        size = self.count_
        if self.ends == "p":
            return offsets % size
        if self.ends == "e":
            distances = np.abs(offsets)
            mirrored = np.where(distances < size, distances, np.abs(2 * size - 2 - distances))
            return np.where(distances < 2 * size, mirrored, _NOWHERE)
        return np.where(offsets < size, offsets, _NOWHERE)


def special_of(line: Line, begin: int, end: int) -> Statement:
    """Return the statement, whose `arguments` are its word, such as fconv, and that word's own."""
    parts = _STATEMENT.match(line.text, begin, end)
    if not parts:
        raise line.error(begin, "Write special name=conv(…), sparse(…) or mmult(…).")
    word = parts["word"].lower()
    if _form(word) not in _ARGUMENTS:
        raise unsupported(line, parts.start("word"), parts["word"], "that kind of special sum")
    arguments = "".join(parts["arguments"].lower().split()).split(",")
    name = parts["name"].strip()
    statement = Statement("special", name, line, begin, arguments=(word, *arguments))
    parse_special(statement)  # which checks the arguments
    return statement


def parse_special(statement: Statement) -> Special:
    """Return the meaning of a special statement's arguments."""
    word, *values = statement.arguments
    has_function = word.startswith("f")
    names = list(_ARGUMENTS[_form(word)])
    if has_function:
        names += ["second", "function"]
    misuse = statement.error(f"Write {word[:_MAX_SHOWN_WORD]}({','.join(names)}).")
    if len(values) != len(names):
        raise misuse
    given = dict(zip(names, values, strict=True))
    special = Special(
        form=_form(word),
        ends=given.get("ends", "zero")[:1],
        count_=leading_integer(given["count"]),
        inputs=leading_integer(given["reach"] if "reach" in given else given["inputs"]),
        tables=tuple(given[name] for name in ("weights", "indices") if name in given),
        first=given["first"],
        second=given.get("second", ""),
        function=given.get("function", ""),
    )
    if special.count_ < 1 or special.inputs < 1 or special.ends not in ("e", "p", "z", "0"):
        raise misuse
    if has_function and not (special.second and special.function):
        raise misuse
    return special


def _form(word: str) -> str:
    return word.removeprefix("f")[:4]
