"""Compile a method's whole step for one model, once the work has come to repay the compiling.

A fused step gives the same bits as the instructions that it replaces, so it may take over at any
time. It leaves them the first step of a run, and models that are too large to gain.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import MOST_INLINED
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.fusing.loop import Layout, compile_loop
from solvers.engine.jit import inlined
from solvers.engine.packs import call_address
from solvers.engine.rows import ABREAST
from solvers.engine.stepping.monitor import Monitor, observe
from solvers.engine.stepping.program import (
    COUPLED,
    EVALUATE,
    EVERY_STEP,
    GATHER,
    NEW_INPUT,
    assemble,
)
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model

# Steps of a lone pack that save as much time as compiling takes, measured on the paper's models.
WORTH_COMPILING = 1_500_000
_MANY_PACKS = 6  # times as many steps: the instructions' own cost is spread over the packs already
_MOST_LINES, _MOST_OPERATIONS = 100, 2000  # in a step


class Fused(NamedTuple):
    address: Ints  # empty if there is no fused step
    highest_kind: int  # of step that it can take, or −1
    cost: int  # of one step, in variables evaluated
    eventful: Ints  # the first lane of each pack that the monitor must look at, and then −1


UNFUSED = Fused(np.empty(0, np.int64), -1, 0, np.empty(0, np.int64))


@dataclass
class _Account:
    pack_steps: int = 0
    fused: Fused = UNFUSED
    lock: Lock = field(default_factory=Lock)


def fused_for(model: Model, method: Method, layout: Layout, lanes: int, steps: int) -> Fused:
    """For a run of so many steps of so many lanes. Each thread needs its own `eventful`."""
    account, packs = _account(model, method, layout), -(-lanes // WIDTH)
    account.pack_steps += steps if packs == 1 else packs * steps // _MANY_PACKS
    is_due = account.pack_steps >= WORTH_COMPILING and account.fused is UNFUSED
    # While one thread compiles, the others go on without it.
    if is_due and _can_fuse(model, method) and account.lock.acquire(blocking=False):
        try:
            account.fused = _fuse(model, method, layout)
        finally:
            account.lock.release()
    return account.fused._replace(eventful=np.empty(packs + ABREAST, np.int64))


@lru_cache(maxsize=64)
def _account(model: Model, method: Method, layout: Layout) -> _Account:
    return _Account()


@lru_cache(maxsize=64)
def _can_fuse(model: Model, method: Method) -> bool:
    lines, scheme = assemble(model, method).instructions, scheme_for(model, method)
    operations = lines["operation"]
    if len(lines) > _MOST_LINES or {COUPLED, GATHER} & {*operations}:
        return False
    cost = model.equations.regular.definitions.cost
    costs = [
        cost([part for i in group for part in (scheme.forms[i].a, scheme.forms[i].b)])
        for group in scheme.groups
    ]
    due = lines["block"][(operations == EVALUATE) & (lines["needed_from"] == EVERY_STEP)]
    is_short = sum(costs[group].operations for group in due) <= _MOST_OPERATIONS
    return is_short and sum(each.calls for each in costs) <= MOST_INLINED


def _fuse(model: Model, method: Method, layout: Layout) -> Fused:
    lines = assemble(model, method).instructions
    highest_kind = EVERY_STEP if NEW_INPUT in lines["needed_from"] else NEW_INPUT
    cost = int(lines["cost"][lines["needed_from"] == EVERY_STEP].sum())
    return Fused(compile_loop(model, method, layout), highest_kind, cost, UNFUSED.eventful)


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
    """Step and observe these lanes, up to the first step in which anything happens. Returns it.

    Rows that the layout does not name as the lanes' own are read from the first pack of `shared`.
    """
    (low, high), (least, most) = monitor.quiet, monitor.sum_bounds
    memory, weights, eventful = monitor.detector.memory, monitor.sum_weights, fused.eventful
    arrays = own, shared, traces, memory, low, high, weights, least, most, eventful
    reached: int = call_address(fused.address[0], arrays, (first, last, step, last_step, h))
    for pack in eventful:
        if pack < 0:
            break
        observe(monitor, own, pack, min(pack + WIDTH, last), reached, h)
    return reached
