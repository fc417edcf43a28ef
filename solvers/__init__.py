"""Splitting and composition methods for conditionally linear ODEs, after Chen, Raman and Stern.

The names in `__all__` are the public API; the modules behind them are not.
"""

from solvers.dynamics.equilibria import equilibria
from solvers.formats.loading import load_model, model_from_text
from solvers.methods.families import Method, composition, euler_type, symmetric_composition
from solvers.methods.hybrids import hybrid
from solvers.methods.named import METHODS, get_method
from solvers.methods.stability import StabilityFunction
from solvers.models import MODELS, get_model
from solvers.networks.description import (
    GapJunctions,
    GradedSynapses,
    Network,
    Normal,
    SpikeSynapses,
)
from solvers.networks.ready import NETWORKS, get_network
from solvers.networks.run import NetworkRun
from solvers.networks.simulation import reference_network, simulate_network
from solvers.runs.run import Run
from solvers.runs.simulation import reference, simulate
from solvers.runs.sweeps import Sweep, sweep
from solvers.steppers.source import stepper_source
from solvers.studies.advice import advise
from solvers.studies.bifurcation import bifurcation
from solvers.studies.convergence import convergence
from solvers.studies.firing import firing_rates
from solvers.studies.maps import spike_map
from solvers.system.model import Model
from solvers.system.stimuli import Pulse, PulseTrain, Ramp, Sine

__all__ = [
    "METHODS",
    "MODELS",
    "NETWORKS",
    "GapJunctions",
    "GradedSynapses",
    "Method",
    "Model",
    "Network",
    "NetworkRun",
    "Normal",
    "Pulse",
    "PulseTrain",
    "Ramp",
    "Run",
    "Sine",
    "SpikeSynapses",
    "StabilityFunction",
    "Sweep",
    "advise",
    "bifurcation",
    "composition",
    "convergence",
    "equilibria",
    "euler_type",
    "firing_rates",
    "get_method",
    "get_model",
    "get_network",
    "hybrid",
    "load_model",
    "model_from_text",
    "reference",
    "reference_network",
    "simulate",
    "simulate_network",
    "spike_map",
    "stepper_source",
    "sweep",
    "symmetric_composition",
]
