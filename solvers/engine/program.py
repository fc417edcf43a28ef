"""Turn a method's stages into the instructions of one step, reusing evaluations where valid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.engine.codegen import kernel_holding, kernel_of
from solvers.engine.rows import Rows
from solvers.methods.families import Method, Slot
from solvers.methods.stability import StabilityFunction
from solvers.symbolic.functions import TIME
from solvers.system.model import Model

# DECAY is the exact flow where b is 0 and all lanes share a. GATHER is done between passes.
EVALUATE, FLOW, DECAY, RATIONAL, HOLD, GATHER = range(6)

# Why an evaluation left over from the step before may have to be repeated. Each step has one of
# these as its `step_kind`, and runs the evaluations whose `needed_from` is no higher. The same
# goes for the exponential of an exact flow that repeats the last one of the step before.
EVERY_STEP, NEW_INPUT, FIRST_STEP = range(3)

INSTRUCTION = np.dtype(
    [
        ("operation", np.int64),
        ("block", np.int64),
        ("cost", np.int64),  # variables evaluated
        ("needed_from", np.int64),
        *((row, np.int64) for row in ("read", "origin", "target", "a", "b", "terms")),
        ("function", np.int64),
        ("fraction", np.float64),
    ]
)


class Program(NamedTuple):
    instructions: NDArray[np.void]
    polynomials: Floats  # [function, numerator or denominator of φ, coefficient from the top]
    addresses: Ints
    stage_ends: Ints  # among the instructions


@lru_cache(maxsize=64)
def assemble(model: Model, method: Method) -> Program:
    stages = method.stages(len(model.blocks))
    equations, rows = model.equations, Rows(model.equations)
    functions = list(dict.fromkeys(r for stage in stages for _, r in stage.moves))
    last_moves = {block: (r, stage.fraction) for stage in stages for block, r in stage.moves}
    held, is_hybrid = _held(model, method), method.partitions is not None
    listing: list[dict[str, float]] = [{"operation": GATHER}] * (
        is_hybrid and bool(equations.gathered)
    )
    listing += [
        {"operation": HOLD, "read": i, "target": rows.slot(Slot.HELD) + i}
        for i in sorted(map(model.index, frozenset[str]().union(*held)))
    ]
    ends = []
    for stage, evaluations in zip(stages, _evaluations(model, method), strict=True):
        needed = (equations.needs[i] for block in evaluations for i in model.blocks[block])
        if not is_hybrid and frozenset[str]().union(*needed) & equations.gathered.keys():
            listing.append({"operation": GATHER, "read": rows.slot(stage.read)})
        listing += [
            {
                "operation": EVALUATE,
                "block": block,
                "cost": len(model.blocks[block]),
                "needed_from": needed_from,
                "read": rows.slot(stage.read),
            }
            for block, needed_from in evaluations.items()
        ]
        listing += [
            {
                "operation": (DECAY if model.names[i] in equations.kicked else FLOW)
                if r.is_exact
                else RATIONAL,
                "needed_from": (
                    evaluations.get(block, EVERY_STEP)
                    if last_moves[block] == (r, stage.fraction)
                    else EVERY_STEP
                ),
                "terms": rows.terms + 2 * i,
                "read": rows.slot(stage.read if stage.slope_at_read else stage.origin) + i,
                "origin": rows.slot(stage.origin) + i,
                "target": rows.slot(stage.target) + i,
                "a": rows.a + i,
                "b": rows.b + i,
                "function": functions.index(r),
                "fraction": stage.fraction,
            }
            for block, r in stage.moves
            for i in model.blocks[block]
        ]
        ends.append(len(listing))
    records = [tuple(line.get(name, 0) for name in INSTRUCTION.names or ()) for line in listing]
    kernel = kernel_holding(equations, held) if any(held) else kernel_of(equations)
    return Program(
        np.array(records, INSTRUCTION), _polynomials(functions), kernel.addresses, np.array(ends)
    )


@lru_cache(maxsize=64)
def evaluations_per_step(model: Model, method: Method) -> float:
    """Evaluations of all a and b in a step that follows another under the same input."""
    plan = _evaluations(model, method)
    blocks = [block for stage in plan for block, since in stage.items() if since == EVERY_STEP]
    return sum(len(model.blocks[block]) for block in blocks) / len(model.variables)


def _held(model: Model, method: Method) -> list[frozenset[str]]:
    """For each variable, those in other partitions that its a and b depend on."""
    owners = dict.fromkeys(model.names, -1)
    for number, names in enumerate(method.partitions or ()):
        owners |= {model.names[model.index(name)]: number for name in names}
    return [
        frozenset(x for x in needs if owners.get(x, owner) != owner)
        for needs, owner in zip(model.equations.needs, owners.values(), strict=True)
    ]


def _evaluations(model: Model, method: Method) -> list[dict[int, int]]:
    """For each stage, the blocks to evaluate before it and the kind of step that calls for each."""
    stages, held = method.stages(len(model.blocks)), _held(model, method)
    equations = model.equations
    needs = [{x for i in block for x in equations.needs[i] - held[i]} for block in model.blocks]
    changed_between_steps = {
        *equations.kicked,
        *(() if method.partitions is None else equations.gathered),
    }
    outdated = [
        number
        for number, block in enumerate(model.blocks)
        if needs[number] & changed_between_steps or any(held[i] for i in block)
    ]
    if method.partitions is None:
        needs = [{equations.gathered.get(name, name) for name in names} for names in needs]
    members = [{model.names[i] for i in block} for block in model.blocks]

    def trace(valid: dict[int, Slot]) -> list[list[int]]:
        """Follow one step. `valid` says at which slot each block's a and b still hold."""
        missing = []
        for block in outdated:
            valid.pop(block, None)
        for stage in stages:
            missing.append([block for block, _ in stage.moves if valid.get(block) != stage.read])
            valid |= dict.fromkeys(missing[-1], stage.read)
            moved = set().union(*(members[block] for block, _ in stage.moves))
            for block, slot in list(valid.items()):
                if slot == stage.target and needs[block] & moved:
                    del valid[block]
        return missing

    def needed_from(block: int, repeated: list[int]) -> int:
        if block in repeated or TIME.name in needs[block]:
            return EVERY_STEP
        current = model.experiment.input
        return NEW_INPUT if current and current.name in needs[block] else FIRST_STEP

    left_over: dict[int, Slot] = {}
    first, later = trace(left_over), trace(left_over)
    return [
        {block: needed_from(block, repeated) for block in blocks}
        for blocks, repeated in zip(first, later, strict=True)
    ]


def _polynomials(functions: list[StabilityFunction]) -> Floats:
    length = max(max(len(r.phi_numerator), len(r.denominator)) for r in functions)
    table = np.zeros((len(functions), 2, length))
    for entry, r in zip(table, functions, strict=True):
        for row, coefficients in zip(entry, (r.phi_numerator, r.denominator), strict=True):
            row[length - len(coefficients) :] = coefficients[::-1]
    return table
