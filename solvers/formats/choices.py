"""What there was to choose from: the models in a folder or a zip, and the cells in a simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from solvers.core.checks import InputError
from solvers.formats.paths import listed, shown
from solvers.system.model import Model, Origin

_MAX_TRIED = 20  # in search of one that opens; trades a dead end against the wait for a refusal
_MAX_REASONS = 2  # in a notice, on those that do not open; each is a few lines long


class Choice(NamedTuple):
    """The name of the one that is open, among the names of all."""

    name: str = ""
    names: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()  # sentences on those that cannot be opened

    @property
    def has_others(self) -> bool:
        return len(self.names) > 1

    def notice(self, noun: str, way: str) -> str:
        """Return what to tell a user who did not choose, or "". `way` ends "Choose another …"."""
        if not self.has_others and not self.remarks:
            return ""
        sentences = [f"The {noun} {shown(self.name)} is open."]
        if self.has_others:
            others = [name for name in self.names if name != self.name]
            verb = "is" if len(others) == 1 else "are"
            sentences.append(f"There {verb} also {listed(others)}. Choose another {way}.")
        return " ".join([*sentences, *self.remarks[:_MAX_REASONS]])


class Choices(NamedTuple):
    entry: Choice = Choice()  # among the files that are models
    cell: Choice = Choice()  # among that model's cells
    # The files of all the models as one text, with the open one first. It is empty if there is
    # only one model, or if they are too long for a link.
    collection: str = ""


@dataclass(frozen=True, kw_only=True)
class _ChosenOrigin(Origin):
    choices: Choices


def choices_of(model: Model) -> Choices:
    if isinstance(model.origin, _ChosenOrigin):
        return model.origin.choices
    return Choices()


def with_choices(model: Model, choices: Choices) -> Model:
    origin = {field.name: getattr(model.origin, field.name) for field in fields(Origin)}
    return replace(model, origin=_ChosenOrigin(**origin, choices=choices))


def whole_text(model: Model) -> str:
    """Return the text for a link or the editor: the model's own, and those that came with it."""
    return choices_of(model).collection or model.origin.text


class Attempt(NamedTuple):
    """The first model that opened, if any did, and the faults of those before it, by name."""

    name: str
    model: Model | None
    faults: dict[str, InputError]

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(
            f"{shown(name)} cannot be opened. {fault}"
            for name, fault in self.faults.items()
            if fault.field != "cell"  # it only lacks the cell that was asked for
        )


def first_that_opens(names: Sequence[str], read: Callable[[str], Model]) -> Attempt:
    faults: dict[str, InputError] = {}
    for name in names[:_MAX_TRIED]:
        try:
            return Attempt(name, read(name), faults)
        except InputError as fault:
            faults[name] = fault
    return Attempt("", None, faults)
