"""The Studies page: one of the solvers' studies, shown while it runs."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dash.development.base_component import Component

from callbacks.fields import limits
from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import Form
from callbacks.fields.goals import read_goal
from callbacks.fields.parameters import drive_field, span_of
from callbacks.fields.schema import OTHER_MODEL, RESET, choice_setting
from callbacks.pages._page import Page
from callbacks.services.exports import Export, csv_rows, script_opening
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.components import text
from layouts.components.controls import Controls
from layouts.frames.frame import Frame
from layouts.studies import VIEWS
from layouts.studies._page import studies_page
from layouts.studies._view import Shown, View
from solvers.core import InputError, Work
from solvers.formats import ode_text
from solvers.methods import Method, is_reduced, objection
from solvers.runs import Goal
from solvers.simulators import SIMULATORS
from solvers.studies import GRID, RANKS, STUDIES, Question, chosen_methods
from solvers.system import Drive, Model, Parameter

_THREADS = 2  # one steps while the other is in SciPy, which holds Python's lock
_DRIVE = "-"  # in the field `over`; no parameter has this name
_SWEEP_RUNS = GRID // 8 + 9  # lanes move eight at a time, and finding an onset takes nine runs
_ADVICE: Any = {"place": "advice", "omits_default": True, "outlasts": (OTHER_MODEL,)}
_SIMULATOR = choice_setting(
    "simulator",
    "My simulator",
    "any",
    {"any": "Any"} | {k: s.title for k, s in SIMULATORS.items()},
    **_ADVICE,
)
_RANK = choice_setting("rank", "Rank by", RANKS[0], {r: r.title() for r in RANKS}, **_ADVICE)


class _Choice(NamedTuple):
    settings: Settings
    view: View
    goal: Goal
    over: str  # the parameter that is varied, or nothing for the model's drive
    simulator: str | None
    rank: Any


def _read(form: Form) -> _Choice:
    settings = read_experiment(form, limits.MAX_STUDY_DURATION)
    titles = {name: view.title for name, view in VIEWS.items()}
    study = choice_setting(
        "study",
        "Study",
        "advice",
        titles,
        kind="tabs",
        place="study",
        outlasts=(RESET, OTHER_MODEL),
    )
    view = VIEWS[form.read(study)]
    goal = read_goal(form, settings.model)
    over = _read_over(form, settings.model)
    simulator = form.read(_SIMULATOR)
    rank = form.read(_RANK)
    return _Choice(settings, view, goal, over, None if simulator == "any" else simulator, rank)


def _read_over(form: Form, model: Model) -> str:
    """The name of the parameter to vary, or an empty text for the model's drive."""
    options = {parameter.name: parameter.name for parameter in model.parameters}
    if model.drive:
        options.pop(model.drive.name, None)
        options = {_DRIVE: model.drive.label} | options
    if not options:
        options = {_DRIVE: "nothing"}
    usual = next(iter(options))
    chosen = form.read(choice_setting("over", "Vary", usual, options, omits_default=True))
    return "" if chosen == _DRIVE else chosen


def _asked(chosen: _Choice) -> Shown:
    """The question that the settings put to the chosen study."""
    settings = chosen.settings
    model = settings.model
    takes = chosen.view.takes
    over = chosen.over if "over" in takes else ""
    if "drive" not in takes and not model.drive and not over:
        raise InputError("This study varies the input. Choose which parameter that is.", "input")
    steps = _steps(chosen)
    if "h" in takes:
        limits.checked_work(settings, _SWEEP_RUNS)
    question = Question(
        settings.problem,
        steps,
        chosen.goal,
        max_evaluations=limits.truth_evaluations(model),
        simulator=chosen.simulator,
        rank=chosen.rank,
    )
    shown = Shown(settings, question, drive_field(model))
    if over:
        return _varying(shown, model.parameters[model.parameter_index(over)])
    if "drive" in takes or "over" in takes:
        return shown
    return _affordable(shown)


def _steps(chosen: _Choice) -> Mapping[Method, float]:
    """The ticked methods, or for a study that takes no methods, all that differ on this model."""
    settings = chosen.settings
    if "methods" not in chosen.view.takes:
        usable = chosen_methods(settings.problem, None)
        return {method: settings.h for method in usable if not is_reduced(method, settings.model)}
    if not settings.runs:
        first_method, _ = settings.steps[0]
        reason = objection(first_method, settings.model)
        raise InputError(f"{reason} Tick extrapolated Strang.", "methods")
    return settings.runs


def _varying(shown: Shown, parameter: Parameter) -> Shown:
    """The same question, over values of this parameter around the one that it has on the page."""
    value = shown.question.problem.parameters[parameter.name]
    span = span_of(replace(parameter, value=value or parameter.value))
    middles = np.linspace(*span, 2 * GRID + 1)[1::2]  # not the ends, as it may divide by 0
    over = {parameter.name: [float(f"{x:.4g}") for x in middles]}
    varied = Drive(parameter.name, parameter.name, span, parameter.unit)
    return shown._replace(question=replace(shown.question, over=over), varied=varied)


def _affordable(shown: Shown) -> Shown:
    """The same question with a duration that suits a sweep, unless the user has set one.

    A file's own may be far too long, or too short to fire in.
    """
    problem = shown.question.problem
    model = problem.model
    if model.is_built_in or problem.duration != limits.opening_duration(model):
        return shown
    duration = problem.duration
    work = model.experiment.true_evaluations * model.equations.weight
    if work > limits.SWEPT_TRUTH_WORK:
        duration = min(duration, float(f"{model.duration * limits.SWEPT_TRUTH_WORK / work:.1g}"))
    firing = model.experiment.firing
    if firing and not problem.amplitude:
        if model.equations.depends_on_time:  # a pulse in the equations may come late
            duration = max(duration, firing.duration)
        else:
            duration = firing.duration
    if duration == problem.duration:
        return shown
    note = (
        f"Each run lasts {text.quantity(duration, model.time_unit)}, not the file's "
        f"{text.quantity(model.duration)}. Set any other duration under More."
    )
    problem = replace(problem, duration=duration)
    return shown._replace(question=replace(shown.question, problem=problem), notes=(note,))


def _job(chosen: _Choice) -> Job:
    view = chosen.view
    shown = _asked(chosen)
    helpers = ThreadPoolExecutor(_THREADS)  # they take the priority of the job that starts them
    question = replace(shown.question, executor=helpers if view.uses_threads else None)
    result, filling = STUDIES[view.name].begin(question)

    def picture() -> Frame:
        frame = view.frame(shown, result)
        notes = [*shown.notes, *(frame.notes or ())]
        return replace(frame, notes=notes, handover={"compare": chosen.settings.link})

    def work() -> Work[Frame]:
        with helpers:
            yield from filling
        return picture()

    return Job(work(), preview=lambda: replace(picture(), verdict=view.waiting, notes=shown.notes))


def _table(chosen: _Choice) -> Export:
    shown = _asked(chosen)
    result, filling = STUDIES[chosen.view.name].begin(shown.question)
    yield from filling
    yield csv_rows(chosen.view.rows(shown, result))


def _script(chosen: _Choice) -> Export:
    question = _asked(chosen).question
    opening = script_opening(
        question.problem, f"Reproduces Spikestep's study: {chosen.view.title.lower()}."
    )
    yield f"{opening}\n{chosen.view.call(question)}\n".encode()


def _layout(chosen: _Choice, form: Controls) -> list[Component]:
    return studies_page(chosen.settings.model, form, ode_text(chosen.settings.model))


PAGE = Page("studies", "studies", _read, _layout, _job, {"table": _table, "script": _script})
