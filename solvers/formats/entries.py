"""Which of several files is the model to open."""

import posixpath
import re
from collections.abc import Sequence
from types import ModuleType

from solvers.core.checks import InputError
from solvers.formats.bundle import is_bundle
from solvers.formats.gathering import Gathered
from solvers.formats.mentions import mentions
from solvers.formats.paths import listed, plain, shown
from solvers.formats.text import MOST_CHARACTERS, tidied

# XPPAUT's format has no mark of its own, so a file of another name needs an equation and an option
# or a last line as XPPAUT writes them. Programs and notes often hold an equation alone.
_EQUATION = re.compile(r"^[ \t]*(?:[\w\[\].]{1,80}'|d[\w\[\].]{1,80}/dt)[ \t]*=", re.I | re.M)
_STATEMENT = re.compile(r"^[ \t]*(?:@[ \t]*\w+[ \t]*=|done[ \t]*$|(?:par|init) +\w+=)", re.I | re.M)
_SURE = 2  # each format ranks its own files, so ranks are compared only within a format


class SeveralModelsError(InputError):
    def __init__(self, paths: Sequence[str]) -> None:
        super().__init__(
            f"There are several models here: {listed(paths)}. Choose one with entry=, or give the "
            "path of its file.",
            "entry",
        )
        self.paths = tuple(paths)

    def __reduce__(self) -> tuple[type, tuple[Sequence[str]]]:
        return type(self), (self.paths,)


def entry_of(files: Gathered, formats: Sequence[ModuleType], wanted: str | None) -> str:
    texts = files.texts
    if wanted:
        return _named(wanted, files, formats)
    if len(texts) == 1 and not files.zips:
        return next(iter(texts))  # its reader says best what is wrong with it
    if len(paths := _candidates(files, formats)) > 1:
        raise SeveralModelsError(paths)
    if paths:
        return paths[0]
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


def _named(wanted: str, files: Gathered, formats: Sequence[ModuleType]) -> str:
    if (path := plain(wanted)) in files.texts:
        return path
    if len(paths := [other for other in files.texts if other.endswith("/" + path)]) > 1:
        raise SeveralModelsError(paths)
    if paths:
        return paths[0]
    models = _candidates(files, formats)
    way_out = f"Choose from {listed(models)}." if models else "Check its name."
    raise InputError(f"There is no file {shown(wanted)} among these. {way_out}", "entry")


def _candidates(files: Gathered, formats: Sequence[ModuleType]) -> list[str]:
    """The files that could be opened, without those that are part of another."""
    texts = {p: tidied(text) for p, text in files.texts.items() if len(text) <= MOST_CHARACTERS}
    ranks = {path: _rank(path, text, formats) for path, text in texts.items()}
    ranks = {path: (kind, rank) for path, (kind, rank) in ranks.items() if rank > 0}
    parts = {posixpath.basename(plain(name)) for path in ranks for name in mentions(texts[path])}
    whole = [path for path in ranks if posixpath.basename(path) not in parts] or list(ranks)
    best = dict(sorted(ranks[path] for path in whole))  # a format's highest rank comes last
    return sorted(path for path in whole if ranks[path][1] == best[ranks[path][0]])


def _rank(path: str, text: str, formats: Sequence[ModuleType]) -> tuple[int, int]:
    """The file's format, and how well the file serves as an entry: 0 is not at all."""
    if is_bundle(text):
        return len(formats), 1
    for index, kind in enumerate(formats[:-1]):
        try:
            if kind.recognises(text):
                return index, kind.entry_rank(text) if hasattr(kind, "entry_rank") else 1
        except InputError:
            return index, 1  # a faulty file that is chosen gets its reader's message
    # The last format takes any text.
    if path.lower().endswith(".ode"):
        return len(formats) - 1, _SURE
    return len(formats) - 1, int(bool(_EQUATION.search(text) and _STATEMENT.search(text)))
