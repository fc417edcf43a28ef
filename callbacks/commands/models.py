"""The argument that names a model: a built-in one, or a file."""

import argparse
import os
import warnings
from pathlib import Path

from callbacks.commands import terminal
from solvers import MODELS, Model, load_model
from solvers.core import InputError, unknown
from solvers.system import checked_seed


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help=f"a file, a folder, a zip, or one of: {', '.join(MODELS)}"
    )
    add = parser.add_argument_group("for a model from a file").add_argument
    add("--entry", metavar="FILE", help="which of several models in a folder or a zip to open")
    add("--cell", metavar="NAME", help="which of several cells to open, such as pop or pop[1]")
    add("--watch", metavar="VARIABLE", help="the variable whose spikes are counted")
    add("--input", metavar="PARAMETER", help="the parameter to which a stimulus is added")
    add("--seed", metavar="NUMBER", help="fixes its noise and random numbers; by default 1")


def model_of(flags: argparse.Namespace) -> Model:
    name = flags.model
    if name in MODELS:
        if {flags.watch, flags.input, flags.seed} != {None}:
            raise InputError(f"--watch, --input and --seed are for files, and {name} is built in.")
        if {flags.entry, flags.cell} != {None}:
            raise InputError(f"--entry and --cell are for files, and {name} is built in.")
        return MODELS[name]
    if not os.path.lexists(name) and Path(name).stem == name:
        raise InputError(f"{unknown('model', name, MODELS)} No file has that name either.")
    seed = checked_seed(1 if flags.seed is None else flags.seed)
    try:
        with warnings.catch_warnings(action="ignore"):  # `warn_about` gives them
            return load_model(
                name,
                watch=flags.watch,
                input=flags.input,
                entry=flags.entry,
                cell=flags.cell,
                seed=seed,
            )
    except InputError as error:
        if isinstance(error.__cause__, OSError):  # the library's way out is one for Python
            raise InputError(f"Cannot read {name}: {error.__cause__.strerror}.") from None
        raise InputError(f"{name}: {error}") from None


def warn_about(model: Model) -> None:
    """Print the notes on a model's text. Call it after the flags are checked, as a bad one ends all."""
    for note in model.origin.notes:
        terminal.complain("warning", note)
