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
    MAX_CELLS,
    GapJunctions,
    GradedSynapses,
    Network,
    Normal,
    PerCell,
    SpikeSynapses,
)

_EXCITATORY_SHARE = 0.8  # of a population, as in cortex
_COBAHH_INPUTS = 80  # of each cell: the benchmark connects 2% of its 4,000 cells
_GAP_PARTNERS = 4  # of each cell on average, whatever the size
# These two are far beyond what a cell can follow, and only refuse a mistyped number.
_MAX_DRIVE = 1000
_MAX_COUPLING = 100


@dataclass(frozen=True)
class Preset:
    """How a ready network is made, and the settings with which it is first shown."""

    title: str
    about: str
    make: Callable[[int, float, float], Network]  # from size, drive and coupling
    size: int
    sizes: tuple[int, int]  # the smallest and the largest allowed
    drive: float
    step: float  # at which the methods visibly differ
    chaotic: bool = False
    sensitive_above: float = math.inf  # the coupling past which a small error changes the pattern

    @property
    def is_random(self) -> bool:
        """Whether it is drawn from a seed, and so comes in many sizes."""
        smallest, largest = self.sizes
        return smallest < largest


def _pair(size: int, drive: float, coupling: float) -> Network:
    excitation = GradedSynapses(0.2 * coupling, pairs=[(0, 1), (1, 0)], decay=2)
    return Network("hodgkin-huxley", size, [excitation], drive=[drive, 1.3 * drive])


def _populations(size: int) -> tuple[range, range]:
    """Return the excitatory cells and the inhibitory ones."""
    split = round(_EXCITATORY_SHARE * size)
    return range(split), range(split, size)


def _gamma(size: int, drive: float, coupling: float) -> Network:
    excitatory, inhibitory = _populations(size)
    is_excitatory = np.arange(size) < len(excitatory)

    def weight_and_chance(total: float, sources: range, inputs: int) -> tuple[float, float]:
        """Return the weight and the probability that give a cell so many inputs and this total."""
        probability = min(1, inputs / len(sources))
        return coupling * total / (probability * len(sources)), probability

    weight, chance = weight_and_chance(total=0.6, sources=excitatory, inputs=24)
    excitation = GradedSynapses(
        weight, probability=chance, sources=excitatory, targets=inhibitory, rise=0.2, decay=3
    )
    weight, chance = weight_and_chance(total=1.0, sources=inhibitory, inputs=12)
    inhibition = GradedSynapses(
        weight, probability=chance, sources=inhibitory, reversal=-80, rise=0.3, decay=8
    )
    return Network(
        "regular-spiking",
        size,
        [excitation, inhibition],
        drive=Normal(np.where(is_excitatory, drive, 0), 0.05 * abs(drive)),
        parameters={"g_M": np.where(is_excitatory, 0.07, 0)},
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
    probability = min(1, _COBAHH_INPUTS / size)
    excitation = SpikeSynapses(
        0.03 * coupling,
        probability=probability,
        sources=excitatory,
        reversal=0,
        decay=5,
        start=Normal(0.2, 0.075),
    )
    inhibition = SpikeSynapses(
        0.335 * coupling,
        probability=probability,
        sources=inhibitory,
        reversal=-80,
        decay=10,
        start=Normal(1, 0.6),
    )
    synapses = [excitation, inhibition]
    initial: dict[str, PerCell] = {"V": Normal(-65, 5), "n": 0, "m": 0, "h": 0}
    return Network(
        _TRAUB_CELL, size, synapses, drive=drive, initial=initial, refractory=3, duration=1000
    )


PRESETS = {
    "pair": Preset(
        "Two cells",
        "Two of the paper's Hodgkin–Huxley cells excite each other through graded synapses. The "
        "second gets 1.3 times the drive, and with enough coupling the first keeps up.",
        make=_pair,
        size=2,
        sizes=(2, 2),
        drive=10,
        step=0.2,
    ),
    "gamma": Preset(
        "Gamma rhythm",
        "Four fifths of these cortical cells are driven, and excite the rest, which then inhibit "
        "them all through graded synapses. Each round is one cycle of a gamma rhythm.",
        make=_gamma,
        size=100,
        sizes=(10, MAX_CELLS),
        drive=5,
        step=0.2,
        sensitive_above=1.5,
    ),
    "cobahh": Preset(
        "COBAHH benchmark",
        "The benchmark of Brette and others (2007): Traub's cells, four fifths of them excitatory, "
        "each with 80 spike-triggered synapses. With enough cells it keeps firing without drive.",
        make=_cobahh,
        size=4000,
        sizes=(100, MAX_CELLS),
        drive=0,
        step=0.1,
        chaotic=True,
    ),
}
NETWORKS = tuple(PRESETS)


def get_network(
    network: str | Network,
    *,
    size: int | None = None,
    drive: float | None = None,
    coupling: float = 1.0,
    gap: float = 0.0,
) -> Network:
    """Return a ready network. Cells keep their number of inputs as the size changes.

    `coupling` multiplies the synapses' weights. `gap` adds gap junctions of that conductance.
    """
    if isinstance(network, Network):
        if (size, drive, coupling, gap) != (None, None, 1, 0):
            raise InputError("size, drive, coupling and gap change only the ready networks.")
        return network
    if not isinstance(network, str) or network not in PRESETS:
        raise unknown("network", network, PRESETS, "network")
    preset = PRESETS[network]
    if not preset.is_random and size not in (None, preset.size):
        raise InputError(f"This network has {preset.size} cells. Leave the size out.", "size")
    if size is None:
        size = preset.size
    if drive is None:
        drive = preset.drive
    size = whole(size, *preset.sizes, "The size", "size")
    drive = between(drive, -_MAX_DRIVE, _MAX_DRIVE, "The drive", "drive")
    coupling = between(coupling, 0, _MAX_COUPLING, "The coupling", "coupling")
    made = preset.make(size, drive, coupling)
    gap = between(gap, 0, _MAX_COUPLING, "The gap junctions' conductance", "gap")
    if gap == 0:
        return made
    junctions = GapJunctions(gap, probability=min(1, _GAP_PARTNERS / (size - 1)))
    return replace(made, synapses=[*made.synapses, junctions])
