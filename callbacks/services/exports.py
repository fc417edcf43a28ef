"""The parts that exported files share."""

import csv
import io
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import asdict

import numpy as np
import orjson

from layouts.components import text
from solvers.core import Floats
from solvers.formats import choices_of, is_random
from solvers.system import Model, Problem

Export = Generator[float | bytes, None, None]  # yields the fraction done, and the file's parts

_ROWS_PER_PART = 20_000  # more would take more memory, and fewer would take more calls
_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet would run a cell that begins so


def csv_rows(rows: Iterable[Sequence[object]], first: bool = True) -> bytes:
    """Return the rows as a part of a CSV file.

    The `first` part begins with a byte-order mark, so that spreadsheets read µ and ² correctly.
    """
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for row in rows:
        writer.writerow(map(_cell, row))
    return output.getvalue().encode("utf-8-sig" if first else "utf-8")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return text.exact(value) if np.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def csv_numbers(label: str, columns: Sequence[Floats]) -> Iterator[bytes]:
    """Yield the parts of a CSV table in which each row holds the label and then the numbers.

    The numbers are written as JSON and then turned into CSV, which is several times as fast as
    the csv module.
    """
    row_start = csv_rows([[label]], first=False).rstrip() + b","
    for first in range(0, len(columns[0]), _ROWS_PER_PART):
        block = np.column_stack([column[first : first + _ROWS_PER_PART] for column in columns])
        as_json = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)  # [[1,2],[3,null]]
        rows = as_json[len(b"[[") : -len(b"]]")]
        if not np.isfinite(block).all():
            rows = rows.replace(b"null", b"")  # an empty cell, as in `_cell`
        yield row_start + rows.replace(b"],[", b"\n" + row_start) + b"\n"


def script_opening(problem: Problem, purpose: str) -> str:
    """Return Python that defines `model` and `options`, with `purpose` as its docstring.

    Every value goes through repr or ascii, so that a user's text stays text.
    """
    model = _model_code(problem.model)
    options = "".join(f"    {name}={code},\n" for name, code in _options_code(problem).items())
    return f'"""{purpose}"""\n\nimport solvers\n\nmodel = {model}\noptions = dict(\n{options})\n'


def _model_code(model: Model) -> str:
    if model.is_built_in:
        return repr(model.name)
    lines = "\n    ".join(ascii(line) for line in model.origin.text.splitlines(keepends=True))
    current = model.experiment.input.name if model.experiment.input else ""
    choices = f"watch={model.watch!r}, input={current!r}"
    cell = choices_of(model).cell
    if cell.has_others:
        choices += f", cell={cell.name!a}"
    if is_random(model):
        choices += f", seed={model.experiment.seed!r}"
    return f"solvers.model_from_text(\n    {lines},\n    {choices},\n)"


def _options_code(problem: Problem) -> dict[str, str]:
    model = problem.model
    options = {"duration": repr(problem.duration), "parameters": repr(problem.parameters)}
    if problem.initial:
        options["initial"] = repr({model.names[i]: value for i, value in problem.initial})
    if problem.stimulus:
        values = asdict(problem.stimulus)
        arguments = ", ".join(f"{name}={value!r}" for name, value in values.items())
        options["stimulus"] = f"solvers.{type(problem.stimulus).__name__}({arguments})"
    options["threshold"] = repr(problem.threshold)
    if model.equations.events:
        options["resets"] = repr(problem.resets)
    return options
