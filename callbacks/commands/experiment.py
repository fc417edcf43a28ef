"""The flags that advise and compare share. Numbers stay text until the library checks them."""

import argparse
from dataclasses import asdict, fields
from typing import get_args

from callbacks.commands import models
from layouts.components import text
from solvers.core import InputError, quoted
from solvers.formats import choices_of
from solvers.methods import METHODS, Method
from solvers.studies import chosen_methods
from solvers.system import (
    AMPLITUDE,
    STIMULI,
    Model,
    Problem,
    Resets,
    Stimulus,
    checked_problem,
    stimulus_times,
)

ALL = "all"


def add_flags(parser: argparse.ArgumentParser) -> None:
    models.add_flags(parser)
    parser.add_argument(
        "--methods",
        action="append",
        metavar="A,B",
        help=f"{ALL} that apply, or some of: {', '.join(METHODS)}",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")

    add = parser.add_argument_group("the experiment, by default the model's own").add_argument
    add("--duration", metavar="TIME", help="the length of a run")
    add("--threshold", metavar="LEVEL", help="the level that a spike crosses")
    for flag, meaning in {"--parameter": "a parameter", "--initial": "a variable's start"}.items():
        add(flag, action="append", default=[], metavar="NAME=VALUE", help=f"{meaning}; repeatable")
    add("--resets", choices=get_args(Resets), help="when within its step a method resets")
    add("--stimulus", choices=list(STIMULI), help="the stimulus's kind")
    add(f"--{AMPLITUDE}", metavar="CURRENT", help="the stimulus's amplitude")
    for name, (_, kinds) in stimulus_times().items():
        owner = " or ".join(kinds) if len(kinds) < len(STIMULI) else "stimulus"
        add(f"--{name}", metavar="TIME", help=f"the {name} of the {owner}")


def problem_of(flags: argparse.Namespace) -> Problem:
    model = models.model_of(flags)
    options = {
        "duration": flags.duration,
        "threshold": flags.threshold,
        "resets": flags.resets,
        "parameters": _by_name("--parameter", flags.parameter),
        "initial": _by_name("--initial", flags.initial),
        "stimulus": _stimulus(flags, model),
    }
    return checked_problem(model, options)


def methods_of(flags: argparse.Namespace, problem: Problem) -> list[Method]:
    if asks_for_all(flags):
        return chosen_methods(problem, None)
    return chosen_methods(problem, ",".join(flags.methods).replace(",", " ").split())


def asks_for_all(flags: argparse.Namespace) -> bool:
    return flags.methods in (None, [ALL])


def heading(problem: Problem) -> str:
    """The first line of the output, which says what was run."""
    model = problem.model
    duration = text.quantity(problem.duration, model.time_unit)
    if model.spikes_are_resets:
        event = "is reset"
    else:
        event = f"crosses {text.quantity(problem.threshold, model.watched.unit)}"
    cell = choices_of(model).cell
    title = f"{model.title}, cell {cell.name}" if cell.has_others else model.title
    return f"{title}: duration {duration}, spikes where {model.watch} {event}"


def described(problem: Problem) -> dict[str, object]:
    """For JSON: what was run, with every default and guess filled in."""
    model = problem.model
    stimulus = problem.stimulus
    choices = choices_of(model)
    return {
        "model": model.name if model.is_built_in else model.title,
        "entry": choices.entry.name or None,
        "cell": choices.cell.name or None,
        "cells": choices.cell.names,
        "time_unit": model.time_unit,
        "watch": model.watch,
        "input": model.experiment.input.name if model.experiment.input else None,
        "duration": problem.duration,
        "threshold": problem.threshold,
        "resets": problem.resets if model.equations.events else None,
        "seed": problem.seed,
        "parameters": problem.parameters,
        "initial": {model.names[index]: value for index, value in problem.initial},
        "stimulus": {"kind": stimulus.kind, **asdict(stimulus)} if stimulus else None,
        "warnings": model.origin.notes,
    }


def _by_name(flag: str, pairs: list[str]) -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(pair)}.")
        values[name.strip()] = value
    return values


def _stimulus(flags: argparse.Namespace, model: Model) -> Stimulus | None:
    """The model's own stimulus, changed by whichever flags are given. None if none is."""
    values = {name: getattr(flags, name) for name in (AMPLITUDE, *stimulus_times())}
    given = {name: value for name, value in values.items() if value is not None}
    if not given and not flags.stimulus:
        return None
    usual = model.experiment.stimulus
    if usual is None:
        way_out = "Leave the stimulus out." if model.is_built_in else "Name one with --input."
        raise InputError(f"{model.title} has no input current. {way_out}")
    if not usual.amplitude and AMPLITUDE not in given:
        raise InputError("This model's stimulus is 0 by default. Give it an --amplitude.")
    kind = STIMULI[flags.stimulus or usual.kind]
    own = {part.name for part in fields(kind)}
    if not given.keys() <= own:
        name = min(given.keys() - own)
        _, kinds = stimulus_times()[name]
        raise InputError(f"--{name} needs --stimulus {' or '.join(kinds)}.")
    defaults = {name: value for name, value in asdict(usual).items() if name in own}
    return kind(**(defaults | given))
