"""The controls that set the goal of advice."""

import math

from callbacks.fields.form import Form
from callbacks.fields.schema import Setting, above_zero, choice_setting, number_setting
from layouts.components import controls
from solvers.runs import CRITERIA, Criterion, Goal, goal_of
from solvers.system import Behaviour, Model

# For each criterion that has a tolerance: the field of a link that holds it, and its label.
_TOLERANCE_FIELDS: dict[Criterion, tuple[str, str]] = {
    "timing": ("tolerance", "Spikes within"),
    "cycle": ("tolerance", "Cycle within"),
    "trace": ("trace-tolerance", "Traces within"),
    "apd": ("apd-tolerance", "APD90 within"),
}
_TITLES: dict[Criterion, str] = {
    "timing": "Spike times",
    "cycle": "Period and amplitude",
    "count": "Spike count",
    "trace": "Whole traces",
    "apd": "APD90",
}
# The slider of a tolerance, in usual tolerances.
_SLIDER_SPAN = (1 / 100, 20)
_SLIDER_MARKS = (0.2, 1, 4)


def read_goal(form: Form, model: Model) -> Goal:
    """The chosen goal. Every criterion's tolerance is read, so that each keeps its value."""
    goals = {criterion: goal_of(model, criterion) for criterion in CRITERIA}
    if model.behaviour is not Behaviour.BEATING and not _asks_for_apd(form):
        del goals["apd"]
    titles: dict[str, str] = {name: _TITLES[goal.criterion] for name, goal in goals.items()}
    usual = "trace" if model.behaviour is Behaviour.QUIET else "timing"
    chosen = form.read(choice_setting("criterion", "Keep", usual, titles, omits_default=True))

    for criterion, goal in goals.items():
        if goal.criterion in _TOLERANCE_FIELDS:
            shown = form.read(_tolerance_setting(goal))
            goals[criterion] = goal_of(model, criterion, shown / goal.in_unit(1))
    return next(goal for criterion, goal in goals.items() if criterion == chosen)


def _asks_for_apd(form: Form) -> bool:
    """A link may ask for it on any cell, though only a beating one is offered it."""
    return form.given("criterion") == "apd" or form.given("apd-tolerance") is not None


def _tolerance_setting(goal: Goal) -> Setting[float]:
    """In the unit in which people see it, so a fraction is a percentage."""
    name, label = _TOLERANCE_FIELDS[goal.criterion]
    usual = goal.in_unit(goal.tolerance)
    return number_setting(
        name,
        label,
        usual,
        (0, math.inf),
        "The tolerance",
        above_zero,
        unit=goal.unit,
        stops=controls.log_stops(*(usual * factor for factor in _SLIDER_SPAN)),
        marks=[float(f"{usual * factor:.2g}") for factor in _SLIDER_MARKS],
        omits_default=name != "tolerance",
    )
