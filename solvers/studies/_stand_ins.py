"""Run a solver of SciPy's in place of a simulator's adaptive solver of the same family.

VODE stands in for CVODE, which descends from it, and Dormand and Prince's pair for Fehlberg's.
Every evaluation is counted, also those that go into a Jacobian or a rejected step.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.integrate import LSODA, ode

from solvers.core.arrays import Floats
from solvers.core.work import Work
from solvers.engine.field import Field
from solvers.engine.rest import start_of
from solvers.engine.stepping.spikes import detector_for, spikes_among
from solvers.runs.run import Run
from solvers.runs.status import Health
from solvers.simulators.adaptive import MAX_SUBSTEPS, Family, Settings
from solvers.system.problem import Problem, step_count
from solvers.system.stimuli import Piece
from solvers.truth.driver import MAX_EVALUATIONS
from solvers.truth.jumps import pieces_of

_SAMPLES_PER_TURN = 2000  # after which the work may be stopped: about a hundredth of a second
_TIME_ROUNDING = 1e-12  # times that differ by this share are the same to a solver

Samples = Iterator[tuple[float, Floats]]  # times and states, which end early if a solver fails

# A failure is read from the solver. A filter around each call would not be thread-safe.
warnings.filterwarnings("ignore", "(vode|lsoda|dopri5): ", UserWarning)


def run_stand_in(
    problem: Problem, family: Family, settings: Settings, max_evaluations: float
) -> Work[Run | None]:
    """Return the run, or None as soon as it takes too many evaluations. It may be unstable."""
    field = Field(problem.model, problem.constant_column, MAX_EVALUATIONS, problem.amplitude)
    times = [0.0]
    states = [start_of(problem)[:, 0]]
    for piece in pieces_of(problem):
        field.set_piece(piece)
        for t, x in _SAMPLERS[family](field, piece, states[-1], settings):
            if field.evaluations >= max_evaluations:
                return None
            times.append(t)
            states.append(x.copy())
            if len(times) % _SAMPLES_PER_TURN == 0:
                yield t / problem.duration
        if times[-1] < piece.end:
            break
    traces = np.ascontiguousarray(np.transpose(states))
    return run_of_samples(problem, np.array(times), traces, settings.spacing, field.evaluations)


def _lsoda_samples(field: Field, piece: Piece, start: Floats, settings: Settings) -> Samples:
    """Yield the state after each of the solver's own steps."""
    solver = LSODA(
        field,
        piece.begin,
        start,
        piece.end,
        rtol=settings.tolerance,
        atol=settings.absolute,
        max_step=settings.max_step,
    )
    while solver.status == "running":
        solver.step()
        if solver.status != "failed":
            yield solver.t, solver.y


def _bdf_samples(field: Field, piece: Piece, start: Floats, settings: Settings) -> Samples:
    """Yield the state after each of the solver's own steps."""
    solver = ode(field.function)
    solver.set_integrator(
        "vode",
        method="bdf",
        # The whole Jacobian as a band. As a full matrix, SciPy 1.17 goes wrong on a stiff scheme.
        lband=len(start) - 1,
        uband=len(start) - 1,
        rtol=settings.tolerance,
        atol=settings.absolute,
        max_step=min(settings.max_step, piece.end - piece.begin),
    )
    solver.set_f_params(*field.arguments)
    solver.set_initial_value(start.copy(), piece.begin)
    while True:
        x = solver.integrate(piece.end, step=True)
        if not solver.successful():
            return
        if solver.t >= piece.end:
            yield piece.end, solver.integrate(piece.end)  # which interpolates within the step
            return
        yield solver.t, x


def _runge_kutta_samples(field: Field, piece: Piece, start: Floats, settings: Settings) -> Samples:
    """Yield the state at each time of output, from which the solver starts afresh."""
    errors = settings.absolute_of_each

    def scaled_slope(t: float, scaled: Floats) -> Floats:
        """In units of each variable's error, since this solver takes only one tolerance."""
        return np.asarray(field.function(t, scaled * errors, *field.arguments) / errors)

    # GSL bounds the largest error, and this solver the root mean square.
    atol = 1 / math.sqrt(len(errors))
    solver = ode(scaled_slope)
    solver.set_integrator(
        "dopri5", rtol=0, atol=atol, first_step=settings.spacing, nsteps=MAX_SUBSTEPS
    )
    solver.set_initial_value(start / errors, piece.begin)
    first = math.floor(piece.begin / settings.spacing * (1 + _TIME_ROUNDING)) + 1
    last = step_count(piece.end, settings.spacing)
    for k in range(first, last + 1):
        t = piece.end if k == last else k * settings.spacing
        with np.errstate(all="ignore"):
            scaled = solver.integrate(t)
        if not solver.successful():
            return
        yield t, scaled * errors


_SAMPLERS = {"lsoda": _lsoda_samples, "bdf": _bdf_samples, "runge-kutta": _runge_kutta_samples}


def run_of_samples(
    problem: Problem, t: Floats, states: Floats, spacing: float, evaluations: int = 0
) -> Run:
    """Return a run that can be judged. Its spikes are timed on the lines between the samples."""
    watched = states[problem.model.index(problem.model.watch)]
    health = Health("ok", "The run stayed stable.")
    spike_times = np.empty(0)
    if t[-1] < problem.duration * (1 - _TIME_ROUNDING) or not np.isfinite(states).all():
        health = Health("unstable", "The solver failed.", float(t[-1]))
    else:
        detector = detector_for(watched[:1], *problem.crossing)
        after, _ = spikes_among(detector, t, np.ascontiguousarray(watched[:, None]))
        excess = (watched[after] - problem.threshold) / (watched[after] - watched[after - 1])
        spike_times = t[after] - excess * (t[after] - t[after - 1])
    return Run(problem.model, spacing, t, spike_times, health, evaluations, problem, states)
