"""Nullclines, the direction field and the equilibria, in the plane of a portrait."""

from typing import NamedTuple

import contourpy
import numpy as np
from numpy.polynomial import Polynomial

from solvers.core.arrays import Floats, Range
from solvers.dynamics.equilibria import Equilibrium, equilibria_of
from solvers.dynamics.held import Held, held
from solvers.system.presentation import Plane
from solvers.system.problem import Problem

_GRID, _MOST_VALUES = 90, 1_000_000  # points along each axis, unless the states would be too large


class Geometry(NamedTuple):
    """Points are [x or y, point], in the plane's own coordinates."""

    nullclines: list[Floats]  # where x and where y stands still; NaN parts the branches
    places: Floats
    velocities: Floats  # at those places
    equilibria: list[Equilibrium]
    held_at: dict[str, float]  # the other variables
    t: float | None  # if the equations depend on it


def geometry_of(
    problem: Problem, plane: Plane, frame: tuple[Range, Range], places: Floats
) -> Geometry:
    """With more than two variables, on the slice through the resting state, or else the start."""
    model, system = problem.model, held(problem)
    found = equilibria_of(system)[0]
    anchor = dict(zip(model.names, system.start[:, 0].tolist(), strict=True))
    anchor = max(found, key=lambda one: one.stable).state if found else anchor
    field = _Slice(system, plane, np.array([*anchor.values()]))
    count = min(_GRID, int(np.sqrt(_MOST_VALUES / len(model.names))))
    x, y = (np.linspace(*edges, count) for edges in frame)
    rates = field(np.reshape(np.meshgrid(x, y), (2, -1))).reshape(2, count, count)
    return Geometry(
        [_nullcline(field, axis, x, y, rates[axis]) for axis in (0, 1)],
        places,
        field(places),
        found,
        {name: value for name, value in anchor.items() if name not in model.experiment.portrait},
        system.t if model.equations.depends_on_time else None,
    )


class _Slice(NamedTuple):
    system: Held
    plane: Plane
    anchor: Floats

    def __call__(self, points: Floats) -> Floats:
        model, (scale, *powers) = self.system.model, self.plane.inverse
        (x, y), shift = map(model.index, model.experiment.portrait), Polynomial(powers or [0])
        states = np.repeat(self.anchor[:, None], points.shape[1], axis=1)
        states[x], states[y] = points[0], scale * points[1] + shift(points[0])
        rates = self.system.slopes(states)
        with np.errstate(all="ignore"):
            return np.array([rates[x], (rates[y] - shift.deriv()(points[0]) * rates[x]) / scale])


def _nullcline(field: _Slice, axis: int, x: Floats, y: Floats, rates: Floats) -> Floats:
    lines = contourpy.contour_generator(x, y, rates, line_type="ChunkCombinedNan").lines(0)
    if (found := lines[0][0]) is None:
        return np.empty((2, 0))
    points = np.array(found).T
    # A rate also changes sign across a pole, where it is no smaller than at the grid's points.
    places = np.nan_to_num(
        [(p - g[0]) / (g[1] - g[0]) for g, p in ((y, points[1]), (x, points[0]))]
    )
    ends = [rates[tuple(to(places.round(6)).astype(int))] for to in (np.floor, np.ceil)]
    least, most = np.sort(np.abs(ends), axis=0)
    is_pole = abs(field(points)[axis]) > np.maximum(0.9 * least, 1e-3 * most) + 1e-9 * np.nanmax(
        most
    )
    return np.where(is_pole & (ends[0] != ends[1]), np.nan, points)
