"""XPPAUT. Its modeuler is Heun's method and its backeul is fully implicit, so neither is ours."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import (
    Simulator,
    comment_on_first_reset,
    comment_on_time,
    end_of,
    own_time,
)
from solvers.simulators.variants import HAIR, AtPoints, Variant, sampled_at
from solvers.system.model import BLOW_UP
from solvers.system.problem import Problem, step_count
from solvers.system.sampling import OWN_SAMPLING, Sampling

_MAX_STORED = 10_000_000  # numbers, since XPPAUT makes room for all of them before it starts
_SPARE_ROWS = 3  # for the start, and for rounding in XPPAUT's count of the steps
_SIMPSON = (1.0, 4.0, 1.0)  # RK4's weights for the start, the middle and the end of a step


class Xppaut(Simulator):
    name = "xppaut"
    title = "XPPAUT"
    offers = MappingProxyType({"euler": "euler", "rk4": "rungekutta"})
    resets = "interpolated"

    def _variants(self, plain: Variant, problem: Problem) -> Iterator[Variant]:
        is_euler = plain.method.name == "euler"
        samplings = sampled_at(0, problem) if is_euler else _samplings_of_rk4(problem)
        for sampling in samplings:
            yield plain._replace(sampling=sampling)

    def notes(self, problem: Problem) -> list[str]:
        if not problem.model.equations.events or problem.resets == self.resets:
            return []
        return [
            "XPPAUT resets within a step, and this run at the end of one. The step is safe for "
            'both, and with resets="interpolated" it may be larger.'
        ]

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        model = problem.model
        steps = step_count(problem.duration, h)
        columns = 1 + len(model.names) + len(model.equations.outputs)
        steps_per_row = math.ceil(steps * columns / _MAX_STORED)
        rows = steps // steps_per_row + _SPARE_ROWS
        largest_usual = max(abs(end) for variable in model.variables for end in variable.span)
        bound = BLOW_UP * max(1, largest_usual)
        yield "# Put these lines after any other @ lines, and before done."
        yield from comment_on_time(model)
        yield from comment_on_first_reset(problem)
        step = own_time(model, h)
        yield f"@ meth={self.offers[method.name]}, dt={step}, total={end_of(problem, h)}"
        # By default it stops after 5,000 rows, or when a variable passes 100.
        yield f"@ nout={steps_per_row}, maxstor={rows}, bound={bound:.0e}"


def _samplings_of_rk4(problem: Problem) -> list[Sampling]:
    """Return readings that enclose those of RK4, at the start, middle and end of each step.

    Our equations see one time in a step. So where they jump, each end is tried, as is the middle.
    """
    if problem.model.equations.switches:
        return [AtPoints(at, (at,)) for at in (-HAIR, 1 + HAIR)]
    if not problem.amplitude:
        return [OWN_SAMPLING]
    late = (HAIR, 0.5 + HAIR, 1 + HAIR)
    early = (-HAIR, 0.5 - HAIR, 1 - HAIR)
    return [AtPoints(0.5, late, _SIMPSON), AtPoints(0.5, early, _SIMPSON, breaks_ties=True)]
