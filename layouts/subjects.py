"""What is particular to a kind of model on the pages: its slider, its plane, what is measured."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from layouts import figures, text
from layouts.controls import Knob, even_stops, log_stops
from layouts.figures import Json
from solvers.arrays import Floats
from solvers.families import Method
from solvers.model import Model, Variable
from solvers.models import van_der_pol
from solvers.problem import Problem
from solvers.run import Run
from solvers.thinning import Range

Measured = dict[str, float | None]


@dataclass(frozen=True)
class Column:
    """One measurement in the table."""

    title: str
    unit: str
    measure: Callable[[Run, Run], float | None]  # of a run, given the true solution
    show: Callable[[float | None], str]


def axis_title(variable: Variable) -> str:
    name = text.symbol(variable.name)
    return f"gate {name}" if variable.gate else text.labelled(name, variable.unit)


class Subject:
    """A spiking model. Subclasses change what differs for theirs."""

    round_portrait = False
    slow_transient = False
    presets: tuple[tuple[str, dict[str, str]], ...] = ()

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        self.watched = self.model.variables[self.model.index(self.model.watch)]
        self._plane = [self.model.variables[self.model.index(n)] for n in self.model.portrait]

    def step_knob(self) -> Knob:
        step, unit = self.model.step, self.model.time_unit
        knob = Knob("h", "Step size h", unit, log_stops(step / 80, 5 * step), step)
        if self.model.stated_step:
            return replace(knob, marks=(self.model.stated_step,), marks_label="The file's")
        return replace(knob, marks=(0.1, 0.4, 0.8)) if _is_papers_neuron(self.model) else knob

    def drive_knob(self) -> Knob | None:
        """The slider that changes the dynamics. Studies vary the same quantity."""
        if not (self.model.stimulus and (current := self.model.input)):
            return None
        scale = self.model.usual_current
        stops = even_stops(-scale, 3 * scale)
        if current in self.model.parameters:
            stops = even_stops(-3 * scale, scale) if current.value < 0 else stops
            return Knob(f"par.{current.name}", f"Input {current.name}", "", stops, current.value)
        marks = (5, 6, 10) if _is_papers_neuron(self.model) else ()
        usual = self.model.stimulus.amplitude
        return Knob("amplitude", "Input current", current.unit, stops, usual, marks)

    def plane(self, run: Run) -> tuple[Floats, Floats]:
        return run[self.model.portrait[0]], run[self.model.portrait[1]]

    def plane_titles(self) -> tuple[str, str]:
        return axis_title(self._plane[0]), axis_title(self._plane[1])

    def plane_spans(self) -> tuple[Range, Range]:
        return self._plane[0].span, self._plane[1].span

    def trace_span(self) -> Range:
        return self.watched.span

    def guides(self) -> list[Json]:
        """Curves from theory that lie behind every portrait."""
        return []

    def prediction(self, method: Method, h: float) -> list[Json]:
        """Curves from theory for one method."""
        return []

    def pick(self) -> Json | None:
        """How a click in the portrait sets the start, if it does."""
        if len(self.model.variables) != 2 or len(set(self.model.portrait)) != 2:
            return None
        return {"fields": [f"init.{name}" for name in self.model.portrait]}

    def columns(self) -> list[Column]:
        time = self.model.time_unit
        return [
            Column("Timing error", time, Run.timing_error, text.rounded),
            Column(
                "Frequency",
                "Hz" if time == "ms" else "",
                lambda run, _: run.frequency,
                lambda value: text.rounded(value, 4),
            ),
            Column("Peak", self.watched.unit, lambda run, _: run.peak, text.rounded),
            Column("Width", time, lambda run, _: run.width, text.rounded),
        ]

    def note(self, measured: Measured, method: Method, h: float) -> str:
        """The line under a method's spike count."""
        if (error := measured["Timing error"]) is None:
            return ""
        return f"up to {text.with_unit(text.rounded(error, 2), self.model.time_unit)} off"

    def headline(self, truth: Measured) -> tuple[str, str] | None:
        """A measurement that matters more than the count: its column, and its name in a sentence."""
        return None


def _is_papers_neuron(model: Model) -> bool:
    return model.name in ("hodgkin-huxley", "hodgkin-huxley-reduced")


