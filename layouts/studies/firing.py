"""Firing rate against drive, and how far each method moves the onset."""

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Frame, Panel, Plot, Points, Table
from layouts.studies._view import (
    Rows,
    Shown,
    View,
    drive_axis,
    drive_format,
    drive_of,
    left_out,
    step_heading,
)
from solvers.core import Range
from solvers.methods import Method
from solvers.studies import FiringRates, Question

_MAX_RATE_RATIO = 2  # to the highest true rate: a longer axis would flatten the true curve
_MARGIN_BELOW = 0.03  # of the highest rate, to lift a rate of 0 off the axis


def _frame(shown: Shown, result: FiringRates) -> Frame:
    finished = [method for method in shown.question.steps if method.name in result.rates]
    lines = [figures.true_line(Points(result.values, result.true_rates), width=5)]
    for position, method in enumerate(finished):
        points = Points(result.values, result.rates[method.name])
        lines.append(figures.method_line(points, method, position))
    x = drive_axis(shown, result.values)
    y = Axis(_rate_heading(shown), _rate_range(result))
    plot = Plot("chart", f"Firing rate against {drive_of(shown).label}", x, y, lines)
    step = text.step(shown.settings.h, shown.settings.model.time_unit)
    headline = f"At {step} {_finding(shown, result, finished)}.{left_out(shown)}"
    return Frame(headline, [Panel([plot])], figures.key_of(lines), _table(shown, result, finished))


def _finding(shown: Shown, result: FiringRates, methods: list[Method]) -> str:
    """Return how the onset moves, or where no onset is known, which method's rate is closest."""
    shifts = _onset_shifts(result, methods)
    if shifts:
        printed = drive_format(result.values)
        nearest = min(shifts, key=lambda method: abs(shifts[method]))
        furthest = max(shifts, key=lambda method: abs(shifts[method]))
        named = [nearest] if nearest == furthest else [nearest, furthest]
        moves = [f"to {printed(result.onsets[m.name])} with {text.names([m])}" for m in named]
        true_onset = text.with_unit(printed(result.true_onset), drive_of(shown).unit)
        return f"the onset of firing moves from the true {true_onset} {text.joined(moves)}"
    errors = _rate_errors(result, methods)
    if errors:
        best = min(errors, key=lambda method: errors[method])
        return (
            f"{text.names([best])} stays closest to the true rate where both fire: "
            f"within {errors[best]:.1f}%"
        )
    return "no method fires steadily where the true solution does"


def _onset_shifts(result: FiringRates, methods: list[Method]) -> dict[Method, float]:
    """Return each method's onset less the true one, where both are known."""
    shifts = {}
    for method in methods:
        onset = result.onsets[method.name]
        if onset is not None and result.true_onset is not None:
            shifts[method] = onset - result.true_onset
    return shifts


def _rate_errors(result: FiringRates, methods: list[Method]) -> dict[Method, float]:
    """Return each method's largest error in percent, where it and the true solution both fire."""
    errors = {}
    for method in methods:
        rates = result.rates[method.name]
        both_fire = (result.true_rates > 0) & (rates > 0)
        if both_fire.any():
            ratios = rates[both_fire] / result.true_rates[both_fire]
            errors[method] = 100 * float(np.abs(ratios - 1).max())
    return errors


def _rate_range(result: FiringRates) -> Range:
    """Return the rate axis's limits, from just below 0 to a round number that holds the peak."""
    true_peak = np.nanmax([0, *result.true_rates])
    peak = max([true_peak, *(np.nanmax([0, *rates]) for rates in result.rates.values())])
    if true_peak:
        peak = min(peak, _MAX_RATE_RATIO * true_peak)
    if not peak:  # nothing fires
        peak = 1
    # `fitted` rounds an end that has to grow, so its base stops short of the peak.
    _, round_top = figures.fitted((0, peak / 2), [(0, peak)])
    return -_MARGIN_BELOW * peak, round_top


def _table(shown: Shown, result: FiringRates, methods: list[Method]) -> Table:
    unit = drive_of(shown).unit
    printed = drive_format(result.values)
    shifts = _onset_shifts(result, methods)
    errors = _rate_errors(result, methods)
    columns = [
        "Method",
        step_heading(shown, "Step"),
        text.labelled("Onset", unit),
        text.labelled("Shift", unit),
        "Largest error in rate (%)",
        "Unstable runs",
    ]
    rows = [["True solution", "adaptive", printed(result.true_onset), *[text.NOTHING] * 3]]
    rows += [
        [
            method.title,
            text.quantity(shown.question.steps[method]),
            printed(result.onsets[method.name]),
            printed(shifts.get(method)),
            text.fixed(errors.get(method), 1),
            f"{np.isnan(result.rates[method.name]).sum()} of {len(result.values)}",
        ]
        for method in methods
    ]
    return Table(columns, rows, [figures.TRUTH, *map(figures.colour, methods)])


def _rate_heading(shown: Shown) -> str:
    _, unit = shown.settings.model.rate_unit
    return text.labelled("firing rate", unit)


def _rows(shown: Shown, result: FiringRates) -> Rows:
    """Yield the exported table: its headings, then a row for each solver and drive."""
    unit = drive_of(shown).unit
    drive = text.labelled(result.name, unit)
    yield ["method", step_heading(shown), drive, _rate_heading(shown), text.labelled("onset", unit)]
    for value, rate in zip(result.values, result.true_rates, strict=True):
        yield ["true-solution", None, value, rate, result.true_onset]
    for method, h in shown.question.steps.items():
        for value, rate in zip(result.values, result.rates[method.name], strict=True):
            yield [method.name, h, value, rate, result.onsets[method.name]]


def _call(question: Question) -> str:
    """Return Python code that repeats the study and prints its result."""
    return (
        f"for method, h in {text.python_steps(question.steps)}.items():\n"
        "    result = solvers.firing_rates(model, method, h, **options)\n"
        "    name = solvers.get_method(method).name\n"
        "    print(name, result.onsets[name], result.true_onset, result.rates[name])"
    )


VIEW = View(
    name="firing",
    title="Firing rate",
    how="The rate is one over the mean interval between spikes. It is 0 if firing stops more than "
    "1.5 intervals before the stimulus does. A gap in a curve is an unstable run.",
    takes=("h", "methods"),
    waiting="Measuring rates…",
    frame=_frame,
    rows=_rows,
    call=_call,
)
