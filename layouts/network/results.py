"""What the Network page knows of an experiment and of its runs so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

from layouts.frames import figures
from solvers.core import Range
from solvers.methods import Method
from solvers.networks import NetworkRun, Summary


class Column(NamedTuple):
    """One way to solve the network. The reference has no method, and SciPy's no step either."""

    method: Method | None
    h: float | None

    @property
    def title(self) -> str:
        return self.method.title if self.method else "Reference"

    @property
    def colour(self) -> str:
        return figures.colour(self.method) if self.method else figures.TRUTH


class Scene(NamedTuple):
    """What a frame must know besides the runs."""

    size: int
    duration: float
    h: float
    seed_count: int
    window: Range | None  # the zoom in time
    fine_method: Method  # of a reference that is not SciPy's
    is_chaotic: bool
    is_sensitive: bool  # to small errors, so that only statistics over seeds can be compared


@dataclass
class Series:
    """The runs that one column has finished."""

    drawn: NetworkRun | None = None  # that of the first seed
    summaries: list[Summary] = field(default_factory=list)  # one for each seed
