"""The Studies page. Each public module here shows one study, as VIEW."""

from layouts.studies._view import View
from solvers.core import entries_of

VIEWS: dict[str, View] = entries_of(
    __name__, "VIEW", first=("advice", "convergence", "map", "firing")
)
