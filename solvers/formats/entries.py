"""Which of several files is the model to open."""

import posixpath
import re
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

from solvers.core.checks import InputError
from solvers.formats.bundle import is_bundle
from solvers.formats.gathering import Gathered
from solvers.formats.mentions import mentioned_files
from solvers.formats.paths import file_name, listed, normalised, shown
from solvers.formats.text import MAX_CHARACTERS, tidied

# XPPAUT's format has no mark of its own, so a file of another name needs an equation and an option
# or a last line as XPPAUT writes them. Programs and notes often hold an equation alone.
_EQUATION = re.compile(r"^[ \t]*(?:[\w\[\].]{1,80}'|d[\w\[\].]{1,80}/dt)[ \t]*=", re.I | re.M)
_STATEMENT = re.compile(r"^[ \t]*(?:@[ \t]*\w+[ \t]*=|done[ \t]*$|(?:par|init) +\w+=)", re.I | re.M)


class _Rank(NamedTuple):
    """How well a file serves as the one to open. Scores compare only within a format."""

    format: str
    score: int


_NO_MODEL = 0
_LIKELY_MODEL = 1
_NAMED_AS_MODEL = 2


class SeveralModelsError(InputError):
    def __init__(self, paths: Sequence[str]) -> None:
        super().__init__(
            f"There are several models here: {listed(paths)}. Choose one by its whole path.",
            "entry",
        )
        self.paths = tuple(paths)

    def __reduce__(self) -> tuple[type, tuple[Sequence[str]]]:
        return type(self), (self.paths,)


def entry_of(files: Gathered, formats: Sequence[ModuleType], wanted: str | None) -> str:
    """Return the path of the file to open: the wanted one, or else the first model."""
    if wanted:
        return _path_of(wanted, files, formats)
    return models_among(files, formats)[0]


def is_named(path: str, name: str) -> bool:
    """Return whether a user's name for a file, perhaps without its folders, fits this path."""
    return f"/{path}".endswith(f"/{normalised(name)}")


def models_in_bundle(texts: dict[str, str], formats: Sequence[ModuleType]) -> list[str]:
    """Return the paths of a bundle's models, in order of name. Its first file is always one."""
    first = next(iter(texts))
    paths = _candidates(Gathered(texts, zips=[]), formats)
    return paths if first in paths else [first]


def models_among(files: Gathered, formats: Sequence[ModuleType]) -> list[str]:
    """Return the paths of the files that are models, in order of name. Raise if there is none."""
    if len(files.texts) == 1 and not files.zips:
        return list(files.texts)  # its reader says best what is wrong with it
    if paths := _candidates(files, formats):
        return paths
    if files.zips:
        raise InputError(
            f"The zip {shown(files.zips[0])} is within a folder or another zip, and is not opened. "
            "Give it by itself.",
            "source",
        )
    raise InputError(
        "There is no model among these files, and those that are not plain text were passed over. "
        "Give an XPPAUT .ode file, a NeuroML cell, a CellML file or a Myokit .mmt file.",
        "source",
    )


def _path_of(wanted: str, files: Gathered, formats: Sequence[ModuleType]) -> str:
    """Return the full path of a file that the user named, perhaps without its folders."""
    path = normalised(wanted)
    if path in files.texts:
        return path
    paths = [other for other in files.texts if is_named(other, path)]
    if len(paths) > 1:
        raise SeveralModelsError(paths)
    if paths:
        return paths[0]
    models = _candidates(files, formats)
    way_out = f"Choose from {listed(models)}." if models else "Check its name."
    raise InputError(f"There is no file {shown(wanted)} among these. {way_out}", "entry")


def _candidates(files: Gathered, formats: Sequence[ModuleType]) -> list[str]:
    """Return the paths of each format's best files, without those that are part of another."""
    ranks: dict[str, _Rank] = {}
    included: set[str] = set()
    for path, text in files.texts.items():
        if len(text) > MAX_CHARACTERS:
            continue
        text = tidied(text)
        rank = _rank(path, text, formats)
        if rank.score > _NO_MODEL:
            ranks[path] = rank
            included.update(map(file_name, mentioned_files(text)))

    outermost = {p: rank for p, rank in ranks.items() if posixpath.basename(p) not in included}
    if outermost:  # there is none if the files include one another
        ranks = outermost

    best: dict[str, int] = {}
    for rank in ranks.values():
        best[rank.format] = max(rank.score, best.get(rank.format, _NO_MODEL))
    return sorted(path for path, rank in ranks.items() if rank.score == best[rank.format])


def _rank(path: str, text: str, formats: Sequence[ModuleType]) -> _Rank:
    if is_bundle(text):
        return _Rank("bundle", _LIKELY_MODEL)
    *marked_formats, xppaut = formats  # the last one takes any text
    for reader in marked_formats:
        try:
            if not reader.recognises(text):
                continue
            if hasattr(reader, "entry_rank"):
                return _Rank(reader.__name__, reader.entry_rank(text))
        except InputError:
            pass  # a faulty file can be chosen, and then gets its reader's message
        return _Rank(reader.__name__, _LIKELY_MODEL)
    if path.lower().endswith(".ode"):
        return _Rank(xppaut.__name__, _NAMED_AS_MODEL)
    if _EQUATION.search(text) and _STATEMENT.search(text):
        return _Rank(xppaut.__name__, _LIKELY_MODEL)
    return _Rank(xppaut.__name__, _NO_MODEL)
