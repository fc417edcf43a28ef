"""Nullclines, the direction field and the equilibria, added behind a frame's portraits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Curve, Frame, Plot, Points
from solvers.core import Floats, Range
from solvers.dynamics import Equilibrium, Geometry

FIELD = "Direction field"
_ARROWS_PER_AXIS = 11  # more would show the field better, and crowd the paths
_ARROW_LENGTH = 0.55  # of the arrows' spacing, so that neighbours do not touch
_HEAD_LENGTH = 0.35  # of an arrow's length
_HEAD_SLOPE = 0.5  # of each barb against the shaft
_NULLCLINE_DASHES = ((), (6, 3))  # of x and of y
_MAX_NAMED = 4  # held variables, so that the caption stays short

_STABLE = "Stable equilibrium"
_UNSTABLE = "Unstable equilibrium"
_SADDLE = "Saddle"
_SYMBOLS = {_STABLE: "circle", _UNSTABLE: "circle-open", _SADDLE: "x-thin-open"}


def arrow_places(frame: tuple[Range, Range]) -> Floats:
    """Return the middles of an even grid of cells over the frame, as [x or y, point]."""
    middles = (np.arange(_ARROWS_PER_AXIS) + 0.5) / _ARROWS_PER_AXIS
    xs, ys = (low + (high - low) * middles for low, high in frame)
    return np.reshape(np.meshgrid(xs, ys), (2, -1))


def with_geometry(frame: Frame, settings: Settings, geometry: Geometry) -> Frame:
    """Return the frame with the field and nullclines behind each portrait, and equilibria on top."""
    shared = dict(frame.shared or {})
    shared[FIELD] = Points(*_arrows(geometry))
    field = Curve(FIELD, FIELD, "--field", width=0.8)

    nullclines = []
    axes = zip(settings.plane.titles, geometry.nullclines, _NULLCLINE_DASHES, strict=True)
    for title, line, dash in axes:
        if line.size:
            name = f"{_bare_name(title)} nullcline"
            shared[name] = Points(*line)
            nullclines.append(Curve(name, name, figures.INK, width=1, dash=dash))

    equilibria = []
    for kind, symbol in _SYMBOLS.items():
        states = [one.state for one in geometry.equilibria if _kind(one) == kind]
        if states:
            shared[kind] = _in_plane(states, settings)
            equilibria.append(figures.dots(kind, kind, figures.INK, size=8, symbol=symbol))

    def with_curves(plot: Plot) -> Plot:
        if plot.kind != "portrait":
            return plot
        return replace(plot, data=[field, *nullclines, *plot.data, *equilibria])

    return replace(
        frame,
        panels=[replace(p, plots=list(map(with_curves, p.plots))) for p in frame.panels],
        shared=shared,
        key=[*frame.key, *figures.key_of(nullclines + equilibria)],
        caption=_caption(settings, geometry),
    )


def _bare_name(axis_title: str) -> str:
    """Return "V" for "V (mV)", and "n" for "gate n"."""
    name, _, _ = axis_title.removeprefix("gate ").partition(" (")
    return name


def _in_plane(states: Sequence[Mapping[str, float]], settings: Settings) -> Points:
    x_name, y_name = settings.model.experiment.portrait
    x = np.array([state[x_name] for state in states])
    y = np.array([state[y_name] for state in states])
    return Points(x, settings.plane.height(x, y))


def _kind(equilibrium: Equilibrium) -> str:
    if equilibrium.stable:
        return _STABLE
    growing = np.count_nonzero(equilibrium.eigenvalues.real > 0)
    # An even number of growing directions may be a spiral, which looks like a source in a plane.
    is_saddle = growing % 2 == 1 and growing < len(equilibrium.eigenvalues)
    return _SADDLE if is_saddle else _UNSTABLE


def _arrows(geometry: Geometry) -> Floats:
    """Return the outlines of arrows of one length, as [x or y, point] with NaN between them."""
    spacing = np.ptp(geometry.places, axis=1, keepdims=True) / (_ARROWS_PER_AXIS - 1)
    # As complex numbers, measured from each arrow's middle, in units of the spacing.
    direction = [1, 1j] @ (geometry.velocities / spacing)
    with np.errstate(all="ignore"):  # an arrow on an equilibrium has no direction
        tip = _ARROW_LENGTH / 2 * direction / abs(direction)
    head = 2 * _HEAD_LENGTH * tip
    left_barb = tip - head * complex(1, -_HEAD_SLOPE)
    right_barb = tip - head * complex(1, _HEAD_SLOPE)
    gap = tip * np.nan
    outline = np.array([-tip, tip, left_barb, tip, right_barb, gap]).T
    offsets = np.array([outline.real, outline.imag]) * spacing[..., None]
    return np.reshape(geometry.places[..., None] + offsets, (2, -1))


def _caption(settings: Settings, geometry: Geometry) -> str:
    """Return the sentences on what is held fixed for the geometry, and on a lack of equilibria."""
    held = []
    if geometry.held_at:
        where = "equilibrium" if geometry.equilibria else "start"
        held.append(f"{_values_phrase(geometry.held_at)}, as at the {where}")
    if settings.problem.amplitude:
        held.append("the stimulus on")
    if geometry.t is not None:
        held.append(f"t = {text.rounded(geometry.t)}")

    sentences = []
    if held:
        opening = "The geometry is a slice. Held" if geometry.held_at else "Held for the geometry"
        sentences.append(f"{opening}: {'; '.join(held)}.")
    if not geometry.equilibria:
        sentences.append("No equilibrium was found.")
    return " ".join(sentences)


def _values_phrase(values: Mapping[str, float]) -> str:
    phrases = [f"{text.symbol(name)} = {text.rounded(value)}" for name, value in values.items()]
    if len(phrases) > _MAX_NAMED:
        named = phrases[: _MAX_NAMED - 1]
        phrases = [*named, f"{len(phrases) - len(named)} more variables"]
    return text.joined(phrases)
