"""Tables that fill themselves, so that a new entry is a new file and nothing else."""

import importlib
import pkgutil
from collections.abc import Sequence
from typing import Any


def entries_of(package: str, attribute: str, first: Sequence[str] = ()) -> dict[str, Any]:
    """Return this attribute of each public module in the package, under the attribute's own name.

    The names in `first` lead, and the others follow in alphabetical order.
    """
    found = {}
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not module.name.startswith("_"):
            entry = getattr(importlib.import_module(f"{package}.{module.name}"), attribute)
            found[entry.name] = entry
    return {name: found[name] for name in (*first, *sorted(found))}
