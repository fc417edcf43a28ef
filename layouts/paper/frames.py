"""The figures and tables of the lessons, from runs that `callbacks.paper` has made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from layouts import figures, text
from layouts.comparison import Comparison
from layouts.figures import Json
from layouts.paper import published
from layouts.paper.published import Claim, agreement
from layouts.settings import Settings, link
from layouts.sketches import Sketch
from solvers.arrays import Floats
from solvers.families import Method
from solvers.methods import METHODS
from solvers.models.van_der_pol import predicted_radius
from solvers.run import Run

_CLAIM_COLUMNS = ["Quantity", "Ours", "The paper's", "Agreement"]


@dataclass(frozen=True)
class Cell:
    """One method at one step."""

    settings: Settings
    truth: Sketch
    run: Sketch

    @property
    def method(self) -> Method:
        return self.settings.methods[0]

    def panel(self, comparison: Comparison, view: str) -> Json:
        results = [(self.method, self.run)]
        plot = comparison.portrait(results) if view == "portraits" else comparison.trace(results)
        heading = comparison.heading(self.method, self.run)
        step = f"h = {text.quantity(self.settings.h, self.settings.problem.model.time_unit)}"
        return heading | {
            "href": "." + link(self.settings.fields()),
            "label": f"Open {self.method.title} at {step} in Compare",
            "badge": f"{step}: {heading['badge']}",
            "plots": [_still(plot)],
        }


def _still(plot: Json) -> Json:
    """Without the zoom and the click that would change an experiment's settings."""
    return plot | {"zoom": None, "pick": None}


def _truth_panel(title: str, plot: Json, badge: str = "") -> Json:
    """Alone, the true solution is the subject and not the backdrop."""
    ink = {"color": figures.INK, "width": 1.3, "dash": ()}
    curves = [
        c | {"line": ink | {"width": min(c["line"]["width"] / 2, 1.5)}}
        if c["name"] == "True solution"
        else c
        for c in plot["data"]
    ]
    return {"title": title, "badge": badge, "plots": [_still(plot) | {"data": curves}]}


def _grid(cells: Sequence[Cell], view: str, verdict: str, columns: int, table: Json) -> Json:
    """All panels on the same axes."""
    results = [(cell.method, cell.run) for cell in cells]
    comparison = Comparison(cells[0].settings, cells[0].truth, results)
    panels = [cell.panel(comparison, view) for cell in cells]
    parts = {
        "shared": comparison.shared(),
        "table": table,
        "arrangement": "grid",
        "columns": columns,
    }
    return figures.frame(verdict, panels, comparison.key(), **parts)


def _by_method(cells: Sequence[Cell]) -> dict[Method, list[Cell]]:
    return {cell.method: [c for c in cells if c.method is cell.method] for cell in cells}


def _method_table(columns: list[str], rows: Mapping[Method, Sequence[object]]) -> Json:
    cells = [[method.title, *map(str, row)] for method, row in rows.items()]
    return figures.table(["Method", *columns], cells, list(map(figures.colour, rows)))


