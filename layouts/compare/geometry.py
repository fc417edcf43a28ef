"""Nullclines, the direction field and the equilibria, added behind a frame's portraits."""

from dataclasses import replace

import numpy as np

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Curve, Frame, Points
from solvers.core import Floats, Range
from solvers.dynamics import Equilibrium, Geometry

FIELD = "Direction field"
_ARROWS, _LENGTH, _HEAD = 11, 0.55, 0.35  # along each axis; of their spacing; and of their length
_MOST_NAMED = 4
_KINDS = {
    "Stable equilibrium": "circle",
    "Unstable equilibrium": "circle-open",
    "Saddle": "x-thin-open",
}


def arrow_places(frame: tuple[Range, Range]) -> Floats:
    middles = (np.arange(_ARROWS) + 0.5) / _ARROWS
    return np.reshape(np.meshgrid(*(low + (high - low) * middles for low, high in frame)), (2, -1))


def with_geometry(shown: Frame, settings: Settings, found: Geometry) -> Frame:
    names = [title.removeprefix("gate ").partition(" (")[0] for title in settings.plane.titles]
    points = {FIELD: Points(*_arrows(found))}
    curves = [Curve(FIELD, FIELD, "--field", 0.8)]
    for axis, (name, line) in enumerate(zip(names, found.nullclines, strict=True)):
        if line.size:
            points[key := f"{name} nullcline"] = Points(*line)
            curves.append(Curve(key, key, figures.INK, 1, (6, 3) * axis))
    for kind, symbol in _KINDS.items():
        if states := [one.state for one in found.equilibria if _kind(one) == kind]:
            x, y = (
                np.array([s[name] for s in states]) for name in settings.model.experiment.portrait
            )
            points[kind] = Points(x, settings.plane.height(x, y))
            curves.append(Curve(kind, kind, figures.INK, 0, dot=8, symbol=symbol))
    behind, before = [c for c in curves if c.width], [c for c in curves if not c.width]
    panels = [
        replace(
            panel,
            plots=[
                replace(plot, data=[*behind, *plot.data, *before])
                if plot.kind == "portrait"
                else plot
                for plot in panel.plots
            ],
        )
        for panel in shown.panels
    ]
    return replace(
        shown,
        panels=panels,
        shared={**(shown.shared or {}), **points},
        key=[*shown.key, *figures.key_of(curves[1:])],
        caption=_conditions(settings, found),
    )


def _kind(equilibrium: Equilibrium) -> str:
    stable, unstable, saddle = _KINDS
    growing = np.count_nonzero(equilibrium.eigenvalues.real > 0)
    is_saddle = growing % 2 and growing < len(equilibrium.eigenvalues)
    return stable if equilibrium.stable else saddle if is_saddle else unstable


def _arrows(found: Geometry) -> Floats:
    """All of one length, in a frame that is taken to be square."""
    spacing = np.ptp(found.places, axis=1, keepdims=True) / (_ARROWS - 1)
    heading = [1, 1j] @ (found.velocities / spacing)
    with np.errstate(all="ignore"):
        tip = _LENGTH / 2 * heading / abs(heading)
    barbs = [tip - 2 * _HEAD * tip * (1 + side * 0.5j) for side in (-1, 1)]
    outline = np.array([-tip, tip, barbs[0], tip, barbs[1], tip * np.nan]).T
    offsets = np.array([outline.real, outline.imag]) * spacing[..., None]
    return np.reshape(found.places[..., None] + offsets, (2, -1))


def _conditions(settings: Settings, found: Geometry) -> str:
    held = [f"{text.symbol(name)} = {text.rounded(value)}" for name, value in found.held_at.items()]
    if len(held) > _MOST_NAMED:
        held[_MOST_NAMED - 1 :] = [f"{len(held) - _MOST_NAMED + 1} more variables"]
    where = "equilibrium" if found.equilibria else "start"
    parts = [f"{text.listed(held, _MOST_NAMED)}, as at the {where}"] * bool(held)
    parts += ["the stimulus on"] * bool(settings.problem.amplitude)
    parts += [] if found.t is None else [f"t = {text.rounded(found.t)}"]
    opening = "The geometry is a slice. Held" if held else "Held for the geometry"
    sentences = [f"{opening}: {'; '.join(parts)}."] * bool(parts)
    return " ".join(sentences + ["No equilibrium was found."] * (not found.equilibria))
