"""Cut a step into passes over the cells, and find which rows must be kept between them.

Cells go through a pass one tile at a time, in a work array that stays in the nearest cache. Only
the rows that a later pass reads are kept for every cell, in the store. A new pass begins wherever
cells need one another's newest values.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Ints
from solvers.engine.rows import Rows
from solvers.engine.stepping.program import (
    COPY,
    COUPLED,
    DECAY,
    EVALUATE,
    EVERY_STEP,
    FLOW,
    GATHER,
    assemble,
)
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model

FIRST, LAST, GATHERS_FROM, FETCHES, KEEPS, END = range(6)


class Passes(NamedTuple):
    table: Ints  # for each: its instructions, the store's row to gather from or −1, and its moves
    moves: Ints  # pairs of a work row and a store row
    rows: Ints  # the work row of each row of the store. The state comes first.


@lru_cache(maxsize=64)
def passes_of(model: Model, method: Method, own_constants: tuple[int, ...]) -> Passes:
    """`own_constants` are the positions of those that differ from cell to cell."""
    lines, layout = assemble(model, method).instructions, Rows(model.equations)
    groups = scheme_for(model, method).groups
    own_rows = {layout.constants + position for position in own_constants}
    cuts = [int(cut) for cut in np.flatnonzero(lines["operation"] == GATHER)]
    spans = [
        (cut + 1, end)
        for cut, end in zip([-1, *cuts], [*cuts, len(lines)], strict=True)
        if end > cut + 1
    ]
    traffic = [_traffic(model, groups, lines[first:last], own_rows) for first, last in spans]
    sources = {int(lines[cut]["read"]) + i for cut in cuts for i in range(layout.variables)}
    kept = sorted(own_rows.union(range(layout.variables), sources, *(read for read, _ in traffic)))

    table, moves = [], list[tuple[int, int]]()
    for (first, last), (read, written) in zip(spans, traffic, strict=True):
        entry = [first, last, kept.index(lines[first - 1]["read"]) if first else -1]
        for rows in (read, written.intersection(kept)):
            entry.append(len(moves))
            moves += [(row, kept.index(row)) for row in sorted(rows)]
        table.append([*entry, len(moves)])
    return Passes(np.array(table), np.array(moves), np.array(kept))


@lru_cache(maxsize=64)
def carried_rows(model: Model, method: Method) -> tuple[int, ...]:
    """The state's, and those that a step with no sums over cells may take from the one before."""
    lines, groups = assemble(model, method).instructions, scheme_for(model, method).groups
    return tuple(sorted(_traffic(model, groups, lines, set())[0].union(range(len(model.names)))))


def _traffic(
    model: Model, groups: Sequence[Sequence[int]], lines: NDArray[np.void], own_rows: set[int]
) -> tuple[set[int], set[int]]:
    """The rows that these instructions read before they write them, and those that they write."""
    layout = Rows(model.equations)
    inherited, written, certain = set[int](), set[int](), set[int]()
    constant_rows = {c.name: layout.constants + i for i, c in enumerate(model.constants)}
    is_coupled = any(line["operation"] == COUPLED for line in lines)
    for line in lines:
        is_certain = line["needed_from"] == EVERY_STEP
        if line["operation"] in (COPY, DECAY):
            reads, writes, is_certain = {line["read"], line["origin"]}, {line["target"]}, True
        elif line["operation"] == COUPLED:
            reads = writes = set(range(layout.variables))
        elif line["operation"] == EVALUATE:
            block = groups[line["block"]]
            names = frozenset[str]().union(*(model.equations.needs[i] for i in block))
            names |= {model.names[i] for i in block if is_coupled}
            reads = {line["read"] + i for i, name in enumerate(model.names) if name in names}
            reads |= {constant_rows.get(name, -1) for name in names} & own_rows
            writes = {row + i for row in (layout.a, layout.b) for i in block}
        else:
            reads, writes = {line[row] for row in ("read", "origin", "a", "b")}, {line["target"]}
            if line["operation"] == FLOW:
                terms = {line["terms"], line["terms"] + 1}
                reads, writes = reads | (set() if is_certain else terms), writes | terms
        inherited |= reads - certain
        written |= writes
        certain |= writes if is_certain else set()
    return set(map(int, inherited)), set(map(int, written))
