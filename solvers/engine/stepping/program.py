"""Turn a method's stages into the program of one step, and say what that step costs."""

import math
from collections.abc import Hashable, Iterable
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.engine.compiling.codegen import Kernel, coefficient_outputs, held_by_row, kernel_of
from solvers.engine.rows import Rows
from solvers.engine.stepping import linearised
from solvers.engine.stepping.instructions import (
    COPY,
    COUPLED,
    DECAY,
    DENOMINATOR,
    EVALUATE,
    EVERY_STEP,
    FLOW,
    GATHER,
    NEVER,
    NUMERATOR,
    RATIONAL,
    Instruction,
    Program,
    as_records,
)
from solvers.engine.stepping.reuse import evaluation_plan, held_variables
from solvers.methods.families import Copy, Method, Slot, Stage
from solvers.methods.schemes import scheme_for
from solvers.methods.stability import StabilityFunction
from solvers.system.equations import Equations
from solvers.system.model import Model

# Every view of the same equations shares these, and they are freed with the equations.
_kernels = WeakKeyDictionary[Equations, dict[Hashable, Kernel]]()


@lru_cache(maxsize=64)
def assemble(model: Model, method: Method) -> Program:
    """Return the program for one step of this method on this model."""
    if scheme_for(model, method).stages[0].is_coupled:
        return _coupled_program(model)
    return _Assembler(model, method).program()


def work_for(model: Model, method: Method, state: Floats, constants: Floats) -> Floats:
    """Return a work array for these lanes, with all the rows that a step and its resets need."""
    rows = Rows(model.equations)
    return rows.filled(state, constants, assemble(model, method).spare_rows + rows.for_events)


@lru_cache(maxsize=64)
def evaluations_per_step(model: Model, method: Method) -> float:
    """Return how often all a and b are evaluated in a step that follows one with the same input.

    A step counts as at least one, since it is no free step whose a and b happen to be constant.
    """
    if scheme_for(model, method).stages[0].is_coupled:
        cost = _jacobian_cost(model) + linearised.USUAL_PRODUCTS * _product_cost(model)
    else:
        cost = 0
        for evaluations in evaluation_plan(model, method):
            for group, needed_from in evaluations.items():
                if needed_from == EVERY_STEP:
                    cost += _group_cost(model, method, group)
    return max(cost / len(model.variables), 1)


def remembered_rows(model: Model, method: Method) -> Ints:
    """Return the rows of the state, and of any copy that may carry something into the next step."""
    scheme = scheme_for(model, method)
    rows = Rows(model.equations)
    remembered = set(range(rows.variables))
    if any(stage.copies for stage in scheme.stages):
        for stage in scheme.stages:
            for copy in stage.copies:
                remembered.update(rows.slot(copy.target) + i for i in scheme.groups[copy.group])
            for group, _ in stage.moves:
                remembered.update(rows.slot(stage.target) + i for i in scheme.groups[group])
    return np.array(sorted(remembered))


class _Assembler:
    """Writes the instructions of a step, stage by stage."""

    def __init__(self, model: Model, method: Method) -> None:
        self._model = model
        self._method = method
        self._scheme = scheme_for(model, method)
        self._rows = Rows(model.equations)
        self._is_hybrid = method.partitions is not None
        self._listing: list[Instruction] = []
        self._functions: list[StabilityFunction] = []
        self._moved_groups: set[int] = set()
        # Each group's latest move. As a step begins, that is its last move in the step before.
        self._last_move: dict[int, tuple[StabilityFunction, float]] = {}
        for stage in self._scheme.stages:
            for group, function in stage.moves:
                self._last_move[group] = (function, stage.fraction)
                if function not in self._functions:
                    self._functions.append(function)

    def program(self) -> Program:
        held = held_variables(self._model, self._method)
        if self._is_hybrid:
            self._hold(frozenset[str]().union(*held))
        plan = evaluation_plan(self._model, self._method)
        stage_ends = []
        for stage, evaluations in zip(self._scheme.stages, plan, strict=True):
            for copy in stage.copies:
                self._copy(copy, self._scheme.groups[copy.group])
            self._evaluate(stage, evaluations)
            for group, function in stage.moves:
                needed_from = self._exponential_needed_from(stage, group, function, evaluations)
                self._move(stage, group, function, needed_from)
            stage_ends.append(len(self._listing))
        return Program(
            instructions=as_records(self._listing),
            polynomials=_polynomials(self._functions),
            addresses=_kernel_for(self._model, self._method, held).addresses,
            stage_ends=np.array(stage_ends),
            spare_rows=0,
        )

    def _hold(self, names: frozenset[str]) -> None:
        """Set aside what a hybrid's partitions see of one another, and of other cells."""
        if self._model.equations.gathered:
            self._listing.append(Instruction(GATHER))
        self._copy(Copy(0, Slot.HELD, Slot.STATE), sorted(map(self._model.index, names)))

    def _copy(self, copy: Copy, variables: Iterable[int]) -> None:
        away_from = copy.away_from if copy.by else copy.origin
        for i in variables:
            instruction = Instruction(
                COPY,
                read=self._rows.slot(copy.origin) + i,
                origin=self._rows.slot(away_from) + i,
                target=self._rows.slot(copy.target) + i,
                fraction=copy.by,
            )
            self._listing.append(instruction)

    def _evaluate(self, stage: Stage, evaluations: dict[int, int]) -> None:
        read = self._rows.slot(stage.read)
        if not self._is_hybrid and any(map(self._needs_other_cells, evaluations)):
            self._listing.append(Instruction(GATHER, read=read))
        for group, needed_from in evaluations.items():
            cost = _group_cost(self._model, self._method, group)
            self._listing.append(Instruction(EVALUATE, needed_from, group, cost, read))

    def _needs_other_cells(self, group: int) -> bool:
        equations = self._model.equations
        sums = equations.gathered.keys()
        return any(equations.needs[i] & sums for i in self._scheme.groups[group])

    def _exponential_needed_from(
        self, stage: Stage, group: int, function: StabilityFunction, evaluations: dict[int, int]
    ) -> int:
        """A move that repeats the group's last one needs a new exponential only for a new a."""
        if self._last_move[group] != (function, stage.fraction):
            return EVERY_STEP
        if group in evaluations:
            return evaluations[group]
        return NEVER if group in self._moved_groups else EVERY_STEP

    def _move(
        self, stage: Stage, group: int, function: StabilityFunction, needed_from: int
    ) -> None:
        rows = self._rows
        slope_at = stage.read if stage.slope_at_read else stage.origin
        for i in self._scheme.groups[group]:
            if not function.is_exact:
                operation = RATIONAL
            elif self._model.names[i] in self._model.equations.kicked:
                operation = DECAY
            else:
                operation = FLOW
            instruction = Instruction(
                operation,
                needed_from,
                read=rows.slot(slope_at) + i,
                origin=rows.slot(stage.origin) + i,
                target=rows.slot(stage.target) + i,
                a=rows.a + i,
                b=rows.b + i,
                terms=rows.terms + 2 * i,
                phi=self._functions.index(function),
                fraction=stage.fraction,
            )
            self._listing.append(instruction)
        self._last_move[group] = (function, stage.fraction)
        self._moved_groups.add(group)


