"""The true solution of a small network, from SciPy."""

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
from solvers.truth.driver import MAX_EVALUATIONS, TOLERANCE, Driver, Solution, within_allowance
from solvers.truth.integrator import Integrator
from solvers.truth.problems import require_pace

_SAMPLE_SPACING = 0.01  # ms: about a hundred samples across a spike


def true_network(circuit: Circuit, duration: float, recorded: Ints) -> Work[Solution]:
    """Solve all cells as one system, whose flat state is [variable, cell] row after row."""
    model = circuit.model
    size = circuit.size
    spacing = _SAMPLE_SPACING * millisecond(model)
    require_room(len(recorded), step_count(duration, spacing), "record fewer cells")

    def after_spikes(state: Floats, cells: Ints) -> Floats:
        rows = state.reshape(-1, size).copy()
        for number, name in enumerate(model.equations.kicked):
            kick.py_func(circuit.kicks, number, cells, rows[model.index(name)], 0, size)  # type: ignore[attr-defined]
        return rows.ravel()

    constants = np.array([np.broadcast_to(values, size) for values in circuit.constants])
    field = Field(model, constants, MAX_EVALUATIONS, sums=circuit.sums)
    require_pace(field, model, duration, size)
    widths = np.repeat(model.widths, size)
    integrator = Integrator(field, widths, TOLERANCE, duration, may_jump=False)
    first_voltage = circuit.watch * size
    driver = Driver(
        integrator,
        spacing,
        watched=slice(first_voltage, first_voltage + size),
        detector=circuit.detector(),
        kept=first_voltage + recorded,
        after_spikes=after_spikes if model.equations.kicked else None,
    )
    with within_allowance(MAX_EVALUATIONS):
        return (yield from driver.follow(circuit.start.ravel(), [Piece(0.0, duration)]))
