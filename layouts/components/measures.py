"""A measurement as it stands in a table, on a page or in the terminal."""

from layouts.components import text
from solvers.system import Measure, Problem


def measure_cell(value: float | None, measure: Measure, problem: Problem) -> str:
    if measure in problem.theory.measures:
        return text.fixed(value, measure.digits)
    return text.rounded(value, measure.digits)
