"""Compile a method's whole step for one model, once the work has come to repay the compiling.

A fused step gives the same bits as the program that it replaces, so it may take over at any time.
The program still takes the first step of a run, and all steps of a model too large to gain.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import MAX_INLINED_CALLS
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.fusing.loop import END_OF_LIST, Layout, compile_loop
from solvers.engine.jit import inlined
from solvers.engine.packs import call_address
from solvers.engine.rows import INTERLEAVED_PACKS
from solvers.engine.stepping.instructions import (
    COUPLED,
    EVALUATE,
    EVERY_STEP,
    GATHER,
    NEW_INPUT,
    listing_of,
)
from solvers.engine.stepping.monitor import Monitor, observe
from solvers.engine.stepping.program import assemble
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model

# Steps of a lone pack that save as much time as compiling takes, measured on the paper's models.
WORTH_COMPILING = 1_500_000
# A pack among many saves this many times less, since they share the cost of reading the program.
_MANY_PACKS_DISCOUNT = 6
# A longer step than these two allow is slow to compile, and gains little.
_MAX_INSTRUCTIONS = 100
_MAX_OPERATIONS = 2000


class Fused(NamedTuple):
    """A fused step, as compiled code takes it."""

    address: Ints  # one number, in an array that keeps the code alive
    highest_kind: int  # of step that it can take
    cost: int  # of one step, in variables evaluated
    eventful: Ints  # where it lists the packs that the monitor must look at, by their first lanes


# This stands in where there is no fused step. It can take no kind of step.
UNFUSED = Fused(np.empty(0, np.int64), highest_kind=-1, cost=0, eventful=np.empty(0, np.int64))


@dataclass
class _Usage:
    """How much a model and a method have been used, and their fused step once they have one."""

    pack_steps: int = 0
    fused: Fused = UNFUSED
    lock: Lock = field(default_factory=Lock)


def fused_for(model: Model, method: Method, layout: Layout, lanes: int, steps: int) -> Fused:
    """Count a run that is about to start, and return its fused step or one like `UNFUSED`.

    Threads that share the run each need their own copy of `eventful`.
    """
    usage = _usage(model, method, layout)
    packs = math.ceil(lanes / WIDTH)
    if packs == 1:
        usage.pack_steps += steps
    else:
        usage.pack_steps += packs * steps // _MANY_PACKS_DISCOUNT
    is_due = usage.pack_steps >= WORTH_COMPILING and usage.fused is UNFUSED
    # While one thread compiles, the others go on without it.
    if is_due and _can_fuse(model, method) and usage.lock.acquire(blocking=False):
        try:
            usage.fused = _fuse(model, method, layout)
        finally:
            usage.lock.release()
    # The list has room for the packs of padding, and for its end mark.
    return usage.fused._replace(eventful=np.empty(packs + INTERLEAVED_PACKS, np.int64))


@lru_cache(maxsize=64)
def _usage(model: Model, method: Method, layout: Layout) -> _Usage:
    return _Usage()


@lru_cache(maxsize=64)
def _can_fuse(model: Model, method: Method) -> bool:
    listing = listing_of(assemble(model, method))
    if len(listing) > _MAX_INSTRUCTIONS:
        return False
    if any(instruction.operation in (COUPLED, GATHER) for instruction in listing):
        return False
    scheme = scheme_for(model, method)
    costs = []
    for group in scheme.groups:
        formulas = [part for i in group for part in (scheme.forms[i].a, scheme.forms[i].b)]
        costs.append(model.equations.regular.definitions.cost(formulas))
    operations = sum(
        costs[instruction.group].operations
        for instruction in listing
        if instruction.operation == EVALUATE and instruction.needed_from == EVERY_STEP
    )
    calls = sum(cost.calls for cost in costs)
    return operations <= _MAX_OPERATIONS and calls <= MAX_INLINED_CALLS


def _fuse(model: Model, method: Method, layout: Layout) -> Fused:
    listing = listing_of(assemble(model, method))
    # It does only what every step needs, which is enough for a new input unless that needs more.
    new_input_needs_more = any(each.needed_from == NEW_INPUT for each in listing)
    return Fused(
        address=compile_loop(model, method, layout),
        highest_kind=EVERY_STEP if new_input_needs_more else NEW_INPUT,
        cost=sum(each.cost for each in listing if each.needed_from == EVERY_STEP),
        eventful=UNFUSED.eventful,
    )


@inlined
def take_quiet_steps(
    fused: Fused,
    monitor: Monitor,
    own: Floats,
    shared: Floats,
    traces: Floats,
    first: int,
    last: int,
    h: float,
    step: int,
    last_step: int,
) -> int:
    """Step and observe the lanes from `first` up to `last`, and return the step reached.

    That is the first step in which anything happens, or else `last_step`. Rows that the layout
    does not name as the lanes' own are read from the first pack of `shared`.
    """
    arrays = (  # in the order of `loop._Arrays`
        own,
        shared,
        traces,
        monitor.detector.memory,
        monitor.quiet.low,
        monitor.quiet.high,
        monitor.sum_weights,
        monitor.sum_bounds.low,
        monitor.sum_bounds.high,
        fused.eventful,
    )
    reached: int = call_address(fused.address[0], arrays, (first, last, step, last_step, h))
    for pack in fused.eventful:
        if pack == END_OF_LIST:
            break
        observe(monitor, own, pack, min(pack + WIDTH, last), reached, h)
    return reached
