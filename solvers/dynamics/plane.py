"""Nullclines, the direction field and the equilibria, in the plane of a portrait."""

from typing import NamedTuple

import contourpy
import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Range
from solvers.dynamics.autonomous import AutonomousSystem, autonomous
from solvers.dynamics.equilibria import Equilibrium, equilibria_of, resting_equilibrium
from solvers.system.presentation import Plane
from solvers.system.problem import Problem

_GRID_POINTS = 90  # along each axis: it trades the nullclines' smoothness against time
_MAX_VALUES = 1_000_000  # grid points × variables, which bounds the memory for a large model
_GRID_DIGITS = 6  # a point of a contour lies on a line of the grid to so many digits
# A change of sign is a zero, and no pole, if the rate there is below one of these shares:
_ZERO_SHARE_OF_SMALLER = 0.9  # of the smaller rate at the two nearest points of the grid
_ZERO_SHARE_OF_LARGER = 1e-3  # of the larger one, for when the smaller is itself nearly 0
_ROUNDING = 1e-9  # of the largest rate beside the contour, and allowed on top of either


class Geometry(NamedTuple):
    """Points are [x or y, point], in the plane's own coordinates."""

    nullclines: list[Floats]  # where x and where y stands still; NaN separates the branches
    places: Floats
    velocities: Floats  # at those places
    equilibria: list[Equilibrium]
    held_at: dict[str, float]  # the other variables
    t: float | None  # if the equations depend on it


def geometry_of(
    problem: Problem, plane: Plane, frame: tuple[Range, Range], places: Floats
) -> Geometry:
    """Return the geometry within the frame, with the velocity at each of the places.

    With more than two variables it is a slice through the resting state, or else the start.
    """
    model = problem.model
    system = autonomous(problem)
    equilibria = equilibria_of(system)[0]
    if rest := resting_equilibrium(equilibria):
        anchor = rest.state
    else:
        anchor = dict(zip(model.names, system.start[:, 0].tolist(), strict=True))
    field = _PlaneField(system, plane, np.array(list(anchor.values())))

    count = min(_GRID_POINTS, int(np.sqrt(_MAX_VALUES / len(model.names))))
    x, y = (np.linspace(low, high, count) for low, high in frame)
    grid_points = np.reshape(np.meshgrid(x, y), (2, -1))
    rates = field.velocities(grid_points).reshape(2, count, count)
    portrait = model.experiment.portrait
    return Geometry(
        nullclines=[_nullcline(field, axis, _Grid(x, y, rates[axis])) for axis in (0, 1)],
        places=places,
        velocities=field.velocities(places),
        equilibria=equilibria,
        held_at={name: value for name, value in anchor.items() if name not in portrait},
        t=system.t if model.equations.depends_on_time else None,
    )


class _PlaneField(NamedTuple):
    """The vector field in the plane's coordinates."""

    system: AutonomousSystem
    plane: Plane
    anchor: Floats  # the state that gives the variables outside the plane their values

    def velocities(self, points: Floats) -> Floats:
        model = self.system.model
        first, second = map(model.index, model.experiment.portrait)
        # The first variable is x, and the second is scale · y + shift(x).
        scale, *shift_coefficients = self.plane.inverse
        shift = Polynomial(shift_coefficients or [0])
        x, y = points
        states = np.repeat(self.anchor[:, None], len(x), axis=1)
        states[first] = x
        states[second] = scale * y + shift(x)
        rates = self.system.slopes(states)
        with np.errstate(all="ignore"):
            y_rate = (rates[second] - shift.deriv()(x) * rates[first]) / scale
        return np.array([rates[first], y_rate])


class _Grid(NamedTuple):
    x: Floats
    y: Floats
    rates: Floats  # [y, x]: the rate of one coordinate


def _nullcline(field: _PlaneField, axis: int, grid: _Grid) -> Floats:
    """Return the points [x or y, point] at which the rate along this axis is 0."""
    contours = contourpy.contour_generator(grid.x, grid.y, grid.rates, line_type="ChunkCombinedNan")
    contour = contours.lines(0)[0][0]  # the points of the only chunk
    if contour is None:
        return np.empty((2, 0))
    points = np.array(contour).T
    is_pole = _is_pole(grid, points, field.velocities(points)[axis])
    return np.where(is_pole, np.nan, points)


def _is_pole(grid: _Grid, points: Floats, rates: Floats) -> NDArray[np.bool_]:
    """Return whether the rate changes sign at each point through infinity, and not through 0.

    Near a pole the rate is no smaller than at the points of the grid on either side.
    """
    x, y = points
    rows = _grid_position(grid.y, y)
    columns = _grid_position(grid.x, x)
    before = grid.rates[np.floor(rows).astype(int), np.floor(columns).astype(int)]
    after = grid.rates[np.ceil(rows).astype(int), np.ceil(columns).astype(int)]
    smaller, larger = np.sort(np.abs([before, after]), axis=0)
    limit = np.maximum(_ZERO_SHARE_OF_SMALLER * smaller, _ZERO_SHARE_OF_LARGER * larger)
    return (abs(rates) > limit + _ROUNDING * np.nanmax(larger)) & (before != after)


def _grid_position(ticks: Floats, values: Floats) -> Floats:
    """Return each value as a fractional index into the evenly spaced ticks, and 0 for NaN."""
    positions = (values - ticks[0]) / (ticks[1] - ticks[0])
    return np.nan_to_num(positions).round(_GRID_DIGITS)