def _kernel_for(model: Model, method: Method, held: list[frozenset[str]]) -> Kernel:
    """Return the kernel for the method's groups, which for most methods are the model's blocks."""
    equations = model.equations
    scheme = scheme_for(model, method)
    if scheme.groups == model.blocks and scheme.forms is equations.finite_forms and not any(held):
        return kernel_of(equations)
    known = _kernels.setdefault(equations, {})
    key = (scheme.groups, *scheme.forms, *held)
    if key not in known:
        outputs = coefficient_outputs(equations, scheme.groups, scheme.forms)
        known[key] = Kernel(equations, outputs, held_by_row(equations, held))
    return known[key]


def _polynomials(functions: list[StabilityFunction]) -> Floats:
    """Return `Program.polynomials`, in which leading zeros make all the same length."""
    length = max(max(len(r.phi_numerator), len(r.denominator)) for r in functions)
    table = np.zeros((len(functions), 2, length))
    for entry, function in zip(table, functions, strict=True):
        entry[NUMERATOR, length - len(function.phi_numerator) :] = function.phi_numerator[::-1]
        entry[DENOMINATOR, length - len(function.denominator) :] = function.denominator[::-1]
    return table


def _coupled_program(model: Model) -> Program:
    """Return the program that moves all variables at once, by their Jacobian.

    In a network each cell has its own Jacobian, and sees the others as before the step.
    """
    first_row = Rows(model.equations).time + 1
    size = len(model.names)
    scales = 2 ** np.round(np.log2(model.widths))  # powers of two, so that scaling does not round
    formulas = linearised.linearisation(model, scales.tolist())
    outputs = {first_row + row: formula for row, formula in formulas.items()}
    flow = Instruction(
        COUPLED,
        cost=_product_cost(model),
        terms=first_row,
        address=linearised.coupled_flow().address,
        variables=size,
        fraction=1,
    )
    listing = [Instruction(EVALUATE, cost=_jacobian_cost(model)), flow]
    if model.equations.gathered:
        listing.insert(0, Instruction(GATHER))
    return Program(
        instructions=as_records(listing),
        polynomials=np.zeros((0, 2, 0)),
        addresses=Kernel(model.equations, [outputs], max_operations=math.inf).addresses,
        stage_ends=np.array([len(listing)]),
        spare_rows=linearised.spare_rows(size),
    )


def _group_cost(model: Model, method: Method, group: int) -> int:
    """Return the number of variables in a group. One whose a is a tangent counts twice."""
    scheme = scheme_for(model, method)
    usual_forms = model.equations.finite_forms
    return sum(1 if scheme.forms[i] is usual_forms[i] else 2 for i in scheme.groups[group])


def _jacobian_cost(model: Model) -> int:
    """Return the cost of f and its Jacobian. Each entry that is not 0 counts as one variable."""
    variables = set(model.names)
    entries = 0
    for name, needs in zip(model.names, model.equations.needs, strict=True):
        entries += len({name, *needs} & variables)
    return len(variables) + entries


def _product_cost(model: Model) -> int:
    """Return how many variables take as many operations as a matrix product, which has 2 size³."""
    size = len(model.names)
    return math.ceil(2 * size**4 / max(model.equations.operations, size))
