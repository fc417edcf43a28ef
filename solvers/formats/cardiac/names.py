"""A short name for each quantity, although a file's components may each have their own `g`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from solvers.formats.cardiac.parsed import Quantity
from solvers.symbolic.functions import TIME
from solvers.system.model import AMPLITUDE

INPUT = "I_stim"


def short_names(ranks: Iterable[Sequence[Quantity]]) -> dict[Quantity, str]:
    """An earlier rank has the first choice. A name that is shared gets its owner's after it."""
    names, taken = dict[Quantity, str](), {TIME.name, AMPLITUDE, INPUT}
    for rank in ranks:
        counts = Counter(choice for quantity in rank for choice in set(_choices(quantity)))
        for quantity in rank:
            choices = _choices(quantity)
            name = next((c for c in choices if counts[c] == 1 and c not in taken), choices[-1])
            while name in taken:
                name += "_"
            names[quantity] = name
            taken.add(name)
    return names


def _choices(quantity: Quantity) -> list[str]:
    path = [re.sub(r"\W", "_", part, flags=re.A) for part in reversed(quantity.qname().split("."))]
    return ["_".join(path[:count]) for count in range(1, len(path) + 1)]
