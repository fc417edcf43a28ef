"""Turn a method's stages into the instructions of one step, reusing evaluations where valid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Ints
from solvers.families import Method, Slot, Stage
from solvers.model import Model
from solvers.stability import StabilityFunction
from solvers.symbolic.functions import TIME

EVALUATE, FLOW, RATIONAL = range(3)

# Why an evaluation left over from the step before may have to be repeated. Each step has one of
# these as its `novelty`, and runs the evaluations whose `needed_from` is no higher. The same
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


@lru_cache(maxsize=64)
def assemble(model: Model, method: Method) -> Program:
    stages = method.stages(len(model.blocks))
    rows = model.rows
    functions = list(dict.fromkeys(r for stage in stages for _, r in stage.moves))
    last_moves = {block: (r, stage.fraction) for stage in stages for block, r in stage.moves}
    listing: list[dict[str, float]] = []
    for stage, evaluations in zip(stages, _evaluations(model, stages), strict=True):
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
                "operation": FLOW if r.is_exact else RATIONAL,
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
    records = [tuple(line.get(name, 0) for name in INSTRUCTION.names or ()) for line in listing]
    return Program(np.array(records, INSTRUCTION), _polynomials(functions), model.kernel.addresses)


@lru_cache(maxsize=64)
def evaluations_per_step(model: Model, method: Method) -> float:
    """Evaluations of all a and b in a step that follows another under the same input."""
    plan = _evaluations(model, method.stages(len(model.blocks)))
    blocks = [block for stage in plan for block, since in stage.items() if since == EVERY_STEP]
    return sum(len(model.blocks[block]) for block in blocks) / len(model.variables)


def _evaluations(model: Model, stages: list[Stage]) -> list[dict[int, int]]:
    """For each stage, the blocks to evaluate before it and the novelty that calls for each."""
    needs = [frozenset().union(*(model.needs[i] for i in block)) for block in model.blocks]
    members = [{model.names[i] for i in block} for block in model.blocks]

    def trace(valid: dict[int, Slot]) -> list[list[int]]:
        """Follow one step. `valid` says at which slot each block's a and b still hold."""
        missing = []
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
        return NEW_INPUT if model.input and model.input.name in needs[block] else FIRST_STEP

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
