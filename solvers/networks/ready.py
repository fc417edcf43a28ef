"""The ready networks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.checks import InputError, between, unknown, whole
from solvers.models import _traub
from solvers.models._neuron import neuron
from solvers.models.hodgkin_huxley import ionic_current
from solvers.networks.description import (
    MOST_CELLS,
    GapJunctions,
    GradedSynapses,
    Network,
    Normal,
    PerCell,
    SpikeSynapses,
)

_EXCITATORY = 0.8  # of a population
_GAP_PARTNERS = 4


@dataclass(frozen=True)
class Recipe:
    title: str
    about: str
    make: Callable[[int, float, float], Network]  # from size, drive and coupling
    size: int
    sizes: tuple[int, int]
    drive: float
    step: float  # at which the methods visibly differ
    chaotic: bool = False
    sensitive_above: float = math.inf  # the coupling past which a small error changes the pattern

    @property
    def is_random(self) -> bool:
        """Whether it is drawn from a seed, and so comes in many sizes."""
        return self.sizes[0] < self.sizes[1]


def _pair(size: int, drive: float, coupling: float) -> Network:
    excitation = GradedSynapses(0.2 * coupling, pairs=[(0, 1), (1, 0)], decay=2)
    return Network("hodgkin-huxley", size, [excitation], drive=[drive, 1.3 * drive])


def _populations(size: int) -> tuple[range, range]:
    split = round(_EXCITATORY * size)
    return range(split), range(split, size)


def _gamma(size: int, drive: float, coupling: float) -> Network:
    excitatory, inhibitory = _populations(size)
    is_excitatory = np.arange(size) < len(excitatory)

    def spread(total: float, sources: range, inputs: int) -> tuple[float, float]:
        """The weight and the probability that give a cell this many inputs, and this total."""
        probability = min(1, inputs / len(sources))
        return coupling * total / (probability * len(sources)), probability

    weight, chance = spread(0.6, excitatory, 24)
    excitation = GradedSynapses(
        weight, probability=chance, sources=excitatory, targets=inhibitory, rise=0.2, decay=3
    )
    weight, chance = spread(1.0, inhibitory, 12)
    inhibition = GradedSynapses(
        weight, probability=chance, sources=inhibitory, reversal=-80, rise=0.3, decay=8
    )
    return Network(
        "regular-spiking",
        size,
        [excitation, inhibition],
        drive=Normal(drive * is_excitatory, 0.05 * abs(drive)),
        parameters={"g_M": 0.07 * is_excitatory},
        initial={"V": Normal(-68, 4)},
        duration=300,
    )


_TRAUB_CELL = (
    neuron(
        "traub",
        "Traub's cell",
        ionic_current=ionic_current(),
        shared=_traub.SHIFT,
        gates=_traub.GATES,
        parameters={
            "g_Na": 100,
            "g_K": 30,
            "g_L": 0.05,
            "E_Na": 50,
            "E_K": -90,
            "E_L": -60,
            "V_T": -63,
        },
        amplitude=0,
        source="Brette and others (2007)",
    )
).with_experiment(starts_at_rest=False, rearm=-20)  # the refractory time does the re-arming


def _cobahh(size: int, drive: float, coupling: float) -> Network:
    excitatory, inhibitory = _populations(size)
    probability = min(1, 80 / size)
    synapses = [
        SpikeSynapses(
            weight * coupling,
            probability=probability,
            sources=sources,
            reversal=reversal,
            decay=decay,
            start=start,
        )
        for weight, sources, reversal, decay, start in (
            (0.03, excitatory, 0, 5, Normal(0.2, 0.075)),
            (0.335, inhibitory, -80, 10, Normal(1, 0.6)),
        )
    ]
    initial: dict[str, PerCell] = {"V": Normal(-65, 5), "n": 0, "m": 0, "h": 0}
    return Network(
        _TRAUB_CELL, size, synapses, drive=drive, initial=initial, refractory=3, duration=1000
    )


RECIPES = {
    "pair": Recipe(
        "Two cells",
        "Two of the paper's Hodgkin–Huxley cells excite each other through graded synapses. The "
        "second gets 1.3 times the drive, and with enough coupling the first keeps up.",
        _pair,
        2,
        (2, 2),
        10,
        0.2,
    ),
    "gamma": Recipe(
        "Gamma rhythm",
        "Four fifths of these cortical cells are driven, and excite the rest, which then inhibit "
        "them all through graded synapses. Each round is one cycle of a gamma rhythm.",
        _gamma,
        100,
        (10, MOST_CELLS),
        5,
        0.2,
        sensitive_above=1.5,
    ),
    "cobahh": Recipe(
        "COBAHH benchmark",
        "The benchmark of Brette and others (2007): Traub's cells, four fifths of them excitatory, "
        "each with 80 spike-triggered synapses. With enough cells it keeps firing without drive.",
        _cobahh,
        4000,
        (100, MOST_CELLS),
        0,
        0.1,
        chaotic=True,
    ),
}
NETWORKS = tuple(RECIPES)


def get_network(
    network: str | Network,
    *,
    size: int | None = None,
    drive: float | None = None,
    coupling: float = 1.0,
    gap: float = 0.0,
) -> Network:
    """A ready network. Cells keep their number of inputs as the size changes.

    `coupling` multiplies the synapses' weights. `gap` adds gap junctions of that conductance.
    """
    if isinstance(network, Network):
        if (size, drive, coupling, gap) != (None, None, 1, 0):
            raise InputError("size, drive, coupling and gap change only the ready networks.")
        return network
    if not isinstance(network, str) or network not in RECIPES:
        raise unknown("network", network, RECIPES, "network")
    recipe = RECIPES[network]
    if not recipe.is_random and size not in (None, recipe.size):
        raise InputError(f"This network has {recipe.size} cells. Leave the size out.", "size")
    cells = whole(recipe.size if size is None else size, *recipe.sizes, "The size", "size")
    made = recipe.make(
        cells,
        between(recipe.drive if drive is None else drive, -1000, 1000, "The drive", "drive"),
        between(coupling, 0, 100, "The coupling", "coupling"),
    )
    if not (conductance := between(gap, 0, 100, "The gap junctions' conductance", "gap")):
        return made
    junctions = GapJunctions(conductance, probability=min(1, _GAP_PARTNERS / (cells - 1)))
    return replace(made, synapses=[*made.synapses, junctions])
