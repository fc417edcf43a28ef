"""Cut a step into passes over the cells, and find which rows must be kept between them.

Cells go through a pass one tile at a time, in a work array that stays in the nearest cache. Only
the rows that a later pass reads are kept for every cell, in an array called the store. A new pass
begins wherever cells need one another's newest values, which is at each GATHER of the program.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Ints
from solvers.engine.rows import Rows
from solvers.engine.stepping.instructions import GATHER, Instruction, listing_of
from solvers.engine.stepping.program import assemble
from solvers.engine.stepping.traffic import traffic_of
from solvers.methods.families import Method
from solvers.system.model import Model

NO_GATHER = -1


class _Pass(NamedTuple):
    first: int  # its instructions are those from `first` up to `last`
    last: int
    gathers_from: int  # the store's first row of the state that is summed before it, or NO_GATHER
    # In the lists of copied rows, it fetches those from `fetches` up to `keeps` from the store, and
    # afterwards puts those from `keeps` up to `end` back.
    fetches: int
    keeps: int
    end: int


_PASS_RECORD = np.dtype([(name, np.int64) for name in _Pass._fields])


class Passes(NamedTuple):
    table: NDArray[np.void]  # a record with the fields of `_Pass` for each pass
    copied_work_rows: Ints
    copied_store_rows: Ints  # the same rows, by their places in the store
    rows: Ints  # the work row of each row of the store. The state comes first.


@lru_cache(maxsize=64)
def passes_of(model: Model, method: Method, own_constants: tuple[int, ...]) -> Passes:
    """Plan the passes. `own_constants` are the positions of those that differ between cells."""
    listing = listing_of(assemble(model, method))
    rows = Rows(model.equations)
    constant_rows = {rows.constants + position for position in own_constants}
    spans = _spans_between_gathers(listing)
    traffics = [traffic_of(model, method, listing[span], constant_rows) for span in spans]

    kept = constant_rows.union(range(rows.variables))
    for traffic in traffics:
        kept |= traffic.read
    for instruction in listing:
        if instruction.operation == GATHER:
            kept.update(range(instruction.read, instruction.read + rows.variables))
    stored = sorted(kept)

    table = []
    copied: list[int] = []
    for span, traffic in zip(spans, traffics, strict=True):
        gathers_from = NO_GATHER
        if span.start > 0:
            gathers_from = stored.index(listing[span.start - 1].read)
        fetches = len(copied)
        copied += sorted(traffic.read)
        keeps = len(copied)
        copied += sorted(traffic.written & kept)
        table.append(_Pass(span.start, span.stop, gathers_from, fetches, keeps, len(copied)))
    return Passes(
        table=np.array(table, _PASS_RECORD),
        copied_work_rows=np.array(copied),
        copied_store_rows=np.searchsorted(stored, copied),
        rows=np.array(stored),
    )


def _spans_between_gathers(listing: list[Instruction]) -> list[slice]:
    gathers = [number for number, each in enumerate(listing) if each.operation == GATHER]
    spans = []
    start = 0
    for stop in [*gathers, len(listing)]:
        if stop > start:
            spans.append(slice(start, stop))
        start = stop + 1
    return spans
