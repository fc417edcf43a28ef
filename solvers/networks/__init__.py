"""Networks of neurons: how to describe one, step it, and measure what it did."""

from solvers.networks.cell import wired_cell
from solvers.networks.circuit import Circuit, build_circuit
from solvers.networks.description import GradedSynapses, Network, SpikeSynapses
from solvers.networks.ready import PRESETS, Preset, get_network
from solvers.networks.rhythm import SETTLING
from solvers.networks.run import NetworkRun
from solvers.networks.simulation import (
    FINE_STEP,
    MAX_CELLS_FOR_SCIPY,
    fine_method,
    method_for,
    run_network,
    run_network_reference,
)
from solvers.networks.verdict import (
    NETWORK_TOLERANCE,
    Summary,
    deviation,
    estimate,
    standing,
    summary_of,
    worst_health,
)
