"""What other simulators offer, and the lines to type there."""

from solvers.simulators.brian import Brian
from solvers.simulators.myokit import Myokit
from solvers.simulators.neuron import Neuron
from solvers.simulators.simulator import Simulator
from solvers.simulators.xppaut import Xppaut

SIMULATORS: dict[str, Simulator] = {
    simulator.name: simulator for simulator in (Brian(), Neuron(), Xppaut(), Myokit())
}