def single_step(h: float, truth: Run, paths: Mapping[Method, Floats]) -> Json:
    """Each path is [variable, stage]: the state before the step and after each stage."""
    arc, end = truth.states[:, ::20], truth.states[:, -1]
    size = 0.75 * h + 0.1 * h**2 + 0.02
    centre = (truth.states[:, 0] + end) / 2 + [0.1 * h**2, 0]
    x, y = (
        figures.axis(name, (c - 1.5 * size, c + 1.5 * size))
        for name, c in zip(("x₁", "x₂"), centre, strict=True)
    )
    true = figures.true_line(figures.points(*arc))
    ends = figures.markers(
        figures.points(*truth.states[:, [0, -1]]), "True solution", figures.GUIDE, 8
    )
    misses = {method: float(np.linalg.norm(path[:, -1] - end)) for method, path in paths.items()}
    panels = []
    for method, path in paths.items():
        moves = np.diff(path).T
        arrows = [
            figures.line(
                figures.points(*_arrow(start, move, 0.09 * size)),
                method.title,
                figures.colour(method),
                2,
            )
            for start, move in zip(path.T, moves, strict=False)
        ]
        moved = [
            " and ".join(n for n, d in zip(("x₁", "x₂"), move, strict=True) if d) for move in moves
        ]
        plot = figures.plot(
            "chart", f"One step of {method.title}", x, y, [true, ends, *arrows], round=True
        )
        panels.append(
            {
                "title": method.title,
                "colour": figures.colour(method),
                "badge": ", then ".join(moved) + " at once" * (len(moved) == 1),
                "note": f"misses by {text.rounded(misses[method], 2)}",
                "plots": [plot],
            }
        )
    best, worst = (pick(misses, key=misses.__getitem__) for pick in (min, max))
    verdict = (
        f"After one step of {text.quantity(h)}, {text.mid_sentence(best.title)} lands "
        f"{misses[worst] / misses[best]:.1f} times as close to the truth as {text.mid_sentence(worst.title)}."
    )
    return figures.frame(verdict, panels, [figures.key_entry(true)], h=str(h))


def _arrow(start: Floats, move: Floats, head: float) -> tuple[Floats, Floats]:
    tail, tip = complex(*start), complex(*(start + move))
    back = (tail - tip) / abs(tail - tip) * min(head, abs(tail - tip) / 2)
    outline = np.array([tail, tip, tip + back * (1 + 0.45j), tip, tip + back * (1 - 0.45j)])
    return outline.real, outline.imag


def limit_cycles(gentle: tuple[Settings, Sketch], stiff: tuple[Settings, Sketch]) -> Json:
    left, right = (
        Comparison(settings, truth, [], str(i))
        for i, (settings, truth) in enumerate((gentle, stiff))
    )
    panels = [
        _truth_panel(
            f"ε = {view.settings.problem.parameters['epsilon']:g}",
            view.portrait([]) | {"kind": "chart"},
        )
        for view in (left, right)
    ]
    for panel, limit in zip(panels, (2.5, 1.1), strict=True):
        panel["plots"][0]["layout"] |= {
            "yaxis": panel["plots"][0]["layout"]["yaxis"] | {"range": [-limit, limit]}
        }
    panels[0]["plots"][0]["layout"]["xaxis"]["range"] = [-2.5, 2.5]
    radius, height = (
        Claim(gentle[1].measured["Mean radius"], 2, 2),
        Claim(stiff[1].measured["Return |y₂|"], 2 / 3, 2),
    )
    verdict = (
        f"The gentle cycle has mean radius {radius.shown(radius.ours)}; the stiff one jumps at "
        f"|y₂| = {height.shown(height.ours)}."
    )
    rows = [
        radius.row("Radius at ε = 0.05; the limit is for ε → 0"),
        height.row("|y₂| of the jumps at ε = 50; the limit is for ε → ∞"),
    ]
    table = figures.table(["Quantity", "Ours", "The paper's limit", "Agreement"], rows)
    key = [*left.key()[1:], *right.key()[1:]]
    return figures.frame(verdict, panels, key, shared=left.shared() | right.shared(), table=table)


def _predicted(cell: Cell) -> float:
    return predicted_radius(
        cell.method, cell.settings.h, cell.settings.problem.parameters["epsilon"]
    )


def radii(cells: Sequence[Cell]) -> Json:
    steps = sorted({cell.settings.h for cell in cells})
    rows = {
        method: [
            f"{text.fixed(c.run.measured['Mean radius'], 3)} ({_predicted(c):.3f})" for c in row
        ]
        for method, row in _by_method(cells).items()
    }
    gaps = {
        h: max(
            abs((c.run.measured["Mean radius"] or 0) / _predicted(c) - 1)
            for c in cells
            if c.settings.h == h
        )
        for h in steps
    }
    verdict = (
        f"Every radius is within {gaps[steps[-2]]:.1%} of its prediction at h = {steps[-2]}. At h = "
        f"{steps[-1]}, where the neglected terms matter, the gap reaches {gaps[steps[-1]]:.0%}."
    )
    table = _method_table([f"h = {h}: radius (predicted)" for h in steps], rows)
    return _grid(cells, "portraits", verdict, len(steps), table)


