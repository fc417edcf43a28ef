"""Turn a method's stages into the instructions of one step, reusing evaluations where valid."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import Kernel, kernel_for, kernel_of
from solvers.engine.rows import Rows
from solvers.engine.stepping.linearised import (
    USUAL_PRODUCTS,
    coupled_flow,
    linearisation,
    spare_rows,
)
from solvers.methods.families import Copy, Method, Slot
from solvers.methods.schemes import Scheme, scheme_for
from solvers.methods.stability import StabilityFunction
from solvers.symbolic.functions import TIME
from solvers.system.equations import Equations
from solvers.system.model import Model

# DECAY is the exact flow where b is 0 and all lanes share a. GATHER is done between passes.
EVALUATE, FLOW, DECAY, RATIONAL, COPY, COUPLED, GATHER = range(7)

# Why an evaluation left over from the step before may have to be repeated. Each step has one of
# these as its `step_kind`, and runs the evaluations whose `needed_from` is no higher. The same
# goes for the exponential of an exact flow that repeats the last one of the step before.
EVERY_STEP, NEW_INPUT, FIRST_STEP, NEVER = range(4)

INSTRUCTION = np.dtype(
    [
        ("operation", np.int64),
        ("block", np.int64),
        ("cost", np.int64),  # variables evaluated, or as many as take equally long
        ("needed_from", np.int64),
        *((row, np.int64) for row in ("read", "origin", "target", "a", "b", "terms")),
        ("function", np.int64),  # among the polynomials, or the coupled flow's address
        ("fraction", np.float64),
    ]
)


Line = dict[str, float]  # an instruction's fields that are not 0


class Program(NamedTuple):
    instructions: NDArray[np.void]
    polynomials: Floats  # [function, numerator or denominator of φ, coefficient from the top]
    addresses: Ints
    stage_ends: Ints  # among the instructions
    spare_rows: int  # that the work array needs


@lru_cache(maxsize=64)
def assemble(model: Model, method: Method) -> Program:
    scheme, equations, rows = scheme_for(model, method), model.equations, Rows(model.equations)
    stages, groups = scheme.stages, scheme.groups
    if stages[0].is_coupled:
        return _coupled_program(model)
    functions = list(dict.fromkeys(r for stage in stages for _, r in stage.moves))
    last_moves = {group: (r, stage.fraction) for stage in stages for group, r in stage.moves}
    held, is_hybrid = held_variables(model, method), method.partitions is not None
    listing: list[Line] = [{"operation": GATHER}] * (is_hybrid and bool(equations.gathered))
    seen = sorted(map(model.index, frozenset[str]().union(*held)))
    listing += _copying(Copy(0, Slot.HELD, Slot.STATE), seen, rows)
    ends, moved = [], set[int]()
    for stage, evaluations in zip(stages, evaluation_plan(model, method), strict=True):
        listing += [
            line for copy in stage.copies for line in _copying(copy, groups[copy.group], rows)
        ]
        needed = (equations.needs[i] for group in evaluations for i in groups[group])
        if not is_hybrid and frozenset[str]().union(*needed) & equations.gathered.keys():
            listing.append({"operation": GATHER, "read": rows.slot(stage.read)})
        listing += [
            {
                "operation": EVALUATE,
                "block": group,
                "cost": _cost(model, scheme, group),
                "needed_from": needed_from,
                "read": rows.slot(stage.read),
            }
            for group, needed_from in evaluations.items()
        ]
        for group, r in stage.moves:
            is_repeat = last_moves[group] == (r, stage.fraction)
            needed_from = evaluations.get(group, NEVER if group in moved else EVERY_STEP)
            listing += [
                {
                    "operation": (DECAY if model.names[i] in equations.kicked else FLOW)
                    if r.is_exact
                    else RATIONAL,
                    "needed_from": needed_from if is_repeat else EVERY_STEP,
                    "terms": rows.terms + 2 * i,
                    "read": rows.slot(stage.read if stage.slope_at_read else stage.origin) + i,
                    "origin": rows.slot(stage.origin) + i,
                    "target": rows.slot(stage.target) + i,
                    "a": rows.a + i,
                    "b": rows.b + i,
                    "function": functions.index(r),
                    "fraction": stage.fraction,
                }
                for i in groups[group]
            ]
            last_moves[group] = r, stage.fraction
            moved.add(group)
        ends.append(len(listing))
    is_usual = groups == model.blocks and scheme.forms is equations.finite_forms and not any(held)
    kernel = kernel_of(equations) if is_usual else _own_kernel(equations, scheme, held)
    return Program(_records(listing), _polynomials(functions), kernel.addresses, np.array(ends), 0)


_kernels = WeakKeyDictionary[Equations, dict[Hashable, Kernel]]()


def _own_kernel(equations: Equations, scheme: Scheme, held: list[frozenset[str]]) -> Kernel:
    """Shared by every view of the same equations, and freed with them."""
    known, key = _kernels.setdefault(equations, {}), (scheme.groups, *scheme.forms, *held)
    if key not in known:
        known[key] = kernel_for(equations, scheme.groups, scheme.forms, held)
    return known[key]


def work_for(model: Model, method: Method, state: Floats, constants: Floats) -> Floats:
    rows = Rows(model.equations)
    return rows.filled(state, constants, assemble(model, method).spare_rows + rows.for_events)


@lru_cache(maxsize=64)
def evaluations_per_step(model: Model, method: Method) -> float:
    """Evaluations of all a and b in a step that follows another under the same input."""
    scheme = scheme_for(model, method)
    if scheme.stages[0].is_coupled:
        jacobian, product = _coupled_costs(model)
        return (jacobian + USUAL_PRODUCTS * product) / len(model.variables)
    plan = evaluation_plan(model, method)
    groups = [group for stage in plan for group, since in stage.items() if since == EVERY_STEP]
    return sum(_cost(model, scheme, group) for group in groups) / len(model.variables)


def remembered_rows(model: Model, method: Method) -> Ints:
    """The state's, and those of any copy of it that may carry something into the next step."""
    (_, groups, stages, _), rows = scheme_for(model, method), Rows(model.equations)
    copies = [copy for stage in stages for copy in stage.copies]
    moves = [(stage.target, group) for stage in stages for group, _ in stage.moves if copies]
    written = [*moves, *((copy.target, copy.group) for copy in copies)]
    return np.union1d(
        range(rows.variables), [rows.slot(s) + i for s, g in written for i in groups[g]]
    ).astype(int)


