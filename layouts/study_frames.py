"""What each study's results look like, complete or in part."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from layouts import figures, text
from layouts.figures import Json
from layouts.settings import Settings, exact, link
from layouts.subjects import subject_of
from solvers.families import Method
from solvers.methods import METHODS, objection
from solvers.studies.advice import Search, ranked
from solvers.studies.convergence import Convergence
from solvers.studies.firing import FiringRates
from solvers.studies.maps import SpikeMap

_MOST_OFF = 3
# The map's classes, from too few spikes to too many; then one for unstable runs.
_CLASSES = (
    "3 or more too few",
    "2 too few",
    "1 too few",
    "Right count",
    "1 too many",
    "2 too many",
    "3 or more too many",
    "Unstable",
)
_ADAPTIVE_STYLES = (
    ("diamond-open", ()),
    ("square-open", figures.DASHED),
    ("triangle-up-open", figures.DOTTED),
)


def compare_link(settings: Settings, method: Method, h: float) -> str:
    return "." + link(replace(settings, methods=(method,), h=h, switches=frozenset()).fields())


def _title(method: Method) -> str:
    return text.mid_sentence(method.title)


def _step_title(settings: Settings) -> str:
    return text.labelled("step size h", settings.problem.model.time_unit)


def _drive(settings: Settings) -> tuple[str, str, str]:
    """The field, the name and the unit of what a map or a firing curve varies."""
    knob = subject_of(settings.problem).drive_knob()
    assert knob
    return knob.field, knob.label[0].lower() + knob.label[1:], knob.unit


def _left_out(settings: Settings) -> str:
    model = settings.problem.model
    absent = [method.title for method in settings.methods if objection(method, model)]
    applies = text.verb(absent, "does", "do")
    return f" {text.listed(absent)} {applies} not apply to this model." if absent else ""


def advice_frame(
    settings: Settings, tolerance: float, searches: list[Search], complete: bool
) -> Json:
    model, order = settings.problem.model, ranked(searches)
    unit, scale = ("%", 100) if model.oscillator else (model.time_unit, 1)
    passing = [(s, s.safe_step, s.trials[s.safe_step]) for s in order if s.safe_step]
    least = passing[0][2].evaluations if passing else 1
    rows: list[list[str | Json]] = [
        [
            search.method.title,
            text.quantity(h),
            f"{trial.evaluations:,}",
            f"{trial.evaluations / least:.1f}×",
            text.rounded(trial.error * scale, 2),
            _limit(search, h),
            {
                "text": "See it",
                "label": f"See {search.method.title} in Compare",
                "href": compare_link(settings, search.method, h),
            },
        ]
        for search, h, trial in passing
    ]
    for search in order[len(passing) :]:
        h = min(search.trials)
        why = (
            search.trials[h].fault
            or f"off by {text.with_unit(text.rounded(search.trials[h].error * scale, 2), unit)}"
        )
        rows.append(
            [search.method.title, "Fails", *[text.NOTHING] * 3, f"at {exact(h)}: {why}", ""]
        )

    what = "period and amplitude" if model.oscillator else "every spike"
    goal = f"{what} within {text.quantity(tolerance, unit)}".replace("\N{NO-BREAK SPACE}%", "%")
    sentence = f"No method keeps {goal} at any step tried. Loosen the tolerance."
    if passing:
        best = [s.method for s, _, trial in passing if trial.evaluations <= least * 1.01]
        sentence = (
            f"To keep {goal}, {text.listed(list(map(_title, best)))} "
            f"{text.verb(best, 'costs', 'cost')} least: {least:,} evaluations, at h = "
            f"{text.quantity(passing[0][1], model.time_unit)}."
        )
        if not model.oscillator and all(trial.error == 0 for _, _, trial in passing):
            sentence += " The true solution has no spikes, so only silence was tested."
    columns = [
        "Method",
        text.labelled("Largest safe step", model.time_unit),
        "Evaluations",
        "Cost",
        text.labelled("Error", unit),
        "The next step up",
        "In Compare",
    ]
    shades = [figures.colour(search.method) for search in order]
    return figures.frame(
        sentence if complete else "Trying each method…",
        [],
        table=figures.table(columns, rows, shades),
        arrangement="table",
    )


def _limit(search: Search, h: float) -> str:
    above = min((step for step in search.trials if step > h), default=None)
    return (
        "past the largest step tried"
        if above is None
        else search.trials[above].fault or "misses the tolerance"
    )


def convergence_frame(settings: Settings, curves: Sequence[Convergence], complete: bool) -> Json:
    fixed = [curve for curve in curves if curve.h is not None]

    def lines(abscissa: str, shown: Sequence[Convergence], scale: float = 1) -> list[Json]:
        drawn = []
        for i, curve in enumerate(shown):
            where = figures.points(getattr(curve, abscissa) * scale, curve.errors)
            if curve.h is not None:
                drawn.append(figures.method_line(where, METHODS[curve.name], i))
            else:
                shape, dash = _ADAPTIVE_STYLES[i - len(fixed)]
                line = figures.line(where, f"SciPy {curve.name}", figures.INK, 1, dash)
                drawn.append(figures.dotted(line, 7, shape))
        return drawn

    errors = figures.axis("error", figures.log_range(c.errors for c in curves), log=True)

    def chart(
        title: str, abscissa: str, label: str, shown: Sequence[Convergence], scale: float = 1
    ) -> Json:
        limits = figures.log_range(getattr(curve, abscissa) * scale for curve in shown)
        x = figures.axis(label, limits, log=True)
        return {
            "title": title,
            "plots": [figures.plot("chart", title, x, errors, lines(abscissa, shown, scale))],
        }

    panels = [
        chart("Error against step", "h", _step_title(settings), fixed),
        chart("Error against evaluations", "evaluations", "evaluations", curves),
        chart("Error against time", "seconds", "time (ms)", curves, 1e3),
    ]
    key = [figures.key_entry(line) for line in lines("evaluations", curves)]
    costs = {curve.name: _cost_of_one_percent(curve) for curve in curves}
    rows = [
        [
            entry["title"],
            "adaptive" if curve.h is None else str(METHODS[curve.name].order),
            text.fixed(curve.order, 2),
            f"{costs[curve.name]:,.0f}" if costs[curve.name] < math.inf else "not reached",
        ]
        for curve, entry in zip(curves, key, strict=True)
    ]
    columns = ["Method", "Order in theory", "Measured order", "Evaluations for an error below 0.01"]
    sentence = "None of these methods gets the error below 0.01 at the steps tried."
    if (least := min((costs[curve.name] for curve in fixed), default=math.inf)) < math.inf:
        best = [METHODS[curve.name] for curve in fixed if costs[curve.name] <= least * 1.01]
        sentence = (
            f"Of the fixed-step methods, {text.listed(list(map(_title, best)))} "
            f"{text.verb(best, 'gets', 'get')} the error below 0.01 first, with {least:,.0f} evaluations"
        )
        rival = min((c for c in curves if c.h is None), key=lambda c: costs[c.name], default=None)
        is_known = rival and costs[rival.name] < math.inf
        sentence += (
            f"; SciPy's {rival.name} needs {costs[rival.name]:,.0f}." if rival and is_known else "."
        )
    table = figures.table(columns, rows, [entry["color"] for entry in key])
    return figures.frame(
        sentence + _left_out(settings) if complete else "Measuring…", panels, key, table=table
    )


def _cost_of_one_percent(curve: Convergence) -> float:
    """Of the first run from which on every error is below 0.01."""
    holds = np.logical_and.accumulate((curve.errors < 0.01)[::-1])[::-1]
    return float(curve.evaluations[holds][0]) if holds.any() else math.inf


def map_frame(
    settings: Settings, result: SpikeMap, methods: Sequence[Method], complete: bool
) -> Json:
    field, name, unit = _drive(settings)
    shades = [f"--count-{i}" for i in range(len(_CLASSES))]
    scale = [[(i + end) / len(shades), shade] for i, shade in enumerate(shades) for end in (0, 1)]
    is_log = result.name != settings.problem.model.drive
    x = figures.axis(_step_title(settings), figures.extent(result.h), log=True)
    y = figures.axis(text.labelled(name, unit), figures.extent(result.values), log=is_log)
    x["showgrid"] = y["showgrid"] = False
    cells = {
        "x": {"field": "h", "values": list(map(exact, result.h))},
        "y": {"field": field, "values": list(map(exact, result.values))},
    }
    panels, shares = [], {}
    for method in methods:
        heading = {"title": method.title, "colour": figures.colour(method), "badge": "…"}
        heatmap = []
        if np.isfinite(result.true_counts).any():
            counts = result.spike_counts[method.name]
            truth = np.broadcast_to(result.true_counts[:, None], counts.shape)
            classes = np.clip(counts - truth, -_MOST_OFF, _MOST_OFF) + _MOST_OFF
            classes[np.isnan(counts) & np.isfinite(truth)] = len(_CLASSES) - 1
            shares[method] = (classes == _MOST_OFF).sum() / np.isfinite(truth).sum()
            heading |= {
                "badge": f"{shares[method]:.0%} right",
                "note": _always_right(result, classes, settings),
            }
            heatmap.append(
                {
                    "type": "heatmap",
                    "x": result.h.tolist(),
                    "y": result.values.tolist(),
                    "z": classes.tolist(),
                    "text": _cell_labels(counts, truth),
                    "zmin": -0.5,
                    "zmax": len(_CLASSES) - 0.5,
                    "colorscale": scale,
                    "showscale": False,
                    "hovertemplate": f"h = %{{x}}, {name} %{{y}}<br>%{{text}}<extra></extra>",
                }
            )
        opens = cells | {"href": compare_link(settings, method, settings.h)}
        label = f"{method.title}: spike count over step size and {name}"
        panels.append(heading | {"plots": [figures.plot("map", label, x, y, heatmap, opens=opens)]})

    sentence = "Counting spikes…"
    if complete and shares:
        top = max(shares.values())
        best = [method for method in shares if round(shares[method], 2) == round(top, 2)]
        sentence = (
            f"The count is right most often with {text.listed(list(map(_title, best)))}: in "
            f"{top:.0%} of the {result.h.size * result.values.size:,} runs.{_left_out(settings)}"
        )
    elif complete:
        sentence = "The true solution blows up. Check the parameters and the start."
    key = [
        {"title": title, "color": shade, "width": 10}
        for title, shade in zip(_CLASSES, shades, strict=True)
    ]
    return figures.frame(
        sentence, panels, key, arrangement="columns", columns=min(max(len(panels), 2), 4)
    )


def _always_right(result: SpikeMap, classes: np.ndarray, settings: Settings) -> str:
    mostly = np.logical_and.accumulate(
        ((classes == _MOST_OFF) | np.isnan(classes)).mean(axis=0) >= 0.9
    )
    if not mostly.any():
        return "often wrong at the smallest step"
    return f"9 in 10 right while h ≤ {text.quantity(result.h[mostly][-1], settings.problem.model.time_unit)}"


def _cell_labels(counts: np.ndarray, truth: np.ndarray) -> list[list[str]]:
    return [
        [
            "unstable" if math.isnan(count) else f"{count:.0f} spikes, true {true:.0f}"
            for count, true in zip(*rows, strict=True)
        ]
        for rows in zip(counts.tolist(), truth.tolist(), strict=True)
    ]


def firing_frame(settings: Settings, result: FiringRates, complete: bool) -> Json:
    model, (_, name, unit) = settings.problem.model, _drive(settings)
    methods = [METHODS[method] for method in result.rates]
    lines = [figures.true_line(figures.points(result.values, result.true_rates), width=5)]
    lines += [
        figures.method_line(figures.points(result.values, result.rates[method.name]), method, i)
        for i, method in enumerate(methods)
    ]
    highest = [np.nanmax([0, *rates]) for rates in (result.true_rates, *result.rates.values())]
    top = min(max(highest), 2 * (highest[0] or math.inf)) or 1
    rate = text.labelled("firing rate", "Hz" if model.time_unit == "ms" else "")
    x = figures.axis(
        text.labelled(name, unit),
        figures.extent(result.values),
        log=result.name != settings.problem.model.drive,
    )
    y = figures.axis(rate, (-0.03 * top, figures.fitted((0, top / 2), [(0, top)])[1]))
    panel = {"plots": [figures.plot("chart", f"Firing rate against {name}", x, y, lines)]}

    def worst(method: Method) -> float | None:
        both = (result.true_rates > 0) & (result.rates[method.name] > 0)
        errors = result.rates[method.name][both] / result.true_rates[both] - 1
        return 100 * float(np.abs(errors).max()) if both.any() else None

    def shift(method: Method) -> float | None:
        onset = result.onsets[method.name]
        return None if onset is None or result.true_onset is None else onset - result.true_onset

    decimals = max(0, 3 - math.floor(math.log10(np.ptp(result.values))))
    rows = [
        ["True solution", "adaptive", text.fixed(result.true_onset, decimals), *[text.NOTHING] * 3]
    ]
    rows += [
        [
            method.title,
            text.quantity(settings.step_of(method)),
            text.fixed(result.onsets[method.name], decimals),
            text.fixed(shift(method), decimals),
            text.fixed(worst(method), 1),
            f"{np.isnan(result.rates[method.name]).sum()} of {len(result.values)}",
        ]
        for method in methods
    ]
    columns = [
        "Method",
        text.labelled("Step", model.time_unit),
        text.labelled("Onset", unit),
        text.labelled("Shift", unit),
        "Largest error in rate (%)",
        "Unstable runs",
    ]

    at = f"At h = {text.quantity(settings.h, model.time_unit)}"
    sentence = f"{at} no method fires steadily where the true solution does."
    if shifts := {method: moved for method in methods if (moved := shift(method)) is not None}:
        ends = dict.fromkeys(pick(shifts, key=lambda m: abs(shifts[m])) for pick in (min, max))
        moves = [f"to {text.fixed(result.onsets[m.name], decimals)} with {_title(m)}" for m in ends]
        true = text.with_unit(text.fixed(result.true_onset, decimals), unit)
        sentence = f"{at} the onset of firing moves from the true {true} {text.listed(moves)}."
    elif errors := {method: error for method in methods if (error := worst(method)) is not None}:
        best = min(errors, key=errors.__getitem__)
        sentence = (
            f"{at} {_title(best)} stays closest to the true rate where both fire: within "
            f"{errors[best]:.1f}%."
        )
    key = list(map(figures.key_entry, lines))
    table = figures.table(columns, rows, [entry["color"] for entry in key])
    return figures.frame(
        sentence + _left_out(settings) if complete else "Measuring rates…",
        [panel],
        key,
        table=table,
    )