def radius_errors(epsilon: float, steps: Floats, errors: Mapping[Method, Floats]) -> Json:
    lines = [
        figures.method_line(figures.points(steps, e), method, i)
        for i, (method, e) in enumerate(errors.items())
    ]
    theory = {
        "2√(1 + h/ε) − 2": np.array(
            [predicted_radius(METHODS["euler"], h, epsilon) - 2 for h in steps]
        ),
        "2√(1 + h³/4ε) − 2": np.array(
            [predicted_radius(METHODS["exponential-midpoint"], h, epsilon) - 2 for h in steps]
        ),
        "slope 1": steps / 2,
        "slope 2": steps**2 / 2,
    }
    dashes = ((), figures.DASHED, figures.DOTTED, (9, 3, 2, 3))
    guides = [
        figures.line(figures.points(steps, values), name, figures.INK, 0.9, dash)
        for (name, values), dash in zip(theory.items(), dashes, strict=True)
    ]
    x = figures.axis("step size h", figures.log_range([steps]), log=True)
    y = figures.axis("error in mean radius", figures.log_range(errors.values()), log=True)
    small = steps <= epsilon
    slopes = {
        method: float(np.polyfit(np.log(steps[small]), np.log(e[small]), 1)[0])
        for method, e in errors.items()
    }

    def claimed(method: Method) -> tuple[int, bool]:
        """The paper's power of h, and whether it is only a bound."""
        return (
            (method.order, True)
            if method.needs_linearity
            else (1 if method.order == 1 else 3, False)
        )

    def agrees(method: Method) -> bool:
        power, is_bound = claimed(method)
        return slopes[method] > power - 0.25 and (is_bound or slopes[method] < power + 0.25)

    rows = {
        method: [
            f"{slope:.2f}",
            "at least " * claimed(method)[1] + str(claimed(method)[0]),
            "agrees ✓" if agrees(method) else "differs",
        ]
        for method, slope in slopes.items()
    }
    verdict = (
        f"For h ≤ {epsilon}, {sum(map(agrees, errors))} of the {len(errors)} measured slopes agree "
        "with the paper's theory to within 0.25."
    )
    panel = {
        "plots": [
            figures.plot("chart", "Error in mean radius against step size", x, y, guides + lines)
        ]
    }
    table = _method_table(["Measured slope", "The paper's", "Agreement"], rows)
    return figures.frame(verdict, [panel], map(figures.key_entry, lines + guides), table=table)


def stiff(cells: Sequence[Cell], view: str) -> Json:
    views = [
        Comparison(c.settings, c.truth, [(c.method, c.run)], most_growth=np.inf) for c in cells
    ]
    claims = {
        method: [
            Claim(ours, theirs, 2)
            for ours, theirs in zip(
                [cell.run.measured[f"Return |{y}|"] for y in ("y₁", "y₂") for cell in row],
                published.RETURN_POINTS[method.name],
                strict=True,
            )
        ]
        for method, row in _by_method(cells).items()
    }
    columns = [f"|{y}|, h = {h}: ours, paper" for y in ("y₁", "y₂") for h in published.STIFF_STEPS]
    return figures.frame(
        agreement([claim for row in claims.values() for claim in row], "table entries"),
        [cell.panel(comparison, view) for cell, comparison in zip(cells, views, strict=True)],
        views[0].key()[: 2 if view == "portraits" else 1],
        shared=views[0].shared(),
        table=_method_table(columns, claims),
        arrangement="grid",
        columns=len(published.STIFF_STEPS),
    )


