"""The Studies page: one of the solvers' studies, shown while it runs."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dash.development.base_component import Component

from callbacks.fields import limits
from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import Form
from callbacks.fields.parameters import drive_field, span_of
from callbacks.fields.schema import OTHER_MODEL, RESET, above_zero, choice_setting, number_setting
from callbacks.pages._page import Page
from callbacks.services.exports import Export, csv_rows, script_opening
from callbacks.services.jobs import Job
from layouts.compare.settings import Settings
from layouts.components import controls, text
from layouts.components.controls import Controls
from layouts.frames.frame import Frame
from layouts.studies import VIEWS
from layouts.studies._page import studies_page
from layouts.studies._view import Shown, View
from solvers.core import InputError, Work
from solvers.formats import ode_text
from solvers.methods import is_reduced, objection
from solvers.runs import APD_TOLERANCE, Goal
from solvers.simulators import SIMULATORS
from solvers.studies import (
    CRITERIA,
    GRID,
    RANKS,
    STUDIES,
    Question,
    chosen_methods,
    usual_timing_tolerance,
)
from solvers.system import Drive, Model, Parameter

_USUAL_PERCENTAGE = 1.0
_THREADS = 2
_DRIVE = "-"  # no parameter has this name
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
    settings = read_experiment(form, limits.LONGEST_STUDY)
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
    view, goal = VIEWS[form.read(study)], _read_goal(form, settings.model)
    over, simulator = _read_over(form, settings.model), form.read(_SIMULATOR)
    return _Choice(
        settings, view, goal, over, None if simulator == "any" else simulator, form.read(_RANK)
    )


def _read_over(form: Form, model: Model) -> str:
    drive = model.drive
    options = {_DRIVE: drive.label} if drive else {}
    options |= {p.name: p.name for p in model.parameters if not drive or p.name != drive.name}
    usual = next(iter(options), _DRIVE)
    chosen = form.read(
        choice_setting("over", "Vary", usual, options or {_DRIVE: "nothing"}, omits_default=True)
    )
    return "" if chosen == _DRIVE else chosen


def _read_goal(form: Form, model: Model) -> Goal:
    def tolerance(name: str, label: str, usual: float, unit: str, **more: Any) -> float:
        setting = number_setting(
            name,
            label,
            usual,
            (0, math.inf),
            "The tolerance",
            above_zero,
            unit=unit,
            stops=controls.log_stops(usual / 100, usual * 20),
            marks=[float(f"{usual * factor:.2g}") for factor in (0.2, 1, 4)],
            **more,
        )
        return form.read(setting) / (100 if unit == "%" else 1)

    is_cycle = model.experiment.oscillator
    first = "Period and amplitude" if is_cycle else "Spike times"
    titles = dict(zip(CRITERIA, (first, "Spike count", "Whole traces", "APD90"), strict=True))
    if not model.experiment.is_heart:
        del titles["apd"]
    usual = "trace" if model.threshold > model.watched.span[1] else "timing"  # it never spikes
    criterion: Any = form.read(
        choice_setting("criterion", "Keep", usual, titles, omits_default=True)
    )
    timing = tolerance(
        "tolerance",
        "Cycle within" if is_cycle else "Spikes within",
        _USUAL_PERCENTAGE if is_cycle else usual_timing_tolerance(model),
        "%" if is_cycle else model.time_unit,
    )
    trace = tolerance(
        "trace-tolerance", "Traces within", _USUAL_PERCENTAGE, "%", omits_default=True
    )
    if "apd" in titles:
        label, unit = "APD90 within", model.time_unit
        apd = tolerance("apd-tolerance", label, APD_TOLERANCE, unit, omits_default=True)
        if criterion == "apd":
            return Goal(criterion, apd)
    return Goal(criterion, trace if criterion == "trace" else timing)


def _asked(chosen: _Choice) -> Shown:
    settings, takes, model = chosen.settings, chosen.view.takes, chosen.settings.model
    steps = settings.runs
    over = chosen.over * ("over" in takes)
    if "drive" not in takes and not model.drive and not over:
        raise InputError("This study varies the input. Choose which parameter that is.", "input")
    if "methods" not in takes:
        usable = chosen_methods(settings.problem, None)
        steps = {method: settings.h for method in usable if not is_reduced(method, model)}
    elif not steps:
        raise InputError(
            f"{objection(settings.steps[0][0], model)} Tick extrapolated Strang.", "methods"
        )
    if "h" in takes:
        limits.checked_work(settings, _SWEEP_RUNS)
    most = limits.truth_evaluations(model)
    shown = Shown(
        settings,
        Question(
            settings.problem,
            steps,
            chosen.goal,
            most_evaluations=most,
            simulator=chosen.simulator,
            rank=chosen.rank,
        ),
        drive_field(model),
    )
    if over:
        return _varying(shown, model.parameters[model.parameter_index(over)])
    return shown if {"drive", "over"} & {*takes} else _affordable(shown)


def _varying(shown: Shown, parameter: Parameter) -> Shown:
    """About the value that it has on the page. It stays off 0, by which it may be divided."""
    value = shown.question.problem.parameters[parameter.name]
    span = span_of(replace(parameter, value=value or parameter.value))
    middles = np.linspace(*span, 2 * GRID + 1)[1::2]
    over = {parameter.name: [float(f"{x:.4g}") for x in middles]}
    varied = Drive(parameter.name, parameter.name, span, parameter.unit)
    return shown._replace(question=replace(shown.question, over=over), varied=varied)


def _affordable(shown: Shown) -> Shown:
    """A file's own duration may suit no sweep: it may be far too long, or too short to fire in."""
    problem, model = shown.question.problem, shown.settings.model
    if not model.origin.text or problem.duration != limits.opening_duration(model):
        return shown
    experiment, duration = model.experiment, problem.duration
    if (work := experiment.true_evaluations * model.equations.weight) > limits.SWEPT_TRUTH:
        duration = min(duration, float(f"{model.duration * limits.SWEPT_TRUTH / work:.1g}"))
    if experiment.firing and not problem.amplitude:  # a pulse in the equations may come late
        duration = max(experiment.firing.duration, duration * model.equations.depends_on_time)
    if duration == problem.duration:
        return shown
    note = (
        f"Each run lasts {text.quantity(duration, model.time_unit)}, not the file's "
        f"{text.quantity(model.duration)}. Set any other duration under More."
    )
    problem = replace(problem, duration=duration)
    return shown._replace(question=replace(shown.question, problem=problem), notes=(note,))


def _job(chosen: _Choice) -> Job:
    view, shown = chosen.view, _asked(chosen)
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
    result, filling = STUDIES[chosen.view.name].begin((shown := _asked(chosen)).question)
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
