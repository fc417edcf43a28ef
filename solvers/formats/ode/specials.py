"""The statement `special`: sums over an array of quantities, with a table of weights."""

import re
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.formats.ode.digits import leading_integer
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement

# A form with an f in front takes two more: the array that receives, and a function of both.
_USAGE = {
    "conv": "ends,count,reach,weights,first",
    "spar": "count,inputs,weights,indices,first",
    "mmul": "inputs,count,weights,first",
}
_FORM = re.compile(r"([^=]++)=\s*+(\w++)\s*+\(([^()]*+)\)")


class Special(NamedTuple):
    """Element j is the sum of weight × first[i], or of weight × function(first[i], second[j])."""

    form: str
    ends: str  # of a convolution: even, zero or periodic, by its first letter
    count_: int
    inputs: int
    tables: tuple[str, ...]
    first: str
    second: str
    function: str

    @property
    def needed(self) -> int:
        """Points in each table."""
        return 2 * self.inputs + 1 if self.form == "conv" else self.inputs * self.count_

    def terms(self, j: int, tables: list[Floats]) -> tuple[Floats, Ints]:
        """The weights that are not 0, and how far their quantities lie from the first."""
        size, row = self.count_, slice(j * self.inputs, (j + 1) * self.inputs)
        if self.form == "mmul":
            weights, places = tables[0][row], np.arange(self.inputs)
        elif self.form == "spar":
            weights, places = tables[0][row], tables[1][row].clip(-1, 1e9).astype(int)
        else:
            weights, places = tables[0][: self.needed], j + np.arange(-self.inputs, self.inputs + 1)
            if self.ends == "p":
                places %= size
            elif self.ends == "e":
                far = np.abs(places)
                mirrored = np.where(far < size, far, np.abs(2 * size - 2 - far))
                places = np.where(far < 2 * size, mirrored, -1)
            else:
                places[places >= size] = -1
        kept = (weights != 0) & (places >= 0)
        return weights[kept], places[kept]


def special_of(line: Line, begin: int, end: int) -> Statement:
    if not (parts := _FORM.match(line.text, begin, end)):
        raise line.error(begin, "Write special name=conv(…), sparse(…) or mmult(…).")
    if parts[2].lower().removeprefix("f")[:4] not in _USAGE:
        raise unsupported(line, parts.start(2), parts[2], "that kind of special sum")
    words = [parts[2].lower(), *"".join(parts[3].lower().split()).split(",")]
    statement = Statement("special", parts[1].strip(), line, begin, arguments=tuple(words))
    described(statement)
    return statement


def described(statement: Statement) -> Special:
    word, *given = statement.arguments
    form = word.removeprefix("f")[:4]
    names = (_USAGE[form] + ",second,function" * word.startswith("f")).split(",")
    usage = statement.error(f"Write {word[:20]}({','.join(names)}).")
    if len(given) != len(names):
        raise usage
    part = dict(zip(names, given, strict=True))
    count, inputs = map(leading_integer, (part["count"], part.get("inputs", part.get("reach", ""))))
    ends = part.get("ends", "z")[:1]
    if min(count, inputs) < 1 or ends not in ("e", "p", "z", "0"):
        raise usage
    tables = tuple(part[name] for name in ("weights", "indices") if name in part)
    second, function = part.get("second", ""), part.get("function", "")
    if word.startswith("f") and not (second and function):
        raise usage
    return Special(form, ends, count, inputs, tables, part["first"], second, function)