class _VanDerPol(Subject):
    presets = (
        ("Non-stiff", {"par.epsilon": "0.05", "h": "0.1"}),
        ("Stiff", {"par.epsilon": "50", "h": "0.01"}),
    )

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.epsilon = problem.parameters["epsilon"]

    def step_knob(self) -> Knob:
        marks = (0.0001, 0.001, 0.01, 0.1, 0.5)
        return Knob("h", "Step size h", "", log_stops(1e-4, 1), self.model.step, marks, "")

    def drive_knob(self) -> Knob:
        usual = self.model.parameters[0].value
        return Knob("par.epsilon", "Stiffness ε", "", log_stops(0.01, 100), usual)


class _NonStiff(_VanDerPol):
    round_portrait = True
    slow_transient = True

    def plane_spans(self) -> tuple[Range, Range]:
        return self.trace_span(), self.trace_span()

    def trace_span(self) -> Range:
        return (-4, 4)

    def guides(self) -> list[Json]:
        return [figures.line(_circle(2), "Radius 2", figures.GUIDE, 1, figures.DOTTED)]

    def prediction(self, method: Method, h: float) -> list[Json]:
        if not self.epsilon or (radius := self._predicted(method, h)) == 2:
            return []
        return [figures.line(_circle(radius), "Predicted radius", figures.INK, 1, figures.DASHED)]

    def _predicted(self, method: Method, h: float) -> float:
        return van_der_pol.predicted_radius(method, h, self.epsilon) if self.epsilon else math.nan

    def columns(self) -> list[Column]:
        radius = Column("Mean radius", "", lambda run, _: run.mean_radius, _three_decimals)
        return [radius, *super().columns()]

    def note(self, measured: Measured, method: Method, h: float) -> str:
        theory = f"theory {text.fixed(self._predicted(method, h), 2)}"
        if measured["Mean radius"] is not None:
            return f"radius {text.fixed(measured['Mean radius'], 2)}, {theory}"
        needed = van_der_pol.settling_time(self.epsilon) + 20
        if self.problem.duration < needed < math.inf:
            return f"radius needs duration {math.ceil(needed / 10) * 10:.6g}"
        return ""

    def headline(self, truth: Measured) -> tuple[str, str] | None:
        return ("Mean radius", "mean radius") if truth["Mean radius"] else None


class _Stiff(_VanDerPol):
    def plane(self, run: Run) -> tuple[Floats, Floats]:
        return run["x1"], van_der_pol.lienard(run["x1"], run["x2"], self.epsilon)

    def plane_titles(self) -> tuple[str, str]:
        return "y₁ (Liénard plane)", "y₂"

    def plane_spans(self) -> tuple[Range, Range]:
        return self.trace_span(), (-1.5, 1.5)

    def trace_span(self) -> Range:
        return (-2.6, 2.6)

    def guides(self) -> list[Json]:
        y1 = np.linspace(-6, 6, 241)
        cubic = figures.points(y1, y1 - y1**3 / 3)
        return [figures.line(cubic, "Cubic nullcline", figures.GUIDE, 1, figures.DASHED)]

    def pick(self) -> Json:
        return {"fields": ["init.x1", "init.x2"], "lienard": self.epsilon}

    def columns(self) -> list[Column]:
        return [
            Column("Return |y₁|", "", lambda run, _: _item(run.return_point, 0), _three_decimals),
            Column("Return |y₂|", "", lambda run, _: _item(run.return_point, 1), _three_decimals),
            *super().columns(),
        ]

    def note(self, measured: Measured, method: Method, h: float) -> str:
        y1, y2 = (text.fixed(measured[f"Return |{y}|"], 2) for y in ("y₁", "y₂"))
        return f"returns at ({y1}, {y2})"

    def headline(self, truth: Measured) -> tuple[str, str] | None:
        return ("Return |y₂|", "return point |y₂|") if truth["Return |y₂|"] else None


def _item(pair: Sequence[float] | None, index: int) -> float | None:
    return pair[index] if pair else None


def _three_decimals(value: float | None) -> str:
    return text.fixed(value, 3)


def _circle(radius: float) -> Json:
    angles = np.linspace(0, 2 * np.pi, 97)
    return figures.points(radius * np.cos(angles), radius * np.sin(angles))


def subject_of(problem: Problem) -> Subject:
    if problem.model is not van_der_pol.MODEL:
        return Subject(problem)
    return _Stiff(problem) if problem.parameters["epsilon"] > 1 else _NonStiff(problem)
