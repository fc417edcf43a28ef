"""The paper's figures and tables on the Hodgkin–Huxley neuron, from runs made for them."""

from collections.abc import Sequence
from dataclasses import replace

from layouts.compare.comparison import Comparison
from layouts.components import text
from layouts.frames.frame import Frame, Panel, Table
from layouts.paper import published
from layouts.paper.panels import (
    Cell,
    Truth,
    by_method,
    grid,
    method_table,
    separate_comparisons,
    truth_panel,
)
from layouts.paper.published import Claim, agreement, agreement_cell
from solvers.core import Floats
from solvers.methods import Family, Method

_CLAIM_COLUMNS = ["Quantity", "Ours", "The paper's", "Agreement"]


def true_neuron(whole: Truth, zoomed: Truth, peaks: Floats) -> Frame:
    """Return three views of the true solution, whose spikes have these peaks."""
    wide, close = separate_comparisons([whole, zoomed])
    panels = [
        truth_panel("The whole run", wide.trace()),
        truth_panel("The first two spikes", close.trace()),
        truth_panel("The (V, n) plane", wide.portrait()),
    ]
    count = _true_count_claim(whole)
    tallest = Claim(ours=int(peaks.argmax()) + 1, theirs=1)
    table = Table(_CLAIM_COLUMNS, [count.row("Spikes"), tallest.row("Number of the tallest spike")])
    headline = (
        f"The neuron fires {count.ours} spikes. The first peaks at {text.fixed(peaks[0], 1)} mV, and "
        f"the last at {text.fixed(peaks[-1], 1)} mV."
    )
    return Frame(headline, panels, table=table, shared=wide.shared() | close.shared())


def _true_count_claim(truth: Truth) -> Claim:
    problem = truth.settings.problem
    stated = published.TRUE_COUNTS[problem.model.name][problem.amplitude]
    return Claim(truth.sketch.spike_count, stated)


def spikes(cells: Sequence[Cell], view: str) -> Frame:
    """Return each method's spikes at each step. A method that never fires is only in the table."""
    drawn = []
    for row in by_method(cells).values():
        if any(cell.run.spike_count for cell in row):
            drawn += row
    columns = len(published.NEURON_STEPS)
    return grid(drawn, view, _spike_headline(cells), columns, _spike_table(cells))


def _spike_table(cells: Sequence[Cell]) -> Table:
    claims = []
    rows: dict[Method, list[str]] = {}
    for cell in cells:
        stated = published.SPIKE_COUNTS[cell.method.name]
        claim = Claim(cell.run.spike_count, stated.get(cell.h))
        if cell.h in stated:
            claims.append(claim)
            entry = str(claim)
        else:
            entry = f"{claim.shown(claim.ours)} (not stated)"
        rows.setdefault(cell.method, []).append(entry)
    columns = [f"h = {h} ms: our count, paper's" for h in published.NEURON_STEPS]
    return method_table(columns, rows, agreement(claims, "outcomes"))


def _spike_headline(cells: Sequence[Cell]) -> str:
    right = [cell for cell in cells if not cell.run.verdict.fault]
    largest = max(cell.h for cell in right)
    best = [cell.method for cell in right if cell.h == largest]
    return (
        f"At h = {largest} ms only {text.with_verb(best, 'keeps', 'keep')} all {cells[0].truth.spike_count} "
        "spikes with the gates in [0, 1]."
    )


def reduced(full: Sequence[Truth], cells: Sequence[Cell]) -> Frame:
    """Return a column for each current: the full truth, the reduced truth, and then each method.

    `full` has the full neuron at each current. `cells` are the reduced neuron's runs, row by row.
    """
    columns = len(published.CURRENTS)
    reduced_truths = [Truth(cell.settings, cell.truth) for cell in cells[:columns]]
    truths = [*full, *reduced_truths]
    comparisons = separate_comparisons(truths)

    panels = []
    claims = []
    rows = []
    for position, truth in enumerate(truths):
        kind = "Full" if position < columns else "Reduced"
        title = f"{kind} model, I = {truth.settings.problem.amplitude:g}"
        badge = f"true: {text.counted(truth.sketch.spike_count or 0, 'spike')}"
        panels.append(truth_panel(title, comparisons[position].trace(), badge, kind="trace"))
        claim = _true_count_claim(truth)
        claims.append(claim)
        rows.append(claim.row(f"True spikes: {text.lower_first(title)}"))
    for method_cells in by_method(cells).values():
        panels += map(_reduced_panel, method_cells, comparisons[columns:])

    weakest = min(published.CURRENTS)
    weak_cells = [cell for cell in cells if cell.settings.problem.amplitude == weakest]
    rows += [_spurious_row(cell) for cell in weak_cells]
    table = Table(_CLAIM_COLUMNS, rows, footnote=agreement(claims, "true counts"))
    shared = {f"{position}trace": truth.sketch.trace for position, truth in enumerate(truths)}
    key = comparisons[0].key()
    return Frame(_spurious_headline(weak_cells), panels, key, table, shared, "grid", columns)


def _reduced_panel(cell: Cell, comparison: Comparison) -> Panel:
    title = f"{cell.method.title}, I = {cell.settings.problem.amplitude:g}"
    return replace(cell.panel(comparison, "traces"), title=title)


def _has_spurious_spikes(cell: Cell) -> bool:
    return (cell.run.spike_count or 0) > (cell.truth.spike_count or 0)


def _spurious_row(cell: Cell) -> list[str]:
    ours = _has_spurious_spikes(cell)
    theirs = cell.method.family == Family.EULER_TYPE
    return [
        f"Spurious spikes at I = {cell.settings.problem.amplitude:g}: {cell.method.title}",
        "yes" if ours else "no",
        "yes" if theirs else "no",
        agreement_cell(ours == theirs),
    ]


def _spurious_headline(cells: Sequence[Cell]) -> str:
    """Return the sentence on which methods add spikes, from their runs at one current."""
    current = cells[0].settings.problem.amplitude
    fired = text.counted(cells[0].truth.spike_count or 0, "spike")
    names = text.names(cell.method for cell in cells if _has_spurious_spikes(cell)) or "no method"
    return (
        f"At I = {current:g} the reduced neuron fires {fired}, and spurious ones come from {names}."
    )