def true_neuron(
    whole: tuple[Settings, Sketch], zoomed: tuple[Settings, Sketch], peaks: Floats
) -> Json:
    wide, close = (
        Comparison(settings, truth, [], str(i))
        for i, (settings, truth) in enumerate((whole, zoomed))
    )
    plots = {
        "The whole run": wide.trace([]),
        "The first two spikes": close.trace([]),
        "The (V, n) plane": wide.portrait([]),
    }
    count = Claim(whole[1].spike_count, published.TRUE_COUNTS["hodgkin-huxley"][0])
    rows = [
        count.row("Spikes"),
        Claim(int(peaks.argmax()) + 1, 1).row("Number of the tallest spike"),
    ]
    verdict = (
        f"The neuron fires {count.ours} spikes. The first peaks at {text.fixed(peaks[0], 1)} mV, and "
        f"the last at {text.fixed(peaks[-1], 1)} mV."
    )
    panels = [_truth_panel(title, plot | {"kind": "chart"}) for title, plot in plots.items()]
    table = figures.table(_CLAIM_COLUMNS, rows)
    return figures.frame(verdict, panels, shared=wide.shared() | close.shared(), table=table)


def spikes(cells: Sequence[Cell], view: str) -> Json:
    claims, rows = [], dict[Method, list[object]]()
    for cell in cells:
        stated = published.SPIKE_COUNTS[cell.method.name]
        claim = Claim(cell.run.spike_count, stated.get(cell.settings.h))
        is_stated = cell.settings.h in stated
        claims += [claim] * is_stated
        rows.setdefault(cell.method, []).append(
            claim if is_stated else f"{claim.shown(claim.ours)} (not stated)"
        )
    drawn = [
        c for row in _by_method(cells).values() if any(c.run.spike_count for c in row) for c in row
    ]
    table = _method_table([f"h = {h} ms: our count, paper's" for h in published.NEURON_STEPS], rows)
    return _grid(drawn, view, agreement(claims, "outcomes"), len(published.NEURON_STEPS), table)


def reduced(full: Sequence[tuple[Settings, Sketch]], cells: Sequence[Cell]) -> Json:
    columns = len(published.CURRENTS)
    truths = [
        *full,
        *((replace(cell.settings, methods=()), cell.truth) for cell in cells[:columns]),
    ]
    views = [Comparison(settings, truth, [], str(i)) for i, (settings, truth) in enumerate(truths)]
    panels, rows, claims = [], [], []
    for i, view in enumerate(views):
        problem, count = view.settings.problem, view.truth.spike_count or 0
        what = f"{'Full' if i < columns else 'Reduced'} model, I = {problem.amplitude:g}"
        panels.append(_truth_panel(what, view.trace([]), f"true: {text.counted(count, 'spike')}"))
        claims.append(Claim(count, published.TRUE_COUNTS[problem.model.name][i % columns]))
        rows.append(claims[-1].row(f"True spikes: {what.lower().replace(' i ', ' I ')}"))
    for i, cell in enumerate(cells):
        panel = cell.panel(views[columns + i % columns], "traces")
        panels.append(
            panel | {"title": f"{cell.method.title}, I = {cell.settings.problem.amplitude:g}"}
        )

    weakest = [cell for cell in cells if cell.settings.problem.amplitude == min(published.CURRENTS)]
    spurious = [
        cell.method
        for cell in weakest
        if (cell.run.spike_count or 0) > (cell.truth.spike_count or 0)
    ]
    for cell in weakest:
        ours, theirs = cell.method in spurious, cell.method.family == "Euler-type"
        answers = ["yes" if answer else "no" for answer in (ours, theirs)]
        rows.append(
            [
                f"Spurious spikes at I = 5: {cell.method.title}",
                *answers,
                "agrees ✓" if ours == theirs else "differs",
            ]
        )
    names = text.listed([text.mid_sentence(method.title) for method in spurious]) or "no method"
    verdict = f"{agreement(claims, 'true counts')} At I = 5, spurious spikes come from {names}."
    shared = {
        name: curve for view in views for name, curve in view.shared().items() if "trace" in name
    }
    table = figures.table(_CLAIM_COLUMNS, rows)
    return figures.frame(
        verdict,
        panels,
        views[0].key(),
        shared=shared,
        table=table,
        arrangement="grid",
        columns=columns,
    )
