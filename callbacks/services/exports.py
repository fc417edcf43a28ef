"""The parts that exported files share."""

import csv
import io
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import asdict

import numpy as np
import orjson

from layouts.components import text
from solvers.core import Floats
from solvers.formats import is_random
from solvers.system import Problem

Export = Generator[float | bytes, None, None]  # the fraction done, and the file's parts

_ROWS_AT_ONCE = 20_000


def csv_rows(rows: Iterable[Sequence[object]], first: bool = True) -> bytes:
    """The byte-order mark makes spreadsheets read µ and ² correctly."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return output.getvalue().encode("utf-8-sig" if first else "utf-8")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return text.exact(value) if np.isfinite(value) else ""
    # A spreadsheet would run these as formulas.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def csv_numbers(label: str, columns: Sequence[Floats]) -> Iterator[bytes]:
    """Rows of one label and many numbers, several times as fast as the csv module."""
    start = csv_rows([[label]], first=False).rstrip() + b","
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
        rows = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
        rows = rows.replace(b"null", b"") if not np.isfinite(block).all() else rows  # as in `_cell`
        yield start + rows.replace(b"],[", b"\n" + start) + b"\n"


def script_opening(problem: Problem, purpose: str) -> str:
    """Python that defines `model` and `options`. Every value goes through repr."""
    model = problem.model
    options = {"duration": repr(problem.duration), "parameters": repr(problem.parameters)}
    if problem.initial:
        options["initial"] = repr({model.names[i]: value for i, value in problem.initial})
    if problem.stimulus:
        arguments = ", ".join(f"{k}={v!r}" for k, v in asdict(problem.stimulus).items())
        options["stimulus"] = f"solvers.{type(problem.stimulus).__name__}({arguments})"
    options["threshold"] = repr(problem.threshold)
    if model.equations.events:
        options["resets"] = repr(problem.resets)
    listed = "".join(f"    {name}={value},\n" for name, value in options.items())
    chosen = repr(model.name)
    if model.origin.text:
        lines = "\n    ".join(ascii(line) for line in model.origin.text.splitlines(keepends=True))
        current = model.experiment.input.name if model.experiment.input else ""
        choices = f"watch={model.watch!r}, input={current!r}"
        choices += f", seed={model.experiment.seed!r}" * is_random(model)
        chosen = f"solvers.model_from_text(\n    {lines},\n    {choices},\n)"
    return f'"""{purpose}"""\n\nimport solvers\n\nmodel = {chosen}\noptions = dict(\n{listed})\n'
