"""What is said of each run: above its plots, and in the table."""

from collections.abc import Sequence

from layouts.compare.settings import Settings
from layouts.compare.sketches import Result, Sketch
from layouts.components import text
from layouts.components.measures import measure_cell
from layouts.frames import figures
from layouts.frames.frame import Panel, Table
from solvers.methods import Method
from solvers.runs import CLOSE, Topic, tally
from solvers.system import Sense


def heading(settings: Settings, truth: Sketch, method: Method, run: Sketch) -> Panel:
    """A panel without its plots."""
    notes = []
    if settings.equal_cost:
        notes.append(text.step(run.h or 0, settings.model.time_unit))
    if run.sense is Sense.NEITHER:
        notes.append("neither Itô nor Stratonovich")
    elif run.sense:
        notes.append(run.sense)
    note = _note(settings, truth, method, run)
    if note:
        notes.append(note)
    is_right = truth.is_stable and not run.verdict.fault
    tone = figures.tone_of(run.health.status, is_right)
    colour = figures.colour(method)
    return Panel((), method.title, colour, badge(truth, run), tone, " · ".join(notes))


def badge(truth: Sketch, run: Sketch) -> str:
    """The few words beside a method's name, such as "6 of 7 spikes"."""
    if run.spike_count is None:
        return "Unstable"
    if not truth.is_stable:
        return text.counted(run.spike_count, "spike")
    if run.cycle_findings:
        return _largest_change(run)
    if run.judged_spikes.size or truth.judged_spikes.size:
        return tally(len(run.judged_spikes), len(truth.judged_spikes))
    if run.spike_count:
        return text.counted(run.spike_count, "spike")
    return "No spike"


def _largest_change(run: Sketch) -> str:
    """An oscillator's size, unless its period is wrong and further off."""
    finding = max(run.cycle_findings, key=lambda finding: max(abs(finding.change), CLOSE))
    percent = 100 * abs(finding.change)
    if round(percent, 2) == 0:
        sign = ""
    elif finding.change < 0:
        sign = "−"
    else:
        sign = "+"
    if percent >= 10:
        decimals = 0
    elif percent >= 0.1:
        decimals = 1
    else:
        decimals = 2
    return f"{finding.topic.name.title()} {sign}{percent:,.{decimals}f}%"


def _note(settings: Settings, truth: Sketch, method: Method, run: Sketch) -> str:
    """The line under the badge: the run's trouble, or else how far it is off."""
    if run.health.brief:
        return run.health.brief
    from_theory = settings.problem.theory.note(run.measured, method.family, run.h or 0)
    if from_theory is not None:
        return from_theory
    if run.departure:
        return run.departure.words
    both_are_silent = not truth.judged_spikes.size and not run.verdict.on(Topic.SPIKE_COUNT)
    if truth.is_stable and both_are_silent:
        return f"traces within {text.percentage(run.verdict.error)}"
    error = run.measured["timing_error"]
    if error is None:
        return ""
    return f"up to {text.with_unit(text.rounded(error, 2), settings.model.time_unit)} off"


def table(settings: Settings, truths: Sequence[Sketch], results: Sequence[Result]) -> Table:
    truth = truths[0]
    names = ["Method", "Equation"] if truth.sense else ["Method"]
    titles = [text.labelled(measure.title, measure.unit) for measure in truth.measures]
    step = text.labelled("Step", settings.model.time_unit)
    rows = [_row("True solution", one, truth, settings) for one in truths]
    rows += [_row(method.title, run, truth, settings) for method, run in results]
    return Table(
        [*names, step, "Spikes", *titles, "Evaluations", "Verdict"],
        rows,
        [figures.TRUTH] * len(truths) + [figures.colour(method) for method, _ in results],
    )


def _row(title: str, run: Sketch, truth: Sketch, settings: Settings) -> list[str]:
    values = dict(run.measured)
    if run.h is None:
        values["timing_error"] = None
    names = [title, run.sense] if run.sense else [title]
    return [
        *names,
        "adaptive" if run.h is None else text.quantity(run.h),
        text.NOTHING if run.spike_count is None else str(run.spike_count),
        *(
            measure_cell(values.get(measure.key), measure, settings.problem)
            for measure in truth.measures
        ),
        f"{run.evaluations:,}",
        figures.verdict_cell(run.health.status, run.verdict.fault if run.is_judged else None),
    ]
