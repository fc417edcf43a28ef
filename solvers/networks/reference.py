"""Set SciPy to work on a small network."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.work import Work
from solvers.engine.coupling.links import kick
from solvers.engine.field import Field
from solvers.engine.stepping.driver import require_room
from solvers.networks.circuit import Circuit
from solvers.networks.rhythm import millisecond
from solvers.system.problem import step_count
from solvers.system.stimuli import Piece
from solvers.truth.driver import MOST_EVALUATIONS, TOLERANCE, Driver, Solution, within_allowance
from solvers.truth.integrator import Integrator

_SPACING = 0.01  # ms between samples


def true_network(circuit: Circuit, duration: float, recorded: Ints) -> Work[Solution]:
    model, size, kicked = circuit.model, circuit.size, circuit.model.equations.kicked
    spacing, first = _SPACING * millisecond(model), circuit.watch * size
    require_room(len(recorded), step_count(duration, spacing), "record fewer cells")

    def after_spikes(state: Floats, cells: Ints) -> Floats:
        rows = state.reshape(-1, size).copy()
        for number, name in enumerate(kicked):
            kick.py_func(circuit.kicks, number, cells, rows[model.index(name)], 0, size)  # type: ignore[attr-defined]
        return rows.ravel()

    constants = np.array([np.broadcast_to(values, size) for values in circuit.constants])
    field = Field(model, constants, MOST_EVALUATIONS, sums=circuit.sums)
    integrator = Integrator(field, np.repeat(model.widths, size), TOLERANCE, duration, False)
    watched, effect = slice(first, first + size), after_spikes if kicked else None
    driver = Driver(integrator, spacing, watched, circuit.detector(), first + recorded, effect)
    with within_allowance(MOST_EVALUATIONS):
        return (yield from driver.follow(circuit.start.ravel(), [Piece(0.0, duration)]))
