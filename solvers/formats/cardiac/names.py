"""A short name for each quantity, although a file's components may each have their own `g`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from solvers.core.names import Namespace
from solvers.formats.cardiac.parsed import Quantity
from solvers.symbolic.functions import TIME
from solvers.system.model import AMPLITUDE

INPUT = "I_stim"


def short_names(groups: Iterable[Sequence[Quantity]]) -> dict[Quantity, str]:
    """Return for each quantity the shortest name that no other in its group could have.

    An earlier group chooses first. If ina.g and ik.g are in one group, they become g_ina and g_ik.
    """
    namespace = Namespace([TIME.name, AMPLITUDE, INPUT], suffix=lambda clashes: "_" * clashes)
    names = {}
    for group in groups:
        users = Counter(name for quantity in group for name in _candidates(quantity))
        for quantity in group:
            candidates = _candidates(quantity)
            clear = [name for name in candidates if users[name] == 1 and namespace.is_free(name)]
            names[quantity] = namespace.claim(clear[0] if clear else candidates[-1])
    return names


def _candidates(quantity: Quantity) -> list[str]:
    """Return its possible names, shortest first: for ina.m.tau, tau, tau_m and tau_m_ina."""
    path = [re.sub(r"\W", "_", part, flags=re.ASCII) for part in quantity.qname().split(".")]
    path.reverse()
    return ["_".join(path[:count]) for count in range(1, len(path) + 1)]
