"""One compiled function that steps all lanes until the monitor has something to look at.

In Python it would read:

    for step in range(first_step, last_step):
        for pack in range(first_lane, last_lane, WIDTH):
            take the step
            if the pack is not quiet, add it to `eventful`
        write the traces
        if eventful:
            return step + 1
    return last_step
"""

from functools import partial, reduce
from typing import NamedTuple

from llvmlite import ir

from solvers.core.arrays import Ints
from solvers.engine.compiling.codegen import coefficient_outputs, held_by_row
from solvers.engine.compiling.formulas import FormulaEmitter, tables_of
from solvers.engine.compiling.machine import INDEX, NUMBERS, Grid, for_range, machine_code
from solvers.engine.compiling.vectormath import (
    WIDTH,
    constant,
    in_all_lanes,
    multiply_add,
    spread,
    within,
)
from solvers.engine.fusing.step import FusedStep, Registers
from solvers.engine.rows import INTERLEAVED_PACKS
from solvers.engine.stepping.instructions import Program
from solvers.engine.stepping.program import assemble
from solvers.engine.stepping.reuse import held_variables
from solvers.engine.stepping.spikes import BEFORE, QUIET_HIGH, QUIET_LOW
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model

END_OF_LIST = -1  # follows the last of the eventful packs


class Layout(NamedTuple):
    """Where the lanes' numbers lie, as far as the code depends on it."""

    own_rows: tuple[tuple[int, int], ...]  # a work row, and its row in the lanes' own array
    is_one_pack: bool
    shares_bounds: bool  # all lanes have the bounds of the first pack
    traces: int  # how many variables of the first lane are recorded
    sums: int  # how many the monitor watches


class _Arrays(NamedTuple):
    """The function's first arguments, which `fusion.take_quiet_steps` passes in this order."""

    own: Grid
    shared: Grid
    traces: Grid
    detector: Grid
    low: Grid
    high: Grid
    sum_weights: Grid
    sum_low: Grid
    sum_high: Grid


_ARRAY_TYPES = [NUMBERS, INDEX] * len(_Arrays._fields)  # each one's address and width
_EVENTFUL_TYPES = [INDEX.as_pointer(), INDEX]  # the list's address, and a size that is not used
_NUMBER_TYPES = [INDEX, INDEX, INDEX, INDEX, ir.DoubleType()]  # two lanes, two steps, and h
_SIGNATURE = ir.FunctionType(INDEX, _ARRAY_TYPES + _EVENTFUL_TYPES + _NUMBER_TYPES)


def compile_loop(model: Model, method: Method, layout: Layout) -> Ints:
    """Return the function's address, alone in an array that keeps the code alive."""
    equations = model.equations
    scheme = scheme_for(model, method)
    held = held_by_row(equations, held_variables(model, method))
    tables = tables_of(equations)
    groups = [
        FormulaEmitter(equations, outputs, held, tables, inline=True)
        for outputs in coefficient_outputs(equations, scheme.groups, scheme.forms)
    ]
    module = ir.Module()
    function = ir.Function(module, _SIGNATURE, "steps")
    _Loop(function, model, layout).emit(assemble(model, method), groups)
    return machine_code(module, [function.name], tables, optimise=True)


