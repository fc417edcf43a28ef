"""Property 6: a sound cell raises nothing, and a broken file a ValueError that names the cause."""

import re
import traceback
from dataclasses import replace
from pathlib import Path

from tests.generated.cells import Cell
from tests.generated.formulas import named
from tests.generated.opening import load
from tests.generated.properties import Failure, Failures
from tests.generated.styles import Style
from tests.generated.writers import files_of

_UNKNOWN = "gmissing"
_WORDS_OF_KIND = 6  # of a message: enough to tell it from others


def failure_of(error: Exception) -> Failure:
    place = traceback.extract_tb(error.__traceback__)[-1]
    detail = f"{error} ({Path(place.filename).name}, line {place.lineno})"
    if isinstance(error, ValueError):
        words = re.sub(r"[-\d.e]*\d", "N", str(error)).split()[:_WORDS_OF_KIND]
        return Failure(6, f"a sound cell is refused: {' '.join(words)}", detail)
    return Failure(6, f"{type(error).__name__} in {place.name}", detail)


def unknown_name_is_named(cell: Cell, style: Style) -> Failures:
    name, rate = next(iter(cell.rates.items()))
    broken = replace(cell, rates=cell.rates | {name: rate * named(_UNKNOWN)})
    files = files_of(broken, style)
    lines = next(iter(files.values())).splitlines()
    place = next(f"line {k}" for k, line in enumerate(lines, start=1) if _UNKNOWN in line)
    try:
        load(files)
    except ValueError as error:
        if _UNKNOWN not in str(error) and place not in str(error):
            yield Failure(6, "an unknown name is not pointed to", str(error))
    else:
        yield Failure(6, "an unknown name is accepted")
