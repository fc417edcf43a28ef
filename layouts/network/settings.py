"""The description of one experiment on a network."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from layouts.settings import LINK_VERSION, Fields, exact
from solvers.families import Method
from solvers.model import Model
from solvers.models import get_model
from solvers.networks.cell import wired_cell
from solvers.networks.description import GradedSynapses, Network
from solvers.networks.ready import RECIPES, Recipe, get_network
from solvers.networks.simulation import MOST_FOR_SCIPY, method_for
from solvers.partitions import hybrid
from solvers.thinning import Range

USUAL_METHODS = ("exponential-euler", "exponential-midpoint", "strang")
_FINE_STEPS = (0.02, 0.01, 0.005, 0.002, 0.001)
FINER = 5  # the reference's step is at least this many times smaller
SMALLEST_STEP = FINER * _FINE_STEPS[-1]


@dataclass(frozen=True)
class Setup:
    """A network and how long it runs. Hashable, so that it can key a cache."""

    name: str
    size: int
    drive: float
    coupling: float
    gap: float
    duration: float

    @property
    def recipe(self) -> Recipe:
        return RECIPES[self.name]

    @cached_property
    def network(self) -> Network:
        return get_network(
            self.name, size=self.size, drive=self.drive, coupling=self.coupling, gap=self.gap
        )

    @property
    def model(self) -> Model:
        return wired_cell(get_model(self.network.cell), self.network.synapses)

    @property
    def is_sensitive(self) -> bool:
        """Whether only statistics over seeds can be compared."""
        return self.recipe.chaotic or self.coupling > self.recipe.sensitive_above

    @property
    def is_random(self) -> bool:
        return self.recipe.sizes[0] < self.recipe.sizes[1]

    @property
    def is_graded(self) -> bool:
        """Only then can a hybrid differ from the splitting method within it."""
        return any(isinstance(kind, GradedSynapses) for kind in self.network.synapses)


def usual_setup(name: str) -> Setup:
    """A chaotic network is run for several seeds, and so opens smaller and shorter."""
    recipe, duration = RECIPES[name], get_network(name).duration
    if recipe.chaotic:
        return Setup(name, recipe.size // 4, recipe.drive, 1, 0, duration / 2)
    return Setup(name, recipe.size, recipe.drive, 1, 0, duration)


def usual_seeds(name: str) -> int:
    return 3 if RECIPES[name].chaotic else 1


class Column(NamedTuple):
    """One way to solve the network. The reference has no method, and SciPy's no step either."""

    method: Method | None
    h: float | None


@dataclass(frozen=True)
class NetworkSettings:
    setup: Setup
    methods: tuple[Method, ...]
    h: float
    seed: int  # the one that is drawn
    seeds: int  # how many are run, counting up from it
    hybrids: bool
    window: Range | None

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    @property
    def reference(self) -> Column:
        if self.setup.size <= MOST_FOR_SCIPY:
            return Column(None, None)
        return Column(None, next(h for h in _FINE_STEPS if FINER * h <= self.h * (1 + 1e-9)))

    @property
    def columns(self) -> list[Column]:
        """The methods as they are run, without the reference."""
        used = []
        for method in self.methods:
            used.append(method_for(self.setup.model, method))
            if self.hybrids and method.needs_linearity and used[-1] is method:
                used.append(hybrid(method))
        return [Column(method, self.h) for method in used]

    def fields(self) -> Fields:
        setup = self.setup
        fields = {
            "v": LINK_VERSION,
            "network": setup.name,
            "h": exact(self.h),
            "methods": ",".join(method.name for method in self.methods),
        }
        names = ("drive", "coupling", "gap", "duration")
        fields |= {name: exact(getattr(setup, name)) for name in names}
        if setup.is_random:
            fields |= {"size": str(setup.size), "seed": str(self.seed), "seeds": str(self.seeds)}
        if self.hybrids:
            fields["hybrids"] = "1"
        if self.window:
            fields["from"], fields["to"] = map(exact, self.window)
        return fields