def _cost(model: Model, scheme: Scheme, group: int) -> int:
    """A tangent takes the rate twice."""
    usual = model.equations.finite_forms
    return sum(1 if scheme.forms[i] is usual[i] else 2 for i in scheme.groups[group])


def _copying(copy: Copy, variables: Sequence[int], rows: Rows) -> list[Line]:
    slots = {
        "read": copy.origin,
        "origin": copy.away_from if copy.by else copy.origin,
        "target": copy.target,
    }
    return [
        {"operation": COPY, "fraction": copy.by, **{k: rows.slot(s) + i for k, s in slots.items()}}
        for i in variables
    ]


def _records(listing: list[Line]) -> NDArray[np.void]:
    names = INSTRUCTION.names or ()
    return np.array([tuple(line.get(name, 0) for name in names) for line in listing], INSTRUCTION)


def _coupled_costs(model: Model) -> tuple[int, int]:
    """Of f with its Jacobian, and of a matrix product: in variables, by their operations.

    The Jacobian is taken to cost an evaluation for each variable that an equation has on average.
    """
    equations, size = model.equations, len(model.names)
    entries = sum(
        len({name, *needs} & {*model.names})
        for name, needs in zip(model.names, equations.needs, strict=True)
    )
    return size + entries, math.ceil(2 * size**4 / max(equations.operations, size))


def _coupled_program(model: Model) -> Program:
    """In a network each cell has its own Jacobian, and sees the others as before the step."""
    first, size = Rows(model.equations).time + 1, len(model.names)
    scales = 2 ** np.round(np.log2(model.widths))
    outputs = {first + row: x for row, x in linearisation(model, scales.tolist()).items()}
    jacobian, product = _coupled_costs(model)
    listing: list[Line] = [{"operation": GATHER}] * bool(model.equations.gathered)
    listing += [
        {"operation": EVALUATE, "cost": jacobian},
        {"operation": COUPLED, "cost": product, "terms": first, "block": size, "fraction": 1}
        | {"function": coupled_flow().address},
    ]
    addresses = Kernel(model.equations, [outputs], most=math.inf).addresses
    return Program(
        _records(listing),
        np.zeros((0, 2, 0)),
        addresses,
        np.array([len(listing)]),
        spare_rows(size),
    )


def held_variables(model: Model, method: Method) -> list[frozenset[str]]:
    """For each variable, those in other partitions that its a and b depend on."""
    owners = dict.fromkeys(model.names, -1)
    for number, names in enumerate(method.partitions or ()):
        owners |= {model.names[model.index(name)]: number for name in names}
    return [
        frozenset(x for x in needs if owners.get(x, owner) != owner)
        for needs, owner in zip(model.equations.needs, owners.values(), strict=True)
    ]


def evaluation_plan(model: Model, method: Method) -> list[dict[int, int]]:
    """For each stage, the blocks to evaluate before it and the kind of step that calls for each."""
    (_, groups, stages, _), held = scheme_for(model, method), held_variables(model, method)
    equations = model.equations
    needs = [{x for i in block for x in equations.needs[i] - held[i]} for block in groups]
    changed_between_steps = {
        *equations.kicked,
        *(() if method.partitions is None else equations.gathered),
    }
    outdated = [
        number
        for number, block in enumerate(groups)
        if needs[number] & changed_between_steps or any(held[i] for i in block)
    ]
    if method.partitions is None:
        needs = [{equations.gathered.get(name, name) for name in names} for names in needs]
    members = [{model.names[i] for i in block} for block in groups]

    def forget(valid: dict[int, Slot], changed: Slot, names: set[str]) -> None:
        for block, slot in list(valid.items()):
            if slot == changed and needs[block] & names:
                del valid[block]

    def trace(valid: dict[int, Slot]) -> list[list[int]]:
        """Follow one step. `valid` says at which slot each block's a and b still hold."""
        missing = []
        for block in outdated:
            valid.pop(block, None)
        for stage in stages:
            for copy in stage.copies:
                forget(valid, copy.target, members[copy.group])
            missing.append([block for block, _ in stage.moves if valid.get(block) != stage.read])
            valid |= dict.fromkeys(missing[-1], stage.read)
            forget(valid, stage.target, set().union(*(members[block] for block, _ in stage.moves)))
        return missing

    def needed_from(block: int, repeated: list[int]) -> int:
        if block in repeated or needs[block] & {
            TIME.name,
            *(noise.name for noise in equations.noises),
        }:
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
