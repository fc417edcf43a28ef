"""The text of a program that repeats a simulation. Nothing in this package runs it."""

from typing import Unpack

from solvers.core.checks import InputError, unknown
from solvers.methods.families import Method
from solvers.methods.named import get_method, require_applicable
from solvers.models import get_model
from solvers.steppers.c import C
from solvers.steppers.language import Language
from solvers.steppers.listing import listing
from solvers.steppers.python import Python
from solvers.system.model import Model
from solvers.system.problem import Options, Problem, checked_problem, checked_step

LANGUAGES: dict[str, Language] = {"python": Python(), "c": C()}


def stepper_source(
    model: str | Model,
    method: str | Method,
    h: float,
    language: str = "python",
    **options: Unpack[Options],
) -> str:
    """Return a stand-alone program that takes the steps of `simulate` and prints them as CSV.

    The language is "python", which needs only NumPy, or "c". The options are those of `simulate`.
    """
    return source_for(checked_problem(get_model(model), options), get_method(method), h, language)


def source_for(problem: Problem, method: Method, h: float, language: str = "python") -> str:
    if not isinstance(language, str) or language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES, "language")
    require_applicable(method, problem.model)
    if problem.model.equations.noises:  # a program that left it out would run, and be wrong
        raise InputError("This model has noise, which a stand-alone program does not support.")
    return listing(problem, method, checked_step(h), LANGUAGES[language])
