"""Tables that fill themselves, so that a new entry is a new file and nothing else."""

import importlib
import pkgutil
from collections.abc import Sequence
from typing import Any


def entries_of(package: str, attribute: str, first: Sequence[str] = ()) -> dict[str, Any]:
    """This attribute of each public module in the package, by its name; some go `first`."""
    found = {
        entry.name: entry
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__)
        if not module.name.startswith("_")
        for entry in [getattr(importlib.import_module(f"{package}.{module.name}"), attribute)]
    }
    return {name: found[name] for name in (*first, *sorted(found))}
