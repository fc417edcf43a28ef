"""Today's interface as plain data, in the forms in which the JSON files hold the released one."""

import inspect
import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = ("5292788", "3dfa207")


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
