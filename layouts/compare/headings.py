"""What is said of each run: above its plots, and in the table."""

from collections.abc import Sequence

from layouts.compare.settings import Settings
from layouts.compare.sketches import Result, Sketch
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Panel, Table
from solvers.methods import Method
from solvers.runs import CLOSE, measures_of, tally


def heading(settings: Settings, truth: Sketch, method: Method, run: Sketch) -> Panel:
    """A panel without its plots."""
    unit, is_judged = settings.model.time_unit, truth.spike_count is not None
    note = run.health.brief or settings.problem.theory.note(run.measured, method.family, run.h or 0)
    if note is None:
        note = run.verdict.departure or _distance(truth, run, unit)
    notes = " · ".join(filter(None, [text.step(run.h or 0, unit) * settings.equal_cost, note]))
    tone = figures.tone_of(run.health.status, is_judged and not run.verdict.fault)
    return Panel((), method.title, figures.colour(method), badge(truth, run), tone, notes)


def badge(truth: Sketch, run: Sketch) -> str:
    if run.spike_count is None:
        return "Unstable"
    if truth.spike_count is None:
        return text.counted(run.spike_count, "spike")
    if run.verdict.changes:
        return largest_change(run)
    counts = len(run.judged_spikes), len(truth.judged_spikes)
    if any(counts):
        return tally(*counts)
    return text.counted(run.spike_count, "spike") if run.spike_count else "No spike"


def largest_change(run: Sketch) -> str:
    """An oscillator's size, unless its period is wrong and further off."""
    name, change = max(run.verdict.changes, key=lambda pair: max(abs(pair[1]), CLOSE))
    size = 100 * abs(change)
    sign = "" if round(size, 2) == 0 else "−" if change < 0 else "+"
    return f"{name.title()} {sign}{size:,.{0 if size >= 10 else 1 if size >= 0.1 else 2}f}%"


def _distance(truth: Sketch, run: Sketch, unit: str) -> str:
    if truth.spike_count is not None and not truth.judged_spikes.size and not run.verdict.miscount:
        return f"traces within {text.percentage(run.verdict.error)}"
    if (error := run.measured["timing_error"]) is None:
        return ""
    return f"up to {text.with_unit(text.rounded(error, 2), unit)} off"


def table(settings: Settings, truth: Sketch, results: Sequence[Result]) -> Table:
    measures, own = measures_of(settings.problem), settings.problem.theory.measures

    def row(title: str, run: Sketch) -> list[str]:
        values = {**run.measured, **({"timing_error": None} if run is truth else {})}
        is_judged = truth.spike_count is not None and run is not truth
        return [
            title,
            "adaptive" if run.h is None else text.quantity(run.h),
            text.NOTHING if run.spike_count is None else str(run.spike_count),
            *(
                (text.fixed if m in own else text.rounded)(values[m.key], m.digits)
                for m in measures
            ),
            f"{run.evaluations:,}",
            figures.verdict_cell(run.health.status, run.verdict.fault if is_judged else None),
        ]

    titles = [text.labelled(measure.title, measure.unit) for measure in measures]
    step = text.labelled("Step", settings.model.time_unit)
    return Table(
        ["Method", step, "Spikes", *titles, "Evaluations", "Verdict"],
        [row("True solution", truth), *(row(method.title, run) for method, run in results)],
        [figures.TRUTH, *(figures.colour(method) for method, _ in results)],
    )
