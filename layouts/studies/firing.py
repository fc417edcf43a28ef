"""Firing rate against drive, and how far each method moves the onset."""

import math
from functools import partial

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Frame, Panel, Plot, Points, Table
from layouts.studies._view import Rows, Shown, View, drive_of, left_out, step_heading
from solvers.methods import Method
from solvers.studies import FiringRates


def _frame(shown: Shown, result: FiringRates) -> Frame:
    model, drive, steps = shown.settings.model, drive_of(shown), shown.question.steps
    methods = [method for method in steps if method.name in result.rates]
    lines = [figures.true_line(Points(result.values, result.true_rates), width=5)]
    lines += [
        figures.method_line(Points(result.values, result.rates[m.name]), m, i)
        for i, m in enumerate(methods)
    ]
    highest = [np.nanmax([0, *rates]) for rates in (result.true_rates, *result.rates.values())]
    top = min(max(highest), 2 * (highest[0] or math.inf)) or 1
    x = Axis(text.labelled(drive.label, drive.unit), figures.extent(result.values), drive.is_log)
    y = Axis(_rate(shown), (-0.03 * top, figures.fitted((0, top / 2), [(0, top)])[1]))

    errors, shifts = dict[Method, float](), dict[Method, float]()
    for method in methods:
        rates, onset = result.rates[method.name], result.onsets[method.name]
        if (both := (result.true_rates > 0) & (rates > 0)).any():
            errors[method] = 100 * float(np.abs(rates[both] / result.true_rates[both] - 1).max())
        if onset is not None and result.true_onset is not None:
            shifts[method] = onset - result.true_onset

    value = partial(text.fixed, decimals=max(0, 3 - math.floor(math.log10(np.ptp(result.values)))))
    rows = [["True solution", "adaptive", value(result.true_onset), *[text.NOTHING] * 3]]
    rows += [
        [
            method.title,
            text.quantity(steps[method]),
            value(result.onsets[method.name]),
            value(shifts.get(method)),
            text.fixed(errors.get(method), 1),
            f"{np.isnan(result.rates[method.name]).sum()} of {len(result.values)}",
        ]
        for method in methods
    ]
    columns = ["Method", step_heading(shown, "Step")]
    columns += [text.labelled(title, drive.unit) for title in ("Onset", "Shift")]
    columns += ["Largest error in rate (%)", "Unstable runs"]

    finding = "no method fires steadily where the true solution does"
    if shifts:
        ends = dict.fromkeys(pick(shifts, key=lambda m: abs(shifts[m])) for pick in (min, max))
        moves = [f"to {value(result.onsets[m.name])} with {text.names([m])}" for m in ends]
        true = text.with_unit(value(result.true_onset), drive.unit)
        finding = f"the onset of firing moves from the true {true} {text.listed(moves)}"
    elif errors:
        best = min(errors, key=errors.__getitem__)
        finding = f"{text.names([best])} stays closest to the true rate where both fire"
        finding += f": within {errors[best]:.1f}%"
    return Frame(
        f"At {text.step(shown.settings.h, model.time_unit)} {finding}.{left_out(shown)}",
        [Panel([Plot("chart", f"Firing rate against {drive.label}", x, y, lines)])],
        figures.key_of(lines),
        Table(columns, rows, [line.colour for line in lines]),
    )


def _rate(shown: Shown) -> str:
    return text.labelled("firing rate", shown.settings.model.rate_unit[1])


def _rows(shown: Shown, result: FiringRates) -> Rows:
    drive, onset = (text.labelled(name, drive_of(shown).unit) for name in (result.name, "onset"))
    yield ["method", step_heading(shown), drive, _rate(shown), onset]
    for name, h, rates, found in [
        ("true-solution", None, result.true_rates, result.true_onset),
        *(
            (m.name, h, result.rates[m.name], result.onsets[m.name])
            for m, h in shown.question.steps.items()
        ),
    ]:
        yield from ([name, h, *pair, found] for pair in zip(result.values, rates, strict=True))


VIEW = View(
    "firing",
    "Firing rate",
    "The rate is one over the mean interval between spikes. It is 0 if firing stops more than 1.5 "
    "intervals before the stimulus does. A gap in a curve is an unstable run.",
    ("h", "methods"),
    "Measuring rates…",
    _frame,
    _rows,
    lambda q: (
        f"for method, h in {text.python_steps(q.steps)}.items():\n"
        "    result = solvers.firing_rates(model, method, h, **options)\n"
        "    name = solvers.get_method(method).name\n"
        "    print(name, result.onsets[name], result.true_onset, result.rates[name])"
    ),
)
