"""Property 5: an exported stepper repeats the advised run, which property 4 holds to its goal."""

import io
import runpy
import shutil
import subprocess
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import solvers
from solvers.studies.advice import Advice
from tests.generated.measures import axis_of
from tests.generated.opening import Opened
from tests.generated.properties import Failure, Failures

_MAX_PYTHON_STEPS = 1000  # beyond which it is quicker to compile C
_MAX_STEPS = 200_000  # beyond which printing them takes seconds
_MAX_DIFFERENCE = 1e-4  # of an axis: a hundredth of the usual goal


def repeats_the_run(opened: Opened, entry: Advice) -> Failures:
    if opened.cell.has_noise or opened.doubt:  # noise is refused, as the manual says
        return
    run = opened.simulate(entry.method, entry.h / opened.millisecond)
    if len(run.t) > _MAX_STEPS:
        return
    language = "c" if len(run.t) > _MAX_PYTHON_STEPS and shutil.which("cc") else "python"
    source = solvers.stepper_source(opened.model, entry.method, entry.h, language, **opened.options)
    title = f"{entry.method} at {entry.h:g}, in {language}"
    try:
        printed = _output_of(source, language)
    except (SystemExit, subprocess.CalledProcessError) as error:
        yield Failure(5, "an exported stepper stops", f"{title}: {error}")
        return
    table = np.genfromtxt(io.StringIO(printed), delimiter=",", max_rows=1, dtype=str)
    values = np.loadtxt(io.StringIO(printed), delimiter=",", skiprows=1).T
    columns = dict(zip(table, values, strict=True))
    for own, name in opened.names.items():
        allowed = _MAX_DIFFERENCE * axis_of(opened.truth, own) * opened.factor(own)
        if (
            len(columns[name]) != len(run.t)
            or not np.abs(columns[name] - run[name]).max() <= allowed
        ):
            yield Failure(5, "an exported stepper differs from its run", f"{title}: {name}")


def _output_of(source: str, language: str) -> str:
    with TemporaryDirectory() as folder:
        path = Path(folder, "stepper.c" if language == "c" else "stepper.py")
        path.write_text(source)
        if language == "c":
            program = path.with_suffix("")
            subprocess.run(["cc", path, "-o", program, "-lm"], check=True, capture_output=True)
            return subprocess.run([program], check=True, capture_output=True, text=True).stdout
        with redirect_stdout(io.StringIO()) as printed, np.errstate():
            runpy.run_path(str(path), run_name="__main__")
        return printed.getvalue()
