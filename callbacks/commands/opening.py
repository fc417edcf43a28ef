"""`spikestep open`: check a model, and then serve the dashboard on it."""

import argparse

from callbacks.commands import models, serving
from callbacks.fields.links import Fields, packed_source
from callbacks.server import options
from solvers.core import InputError
from solvers.formats import is_random
from solvers.system import CUSTOM, Model


def add_flags(parser: argparse.ArgumentParser) -> None:
    models.add_flags(parser)
    options.add_flags(parser)


def run(flags: argparse.Namespace) -> None:
    chosen, model = options.from_flags(flags), models.model_of(flags)
    if model.origin.text and not chosen.user_models:
        raise InputError("A file cannot be opened with users' models off. Add --user-models on.")
    models.warn_about(model)
    serving.serve(chosen, _fields_of(model))


def _fields_of(model: Model) -> Fields:
    if not model.origin.text:
        return {"model": model.name}
    current = model.experiment.input
    return {
        "model": CUSTOM,
        "watch": model.watch,
        "input": current.name if current else "",
        "source": packed_source(model.origin.text),
    } | ({"seed": str(model.experiment.seed)} if is_random(model) else {})
