"""A callable's arguments as plain data, in the form that `released.json` holds them."""

import inspect


def arguments(function):
    """[name, kind, default], where a required argument has no default."""
    return [
        [name, parameter.kind.name, *[repr(parameter.default)] * has_default]
        for name, parameter in inspect.signature(function).parameters.items()
        for has_default in [parameter.default is not parameter.empty]
    ]
