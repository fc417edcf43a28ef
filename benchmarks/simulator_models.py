"""A generated cell as a user would write it for Brian 2 or NEURON, in ms and mV."""

import re
from textwrap import fill
from typing import Any

from tests.generated.cells import Cell
from tests.generated.formulas import CURRENT, Formula, digits, infix, named, number
from tests.generated.styles import Style, restyled

_PLAIN = Style("mmt")  # the usual names, units and spellings, with a table written out

_BRIAN = {
    "^": "({0}**{1})",
    "mod": "({0} % {1})",
    "heav": "int({0} >= 0)",
    "below": "(int({0} < {1})*{2} + int({0} >= {1})*{3})",
}
_NMODL = {"mod": "fmod({0},{1})", "abs": "fabs({0})"}
_NMODL_FUNCTIONS = """
FUNCTION exact(a) { if (a == 0) { exact = dt } else { exact = (exp(a*dt) - 1)/a } }
FUNCTION heav(x) { if (x >= 0) { heav = 1 } else { heav = 0 } }
FUNCTION below(a, b, x, y) { if (a < b) { below = x } else { below = y } }
"""


def for_brian(cell: Cell) -> dict[str, Any]:
    """Its equations read the time as TIME, for which the peer writes what the recipe asks."""
    cell = restyled(cell, _PLAIN)
    names = {name: named(f"x_{name}") for name in [*cell.states, *cell.definitions]}
    known = names | cell.parameters | {"t": named("TIME")}

    def text(formula: Formula) -> str:
        return infix(formula.substituted(known), _BRIAN, lambda x: repr(x.value))

    lines = [f"dx_{name}/dt = ({text(rate)})/ms : 1" for name, rate in cell.rates.items()]
    lines += [f"x_{name} = {text(formula)} : 1" for name, formula in cell.definitions.items()]
    job: dict[str, Any] = {"equations": "\n".join(lines)}
    job["start"] = {name: state.start for name, state in cell.states.items()}
    for event in cell.events:
        job["threshold"] = f"{text(event.condition)} >= 0"
        job["reset"] = "\n".join(f"x_{name} = {text(x)}" for name, x in event.jumps.items())
    return job


def for_neuron(cell: Cell, name: str) -> dict[str, Any]:
    """One point process, on a soma of 1 nF. A dendrite is a section, unless resets hold V still."""
    cell = restyled(cell, _PLAIN)
    job: dict[str, Any] = {"mechanism": name}
    job["start"] = {x: state.start for x, state in cell.states.items()}
    if "vd" in cell.states and not (cell.has_resets and "r" in cell.states):
        job["dendrite"] = _take_dendrite(cell)
        cell = cell.mapped(lambda formula: formula.substituted({"vd": named("v")}))
    return job | {"text": _Mechanism(cell).text(name)}


def _take_dendrite(cell: Cell) -> dict[str, float]:
    """Remove the dendrite from the cell, and return its constants in nF, µS and mV."""
    *_, rest = (x.value for x in cell.rates.pop("vd").nodes() if x.op == "number")
    del cell.states["vd"]
    soma = cell.parameters["cm"].value
    constants = {x: cell.parameters[x].value / soma for x in ("cd", "gd", "gc")}
    return constants | {"rest": -abs(rest)}


class _Mechanism:
    """As with ions, a pool sees the currents that BREAKPOINT found, and moves before the gates."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        names = [name for name in [*cell.states, *cell.definitions] if name != "v"]
        self._known = {name: named(f"x_{name}") for name in names} | cell.parameters
        states = [name for name in cell.states if name != "v"]
        self._states = sorted(states, key=lambda name: cell.states[name].role != "pool")
        buffered = ("ca", "cab") if "cab" in states else ()
        self._implicit = [x for x in states if cell.states[x].role == "occupancy" or x in buffered]

    def text(self, name: str) -> str:
        cell = self._cell
        linear = [x for x in self._states if x not in self._implicit]
        declarations = [f"POINT_PROCESS {name}", "NONSPECIFIC_CURRENT i"]
        assigned = [f"x_{x}" for x in cell.definitions] + [f"{c}_{x}" for x in linear for c in "ab"]
        states = [f"x_{x}" for x in self._implicit or linear]
        starts = [f"x_{x} = {cell.states[x].start!r}" for x in self._states]
        solves = []
        blocks = []
        if self._implicit:
            solves.append("SOLVE coupled METHOD derivimplicit")
            rates = [f"x_{x}' = {self._code(self._rate(x))}" for x in self._implicit]
            blocks.append(_block("DERIVATIVE coupled", rates))
        if linear and self._implicit:
            # NMODL cannot translate a second DERIVATIVE block, so cnexp's step is written out.
            declarations += [f"RANGE x_{x}" for x in linear]
            assigned += [f"x_{x}" for x in linear]
            steps = [self._linear(x, f"x_{x} = x_{x} + exact(a_{x})*") for x in linear]
            blocks.append(_block("AFTER SOLVE", steps))
        elif linear:
            solves.append("SOLVE states METHOD cnexp")
            rates = [self._linear(x, f"x_{x}' = ") for x in linear]
            blocks.append(_block("DERIVATIVE states", rates))
        currents = [f"x_{x} = {self._code(formula)}" for x, formula in cell.definitions.items()]
        currents.append(f"i = -({self._code(cell.rates['v'])})")
        if cell.events:
            starts.append("net_send(0, 1)")
            blocks.append(self._events())
        parts = [
            _block("NEURON", declarations),
            _block("ASSIGNED", ["v", "dt", "i", *assigned]),
            _block("STATE", states) if states else "",
            _block("INITIAL", starts),
            _block("BREAKPOINT", solves + currents),
        ]
        return "\n".join([*parts, *blocks, _NMODL_FUNCTIONS])

    def _rate(self, state: str) -> Formula:
        """With every definition but the currents written out."""
        rate = self._cell.rates[state]
        dimensions = self._cell.dimensions()
        for name, formula in reversed(self._cell.definitions.items()):
            if dimensions[name] != CURRENT:
                rate = rate.substituted({name: formula})
        return rate

    def _linear(self, x: str, left_side: str) -> str:
        """The lines that find a and b, and then the left side with a x + b."""
        rate = self._rate(x)
        if x not in rate.names():
            return f"a_{x} = 0\nb_{x} = {self._code(rate)}\n{left_side}b_{x}"
        at_0, at_1 = (self._code(rate.substituted({x: number(value)})) for value in (0, 1))
        return f"b_{x} = {at_0}\na_{x} = {at_1} - b_{x}\n{left_side}(a_{x}*x_{x} + b_{x})"

    def _events(self) -> str:
        (event,) = self._cell.events
        jumps = [f"{self._code(named(x))} = {self._code(to)}" for x, to in event.jumps.items()]
        watch = _block("if (flag == 1)", [f"WATCH ({self._code(event.condition)} > 0) 2"])
        fire = _block("if (flag == 2)", [*jumps, "net_event(t)"])
        return _block("NET_RECEIVE(weight)", [watch, fire])

    def _code(self, formula: Formula) -> str:
        """Broken into lines, as NMODL limits their length."""
        text = infix(formula.substituted(self._known), _NMODL, digits)
        return fill(
            re.sub(r"([,*/])", r"\1 ", text), break_on_hyphens=False, break_long_words=False
        )


def _block(heading: str, lines: list[str]) -> str:
    return "\n".join([f"{heading} {{", *lines, "}"])
