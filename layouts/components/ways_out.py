"""What advice offers besides safe fixed steps, in the words of both the page and the command."""

from layouts.components import text
from solvers.studies import Report


def on_adaptive(report: Report) -> str:
    """A sentence on the adaptive solver, or an empty text if none is recommended."""
    adaptive = report.adaptive
    if adaptive is None:
        return ""
    solver = f"{adaptive.solver}, an adaptive solver,"
    evaluations = float(f"{adaptive.evaluations:.2g}")  # the real program's count differs
    tolerance = f"{adaptive.tolerance:.0e}".replace("e-0", "e-")
    cost = f"about {evaluations:,.0f} evaluations, at a tolerance of {tolerance}"
    if report.advice:
        return f"{solver} costs less than any fixed step: {cost}."
    return f"{solver} does: it takes {cost}."


def on_nearest(report: Report, time_unit: str) -> str:
    """Sentences on the best run that is not right, or an empty text if none is needed."""
    if report.compromise is None or report.nearest is None:
        return ""
    method = text.names([report.compromise.method])
    step = text.step(report.compromise.h, time_unit)
    return f"The nearest fixed step is {method} at {step}. {report.nearest.gives_up}"
