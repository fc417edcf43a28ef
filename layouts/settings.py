"""The description of one experiment, and how it is written in a link."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from urllib.parse import quote, urlencode

from solvers.engine.program import evaluations_per_step
from solvers.families import Method
from solvers.model import Model
from solvers.problem import Problem
from solvers.thinning import Range

LINK_VERSION = "1"
SWITCHES = ("equal-cost", "overlay", "gates", "show-stimulus")

Fields = dict[str, str]


@dataclass(frozen=True)
class Settings:
    """Checked values only. `callbacks.reading` makes these from a link or from the controls."""

    problem: Problem
    methods: tuple[Method, ...]
    h: float
    switches: frozenset[str] = frozenset()
    window: Range | None = None  # the zoom in time
    frame: tuple[Range, Range] | None = None  # the zoom in the portrait

    def step_of(self, method: Method) -> float:
        if "equal-cost" not in self.switches:
            return self.h
        return float(f"{self.h * evaluations_per_step(self.problem.model, method):.15g}")

    def fields(self) -> Fields:
        """The text that the link and the controls hold. The model's own values are left out."""
        problem, model = self.problem, self.problem.model
        fields = {
            "v": LINK_VERSION,
            "model": model.name,
            "h": exact(self.h),
            "methods": ",".join(method.name for method in self.methods),
            "duration": exact(problem.duration),
        }
        if model.ode:
            fields |= {"source": packed_source(model.ode), "watch": model.watch}
            fields["input"] = model.input.name if model.input else ""
            fields["x"], fields["y"] = model.portrait
        if problem.stimulus:
            fields["stimulus"] = problem.stimulus.kind
            fields |= {name: exact(value) for name, value in asdict(problem.stimulus).items()}
        for parameter, value in zip(model.parameters, problem.constants, strict=False):
            if value != parameter.value or len(model.parameters) == 1:
                fields[f"par.{parameter.name}"] = exact(value)
        fields |= {f"init.{model.names[i]}": exact(value) for i, value in problem.initial}
        if problem.threshold != model.threshold or model.ode:  # a guess, which may change
            fields["threshold"] = exact(problem.threshold)
        fields |= {switch: "1" for switch in SWITCHES if switch in self.switches}
        if self.window:
            fields["from"], fields["to"] = map(exact, self.window)
        if self.frame:
            fields["frame"] = ",".join(exact(edge) for side in self.frame for edge in side)
        return fields


STUDIES = {
    "advice": "Advice",
    "convergence": "Convergence and cost",
    "map": "Map",
    "firing": "Firing rate",
}


@dataclass(frozen=True)
class StudySettings:
    settings: Settings
    study: str
    tolerance: float  # a time, or for an oscillator a percentage

    def fields(self) -> Fields:
        return self.settings.fields() | {"study": self.study, "tolerance": exact(self.tolerance)}


def usual_methods(model: Model) -> tuple[str, ...]:
    """The paper's reduced neuron keeps Strang, to show why it does not apply."""
    last = "strang" if model.conditionally_linear or model.name.endswith("-reduced") else "rk4"
    return "exponential-euler", "si-euler", "exponential-midpoint", last


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if 1e-7 <= abs(value) < 1e-4 and float(plain := f"{value:.10f}".rstrip("0")) == value:
        return plain
    return repr(float(value) + 0.0).removesuffix(".0")


def link(fields: Mapping[str, str]) -> str:
    """The part of an address that follows the page's path.

    A model's text goes after the #, where no proxy limits its length or logs it.
    """
    query = {name: value for name, value in fields.items() if name != "source"}
    fragment = f"#source={fields['source']}" if "source" in fields else ""
    return f"?{urlencode(query, safe=',', quote_via=quote)}{fragment}"


@lru_cache(maxsize=16)
def packed_source(text: str) -> str:
    """zlib, then base64url without padding."""
    return base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")
