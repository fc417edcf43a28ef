"""Today's interface as plain data, in the forms in which the JSON files hold the released one."""

import inspect
import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = ("5292788", "3dfa207")

# Advice that a release got wrong: by the case and the method, the step that is safe, or None.
CORRECTED_STEPS = {
    # At 0.47 the spikes ring across the threshold.
    "advice": {"NEURON 2nd order": "0.43"},
    # These leave room for the way in which the simulator itself reads a pulse or starts its gates.
    "advice on traces for a simulator": {"NEURON 2nd order": "0.27", "NEURON default": "0.15"},
    "brian2": {"euler": 0.056},
    # Myokit does not take this cell's h for a gate, so its Rush–Larsen is Euler's method.
    "advice on a heart cell's APD90": {"Rush–Larsen": None},
}


def corrected(case, rows):
    """Rows of a method and its step, as they should be today."""
    steps = CORRECTED_STEPS.get(case, {})
    rows = [[method, steps.get(method, step)] for method, step in rows]
    return [row for row in rows if row[1] is not None]


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text("utf-8"))


def arguments(function):
    """[name, kind, default] for each argument. A required one has no default."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        found.append([name, parameter.kind.name])
        if parameter.default is not parameter.empty:
            found[-1].append(repr(parameter.default))
    return found


def flags(parser):
    """Each flag's default and choices, by name."""
    return {
        name: {"default": action.default, "choices": list(action.choices or [])}
        for action in parser._actions
        for name in action.option_strings
    }


def typed_keys(value, path=""):
    """Every path into some JSON, with the type that stands there, such as `.advice[].h: number`."""
    if isinstance(value, dict):
        found = {f"{path}: object"}
        for key, item in value.items():
            found |= typed_keys(item, f"{path}.{key}")
        return found
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(typed_keys(item, f"{path}[]") for item in value))
    names = {bool: "boolean", int: "number", float: "number", str: "text", type(None): "null"}
    return {f"{path}: {names[type(value)]}"}
