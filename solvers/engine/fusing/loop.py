"""One compiled function that steps all lanes until the monitor has something to look at."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import NamedTuple

from llvmlite import ir

from solvers.core.arrays import Ints
from solvers.engine.compiling.codegen import outputs_for
from solvers.engine.compiling.formulas import FormulaEmitter, tables_of
from solvers.engine.compiling.machine import INDEX, NUMBERS, Grid, machine_code
from solvers.engine.compiling.vectormath import (
    WIDTH,
    constant,
    in_all_lanes,
    multiply_add,
    spread,
    within,
)
from solvers.engine.fusing.step import FusedStep, Registers
from solvers.engine.rows import ABREAST
from solvers.engine.stepping.program import assemble, held_variables
from solvers.engine.stepping.spikes import BEFORE, QUIET_HIGH, QUIET_LOW
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model

# The arguments, in the order in which `fusion.take_quiet_steps` passes them.
_GRIDS = ("own", "shared", "traces", "memory", "low", "high", "weights", "least", "most")
_COUNTS = ("first", "last", "step", "last_step")
_SIGNATURE = ir.FunctionType(
    INDEX,
    [NUMBERS, INDEX] * len(_GRIDS)
    + [INDEX.as_pointer(), INDEX]
    + [INDEX] * len(_COUNTS)
    + [ir.DoubleType()],
)


class Layout(NamedTuple):
    """Where the lanes' numbers lie, as far as the code depends on it."""

    own_rows: tuple[tuple[int, int], ...]  # a work row, and its row in the lanes' own array
    is_one_pack: bool
    shares_bounds: bool
    traces: int  # variables of the first lane
    sums: int


def compile_loop(model: Model, method: Method, layout: Layout) -> Ints:
    """The function's address, alone in an array that keeps it alive."""
    equations, scheme = model.equations, scheme_for(model, method)
    outputs, held = outputs_for(
        equations, scheme.groups, scheme.forms, held_variables(model, method)
    )
    module, tables = ir.Module(), tables_of(equations)
    groups = [FormulaEmitter(equations, group, held, tables, inline=True) for group in outputs]
    loop = _Loop(ir.Function(module, _SIGNATURE, "steps"), model, layout)
    loop.emit(FusedStep(loop.builder, assemble(model, method), groups, loop.h))
    return machine_code(module, ["steps"], tables, optimise=True)


class _Loop:
    def __init__(self, function: ir.Function, model: Model, layout: Layout) -> None:
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self._layout, self._places = layout, dict(layout.own_rows)
        self._variables, self._watch = len(model.names), model.index(model.watch)
        *arrays, self._eventful, _, self._first, self._last, self._step, self._end, h = (
            function.args
        )
        self._grids = {}
        for name, start, lanes in zip(_GRIDS, arrays[::2], arrays[1::2], strict=True):
            start.add_attribute("noalias")  # so that what no step changes can leave the loop
            is_known = layout.is_one_pack and name != "traces"
            self._grids[name] = Grid(builder, start, INDEX(WIDTH) if is_known else lanes)
        if layout.is_one_pack:
            self._first, self._last = INDEX(0), INDEX(WIDTH)
        self.h = spread(builder, h)
        self._found = builder.alloca(INDEX)

    def emit(self, step: FusedStep) -> None:
        builder, abreast = self.builder, 1 if self._layout.is_one_pack else ABREAST
        builder.store(INDEX(0), self._found)
        with self._counting(self._step, self._end, 1) as number:
            reached = builder.add(number, INDEX(1))
            with self._counting(self._first, self._last, abreast * WIDTH) as first:
                self._advance(step, [builder.add(first, INDEX(k * WIDTH)) for k in range(abreast)])
            for i in range(self._layout.traces):
                value = builder.load(self._grids["own"].item(i, INDEX(0)))
                builder.store(value, self._grids["traces"].item(i, reached))
            is_eventful = builder.icmp_signed(">", builder.load(self._found), INDEX(0))
            with builder.if_then(is_eventful, likely=False):
                self._finish(reached)
        self._finish(self._end)

    @contextmanager
    def _counting(self, first: ir.Value, last: ir.Value, stride: int) -> Iterator[ir.Value]:
        """The body runs at least once."""
        builder = self.builder
        entry, body = builder.block, builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        count = builder.phi(INDEX)
        yield count
        following, end = builder.add(count, INDEX(stride)), builder.append_basic_block()
        count.add_incoming(first, entry)
        count.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, last), body, end)
        builder.position_at_end(end)

    def _advance(self, step: FusedStep, lanes: list[ir.Value]) -> None:
        builder, memory = self.builder, self._grids["memory"]
        packs = [Registers(partial(self._read, lane), partial(self._keep, lane)) for lane in lanes]
        step.emit(packs)
        is_quiet = in_all_lanes(builder, reduce(builder.and_, map(self._is_quiet, lanes, packs)))
        with builder.if_else(is_quiet, likely=True) as (quiet, eventful):
            with quiet:
                for lane, rows in zip(lanes, packs, strict=True):
                    memory.store(BEFORE, lane, rows[self._watch])
            with eventful:
                for lane in lanes:
                    self._list(lane)

    def _read(self, lane: ir.Value, row: int) -> ir.Value:
        if row in self._places:
            return self._grids["own"].load(self._places[row], lane)
        return self._grids["shared"].load(row, INDEX(0))

    def _keep(self, lane: ir.Value, row: int, value: ir.Value) -> None:
        if row in self._places:
            self._grids["own"].store(self._places[row], lane, value)

    def _is_quiet(self, lane: ir.Value, rows: Registers) -> ir.Value:
        """The test with which `monitor.observe` begins."""
        builder, grids, size = self.builder, self._grids, self._variables
        at = INDEX(0) if self._layout.shares_bounds else lane
        bands = [
            (rows[self._watch], *(grids["memory"].load(k, lane) for k in (QUIET_LOW, QUIET_HIGH)))
        ]
        bands += [
            (rows[i], grids["low"].load(i, at), grids["high"].load(i, at)) for i in range(size)
        ]
        for k in range(self._layout.sums):
            total = constant(0)
            for i in range(size):
                total = multiply_add(
                    builder, grids["weights"].load(k * size + i, at), rows[i], total
                )
            bands.append((total, grids["least"].load(k, at), grids["most"].load(k, at)))
        return reduce(builder.and_, (within(builder, *band) for band in bands))

    def _list(self, lane: ir.Value) -> None:
        found = self.builder.load(self._found)
        self.builder.store(lane, self.builder.gep(self._eventful, [found]))
        self.builder.store(self.builder.add(found, INDEX(1)), self._found)

    def _finish(self, reached: ir.Value) -> None:
        self._list(INDEX(-1))
        self.builder.ret(reached)
