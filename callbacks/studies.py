"""What the Studies page asks of the server."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from callbacks import compare, limits
from callbacks.files import csv_rows, script_opening
from callbacks.long_work import long_work, paced
from callbacks.reading import Reader
from layouts import study_frames, text
from layouts.figures import Json
from layouts.settings import STUDIES, Settings, StudySettings, link
from layouts.studies_page import usual_tolerance
from layouts.subjects import subject_of
from solvers import checks
from solvers.checks import InputError
from solvers.families import Method
from solvers.methods import objection
from solvers.problem import Problem
from solvers.studies import advice, firing, maps
from solvers.studies.common import GRID, chosen_methods
from solvers.studies.convergence import ADAPTIVE, Convergence, convergence_curves

Rows = Iterable[Sequence[object]]


@dataclass(frozen=True)
class Study:
    """A study under way. Its picture and rows show whatever `steps` has reached."""

    steps: Iterator[float]
    picture: Callable[[bool], Json]  # given whether the study is complete
    rows: Callable[[], Rows]
    call: str  # the same study in Python, and how to print it


def read(reader: Reader) -> StudySettings:
    settings = compare.read(reader)
    model = settings.problem.model
    if settings.problem.duration > (longest := limits.LONGEST_STUDY * model.duration):
        reader.problems["duration"] = (
            f"A study makes thousands of runs, so on this server its duration is at most {longest:g}."
        )
        settings = replace(settings, problem=replace(settings.problem, duration=model.duration))
    tolerance = partial(checks.positive, what="The tolerance")
    return StudySettings(
        settings,
        reader.choice("study", STUDIES, "advice"),
        reader.take("tolerance", tolerance, usual_tolerance(model)),
    )


def frames(chosen: StudySettings) -> Iterator[Json]:
    def work() -> Iterator[Json]:
        study, finished = _begin(chosen), []

        def steps() -> Iterator[float]:
            yield from study.steps
            finished.append(True)

        handover = {"handover": {"compare": link(chosen.settings.fields())}}
        yield from paced(steps(), lambda: study.picture(bool(finished)) | handover)

    yield from long_work(work())


def table(chosen: StudySettings) -> Iterator[bytes]:
    study = _begin(chosen)
    for _ in paced(study.steps, dict):
        pass
    yield csv_rows(study.rows())


def script(chosen: StudySettings) -> Iterator[bytes]:
    purpose = f"Reproduces Spikestep's study: {STUDIES[chosen.study].lower()}."
    yield f"{script_opening(chosen.settings.problem, purpose)}\n{_begin(chosen).call}\n".encode()


def _begin(chosen: StudySettings) -> Study:
    if chosen.study == "advice":
        return _advice(chosen.settings, chosen.tolerance)
    settings = chosen.settings
    if chosen.study != "convergence" and not subject_of(settings.problem).drive_knob():
        raise InputError("This study varies the input. Choose which parameter that is.", "input")
    if not (methods := compare.applicable(settings)):
        reason = objection(settings.methods[0], settings.problem.model)
        raise InputError(f"{reason} Tick an Euler-type method.", "methods")
    return {"convergence": _convergence, "map": _map, "firing": _firing}[chosen.study](
        settings, methods
    )


def _names(methods: list[Method]) -> list[str]:
    return [method.name for method in methods]


def _step(problem: Problem) -> str:
    return text.labelled("step", problem.model.time_unit)


def _drive(problem: Problem, name: str) -> str:
    current = problem.model.input
    return text.labelled(name, current.unit if current else "")


def _advice(settings: Settings, shown_tolerance: float) -> Study:
    problem, searches = settings.problem, list[advice.Search]()
    tolerance = shown_tolerance / (100 if problem.model.oscillator else 1)

    def steps() -> Iterator[float]:
        truth, methods = compare.true_solution(problem), chosen_methods(problem, None)
        for method in methods:
            searches.append(advice.search(problem, method, truth, tolerance))
            yield len(searches) / len(methods)

    def rows() -> Rows:
        unit = "fraction" if problem.model.oscillator else problem.model.time_unit
        yield [
            "method",
            _step(problem),
            "evaluations",
            text.labelled("error", unit),
            "passes",
            "fault",
            "largest safe step",
        ]
        for found in advice.ranked(searches):
            for h, trial in sorted(found.trials.items()):
                passes, is_safe_step = trial.passes(tolerance), h == found.safe_step
                yield [
                    found.method.name,
                    h,
                    trial.evaluations,
                    trial.error,
                    passes,
                    trial.fault,
                    is_safe_step,
                ]

    call = f"for advice in solvers.advise(model, {tolerance!r}, **options):\n    print(advice)"
    return Study(
        steps(), partial(study_frames.advice_frame, settings, shown_tolerance, searches), rows, call
    )


def _convergence(settings: Settings, methods: list[Method]) -> Study:
    problem, curves = settings.problem, list[Convergence]()

    def steps() -> Iterator[float]:
        for curve in convergence_curves(
            problem, methods, True, limits.truth_evaluations(problem.model)
        ):
            curves.append(curve)
            yield len(curves) / (len(methods) + len(ADAPTIVE))

    def rows() -> Rows:
        yield [
            "solver",
            _step(problem),
            "tolerance",
            "error",
            "evaluations",
            "time (s)",
            "measured order",
        ]
        for curve in curves:
            for i, error in enumerate(curve.errors):
                setting = [
                    None if values is None else values[i] for values in (curve.h, curve.tolerances)
                ]
                yield [
                    curve.name,
                    *setting,
                    error,
                    curve.evaluations[i],
                    curve.seconds[i],
                    curve.order,
                ]

    call = (
        f"for name, curve in solvers.convergence(model, {_names(methods)!r}, **options).items():\n"
        "    print(name, curve.order, curve.errors, curve.evaluations)"
    )
    return Study(steps(), partial(study_frames.convergence_frame, settings, curves), rows, call)


def _map(settings: Settings, methods: list[Method]) -> Study:
    problem = settings.problem
    result = maps.blank_map(problem)

    def rows() -> Rows:
        yield [
            "method",
            _step(problem),
            _drive(problem, result.name),
            "spikes (empty if unstable)",
            "true spikes",
        ]
        for name, counts in result.spike_counts.items():
            for value, row, true in zip(result.values, counts, result.true_counts, strict=True):
                yield from (
                    [name, h, value, count, true] for h, count in zip(result.h, row, strict=True)
                )

    call = (
        f"result = solvers.spike_map(model, {_names(methods)!r}, **options)\n"
        "for name, counts in result.spike_counts.items():\n"
        "    print(name, (counts == result.true_counts[:, None]).mean())"
    )
    steps = maps.fill_map(result, problem, methods, None, limits.truth_evaluations(problem.model))
    return Study(steps, partial(study_frames.map_frame, settings, result, methods), rows, call)


def _firing(settings: Settings, methods: list[Method]) -> Study:
    # Lanes move eight at a time, and finding the onset takes nine more runs.
    problem, _ = settings.problem, limits.checked_work(settings, runs=GRID // 8 + 9)
    result, steps = (
        firing.blank_rates(problem),
        {method: settings.step_of(method) for method in methods},
    )

    def rows() -> Rows:
        rate = text.labelled("firing rate", "Hz" if problem.model.time_unit == "ms" else "")
        yield [
            "method",
            _step(problem),
            _drive(problem, result.name),
            rate,
            _drive(problem, result.name).replace(result.name, "onset"),
        ]
        curves = [("true-solution", None, result.true_rates, result.true_onset)]
        for name, h, rates, onset in [
            *curves,
            *((m.name, h, result.rates[m.name], result.onsets[m.name]) for m, h in steps.items()),
        ]:
            yield from ([name, h, *pair, onset] for pair in zip(result.values, rates, strict=True))

    call = (
        f"for name, h in { {method.name: h for method, h in steps.items()}!r}.items():\n"
        "    result = solvers.firing_rates(model, name, h, **options)\n"
        "    print(name, result.onsets[name], result.true_onset, result.rates[name])"
    )
    progress = firing.fill_rates(result, problem, steps, limits.truth_evaluations(problem.model))
    return Study(progress, partial(study_frames.firing_frame, settings, result), rows, call)
