"""`spikestep open`: check a model, and then serve the dashboard on it."""

import argparse

from callbacks.commands import models, serving
from callbacks.fields.links import Fields, packed_source
from callbacks.server import options
from solvers.core import InputError
from solvers.formats import choices_of, is_random, whole_text
from solvers.system import CUSTOM, Model


def add_flags(parser: argparse.ArgumentParser) -> None:
    models.add_flags(parser)
    options.add_flags(parser)


def run(flags: argparse.Namespace) -> None:
    chosen = options.from_flags(flags)
    model = models.model_of(flags)
    if not model.is_built_in and not chosen.user_models:
        raise InputError("A file cannot be opened with users' models off. Add --user-models on.")
    models.warn_about(model)
    serving.serve(chosen, _fields_of(model))


def _fields_of(model: Model) -> Fields:
    """The fields of the link that opens this model."""
    if model.is_built_in:
        return {"model": model.name}
    current = model.experiment.input
    fields = {
        "model": CUSTOM,
        "watch": model.watch,
        "input": current.name if current else "",
        "source": packed_source(whole_text(model)),
    }
    choices = choices_of(model)
    if choices.collection:
        fields["entry"] = choices.entry.name
    if choices.cell.has_others:
        fields["cell"] = choices.cell.name
    if is_random(model):
        fields["seed"] = str(model.experiment.seed)
    return fields
