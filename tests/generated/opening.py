"""One writing of a cell, opened in Spikestep, with the way back to the cell's own units and names."""

import warnings
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import solvers
from tests.generated.doubts import doubt_about
from tests.generated.formulas import MS, MV
from tests.generated.measures import Trace, error_of, looks_true
from tests.generated.solving import NOISE_SEED, Solution
from tests.generated.styles import Style, names_of
from tests.generated.writers import Files, files_of, save

# The dimensions of the variables that Spikestep converts to ms and mV, if a file gives their units.
_CONVERTED = {"ode": (), "mmt": (MS, MV), "cellml": (MS, MV), "lems": (MV,)}


def load(files: Files) -> solvers.Model:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the notices on a file
        return solvers.load_model(save(files, Path(folder)), seed=NOISE_SEED)


class Opened:
    """Times and steps that its methods take or return are in ms, whatever the model's unit."""

    def __init__(self, truth: Solution, nudged: Solution, style: Style) -> None:
        self.truth = truth
        self.cell = truth.cell
        self.style = style
        self.model = load(files_of(self.cell, style))
        self.millisecond = style.factor(MS) if style.format == "ode" else 1.0  # in the model's time
        self.options: dict[str, Any] = {}
        if style.format in ("mmt", "cellml"):  # these state no duration
            self.options["duration"] = self.cell.duration
        self._nudged = nudged

    @cached_property
    def names(self) -> dict[str, str]:
        """The model's name for each of the cell's states that it has."""
        found = {name.lower(): name for name in self.model.names}
        written = names_of(self.cell, self.style)
        names = {own: found.get(written[own].lower()) for own in self.cell.states}
        return {own: name for own, name in names.items() if name}

    def factor(self, name: str) -> float:
        """What turns a state in the cell's own unit into the model's variable."""
        dimension = self.cell.states[name].dimension
        return 1.0 if dimension in _CONVERTED[self.style.format] else self.style.factor(dimension)

    @property
    def watches_voltage(self) -> bool:
        return self.model.watch == self.names.get(self.cell.voltage)

    @property
    def threshold(self) -> float | None:
        """Where the model counts spikes, in mV, or None if it watches something else."""
        if not self.watches_voltage:
            return None
        return self.model.threshold / self.factor(self.cell.voltage)

    @cached_property
    def doubt(self) -> str:
        return doubt_about(self.truth, self._nudged, self.threshold)

    @cached_property
    def reference(self) -> solvers.Run:
        return solvers.reference(self.model, **self.options)

    def simulate(self, method: str | solvers.Method, h: float) -> solvers.Run:
        return solvers.simulate(self.model, method, h * self.millisecond, **self.options)

    def trace(self, run: solvers.Run) -> Trace:
        values = {own: run[name] / self.factor(own) for own, name in self.names.items()}
        return Trace(run.t / self.millisecond, values, run.spike_times / self.millisecond)

    def error(self, run: solvers.Run, criterion: str) -> float:
        if run.status == "unstable":
            return np.inf
        return error_of(self.trace(run), self.truth, criterion, self.threshold)

    def looks_true(self, run: solvers.Run) -> bool:
        return run.status != "unstable" and looks_true(self.trace(run), self.truth, self.threshold)