class _Loop:
    """Emits the body of the function."""

    def __init__(self, function: ir.Function, model: Model, layout: Layout) -> None:
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._layout = layout
        self._own_row = dict(layout.own_rows)
        self._variables = len(model.names)
        self._watch = model.index(model.watch)
        count = len(_ARRAY_TYPES)
        self._arrays = self._arrays_from(function.args[:count])
        self._eventful, _, *self._numbers = function.args[count:]
        self._eventful_count = self._builder.alloca(INDEX)

    def _arrays_from(self, arguments: tuple[ir.Argument, ...]) -> _Arrays:
        grids = []
        for name, start, width in zip(
            _Arrays._fields, arguments[::2], arguments[1::2], strict=True
        ):
            start.add_attribute("noalias")  # so that what no step changes can leave the loop
            if self._layout.is_one_pack and name != "traces":
                width = INDEX(WIDTH)
            grids.append(Grid(self._builder, start, width))
        return _Arrays(*grids)

    def emit(self, program: Program, groups: list[FormulaEmitter]) -> None:
        builder = self._builder
        first_lane, last_lane, first_step, last_step, h = self._numbers
        packs_at_once = INTERLEAVED_PACKS
        if self._layout.is_one_pack:  # with constant ends, the loop over lanes disappears
            first_lane = INDEX(0)
            last_lane = INDEX(WIDTH)
            packs_at_once = 1
        h = spread(builder, h)
        builder.store(INDEX(0), self._eventful_count)
        with for_range(builder, first_step, last_step, 1) as step:
            reached = builder.add(step, INDEX(1))
            with for_range(builder, first_lane, last_lane, packs_at_once * WIDTH) as first:
                lanes = [builder.add(first, INDEX(k * WIDTH)) for k in range(packs_at_once)]
                packs = [self._registers(lane) for lane in lanes]
                FusedStep(builder, program, groups, h, packs).emit()
                self._observe(lanes, packs)
            self._write_traces(reached)
            is_eventful = builder.icmp_signed(">", builder.load(self._eventful_count), INDEX(0))
            with builder.if_then(is_eventful, likely=False):
                self._return(reached)
        self._return(last_step)

    def _registers(self, lane: ir.Value) -> Registers:
        return Registers(partial(self._load, lane), partial(self._store, lane))

    def _load(self, lane: ir.Value, row: int) -> ir.Value:
        if row in self._own_row:
            return self._arrays.own.load(self._own_row[row], lane)
        return self._arrays.shared.load(row, INDEX(0))

    def _store(self, lane: ir.Value, row: int, value: ir.Value) -> None:
        if row in self._own_row:
            self._arrays.own.store(self._own_row[row], lane, value)

    def _observe(self, lanes: list[ir.Value], packs: list[Registers]) -> None:
        """Do the monitor's work if these packs are all quiet, and otherwise list them for it."""
        builder = self._builder
        is_quiet = reduce(builder.and_, map(self._is_quiet, lanes, packs))
        with builder.if_else(in_all_lanes(builder, is_quiet), likely=True) as (if_quiet, otherwise):
            with if_quiet:
                for lane, rows in zip(lanes, packs, strict=True):
                    self._arrays.detector.store(BEFORE, lane, rows[self._watch])
            with otherwise:
                for lane in lanes:
                    self._append_eventful(lane)

    def _is_quiet(self, lane: ir.Value, rows: Registers) -> ir.Value:
        """Emit the test with which `monitor.observe` begins, and return a truth value for each lane.

        A lane is quiet if its variables and sums are within their bounds, and its watched variable
        is within the band in which the spike detector has nothing to do.
        """
        builder = self._builder
        arrays = self._arrays
        column = INDEX(0) if self._layout.shares_bounds else lane
        watched = rows[self._watch]
        low = arrays.detector.load(QUIET_LOW, lane)
        high = arrays.detector.load(QUIET_HIGH, lane)
        bands = [(watched, low, high)]
        for i in range(self._variables):
            bands.append((rows[i], arrays.low.load(i, column), arrays.high.load(i, column)))
        for k in range(self._layout.sums):
            total = constant(0)
            for i in range(self._variables):
                weight = arrays.sum_weights.load(k * self._variables + i, column)
                total = multiply_add(builder, weight, rows[i], total)
            bands.append((total, arrays.sum_low.load(k, column), arrays.sum_high.load(k, column)))
        return reduce(builder.and_, (within(builder, x, low, high) for x, low, high in bands))

    def _write_traces(self, step: ir.Value) -> None:
        for i in range(self._layout.traces):
            value = self._builder.load(self._arrays.own.pointer(i, INDEX(0)))
            self._builder.store(value, self._arrays.traces.pointer(i, step))

    def _append_eventful(self, lane: ir.Value) -> None:
        count = self._builder.load(self._eventful_count)
        self._builder.store(lane, self._builder.gep(self._eventful, [count]))
        self._builder.store(self._builder.add(count, INDEX(1)), self._eventful_count)

    def _return(self, step: ir.Value) -> None:
        self._append_eventful(INDEX(END_OF_LIST))
        self._builder.ret(step)
