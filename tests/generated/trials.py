"""Hold one cell, in two writings, to all the properties, and shrink a cell that fails."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from random import Random

from tests.generated.doubts import clear_spike_count, nudged_solution
from tests.generated.opening import Opened
from tests.generated.plans import Plan, cell_of, plan_of, twisted_plan
from tests.generated.properties import Failure, advice, errors, steppers, truth, verdicts, writings
from tests.generated.quirks import QUIRKS
from tests.generated.solving import Unsolved, solve
from tests.generated.styles import Style, formats_of, style_of
from tests.generated.twists import STIFF, TWISTS

UNSOLVED = "the generator cannot solve it"
# Enough for each to come up a dozen times in a thousand cells.
_SHARE_OF_TWISTS = 0.1
_SHARE_OF_QUIRKS = 0.2


@dataclass(frozen=True)
class Trial:
    plan: Plan
    styles: tuple[Style, Style]


@dataclass
class Outcome:
    failures: list[Failure] = field(default_factory=list)  # the first of each kind
    doubt: str = ""  # why the checks that count spikes were left out
    spikes: int | None = None

    @property
    def kinds(self) -> set[str]:
        return {failure.kind for failure in self.failures}

    def add(self, failures: Iterator[Failure] | list[Failure]) -> None:
        for failure in failures:
            if failure.kind not in self.kinds:
                self.failures.append(failure)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """An exception or a numerical warning is a failure, and ends only the checks inside."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                yield
        except Exception as error:
            self.add([errors.failure_of(error)])


def trial_of(seed: int) -> Trial:
    plan = plan_of(seed)
    random = plan.random("oddities")
    if random.random() < _SHARE_OF_TWISTS:
        plan = twisted_plan(seed, random.choice(list(TWISTS)))
    formats = formats_of(cell_of(plan))
    first, second = plan.random("formats").sample(formats * 2, 2)
    style = style_of(2 * seed + 1, second)
    if QUIRKS[second] and random.random() < _SHARE_OF_QUIRKS:
        style = replace(style, quirk=random.choice(list(QUIRKS[second])))
    return Trial(plan, (style_of(2 * seed, first), style))


def examine(trial: Trial, outcome: Outcome | None = None) -> Outcome:
    """Check every property. An `outcome` that is given keeps what was found if this is cut off."""
    outcome = outcome or Outcome()
    cell = cell_of(trial.plan)
    try:
        solution = solve(cell)
        nudged = nudged_solution(solution)
    except Unsolved:
        outcome.doubt = UNSOLVED
        return outcome
    outcome.spikes = clear_spike_count(solution)
    opened: list[Opened] = []
    for style in trial.styles:
        with outcome.catching():
            writing = Opened(solution, nudged, style)
            outcome.doubt = outcome.doubt or writing.doubt
            outcome.add(truth.variables(writing))
            outcome.add(truth.solution(writing))
            outcome.add(truth.spikes(writing))
            outcome.add(truth.beats(writing))
            opened.append(writing)
            outcome.add(verdicts.opens_with_a_right_run(writing))
    with outcome.catching():
        outcome.add(errors.unknown_name_is_named(cell, trial.styles[0]))
    if opened:
        with outcome.catching():
            outcome.add(truth.equilibria(opened[0]))
        with outcome.catching():
            outcome.add(verdicts.laws(opened[0], trial.plan.random("laws")))
        with outcome.catching():
            _examine_advice(opened, trial.plan.random("advice"), outcome)
        if trial.plan.twist == STIFF:  # for someone whose program has no other method
            with outcome.catching():
                outcome.add(advice.ends_well(*advice.advise(opened[0], "timing", methods="euler")))
    return outcome


def _examine_advice(opened: list[Opened], random: Random, outcome: Outcome) -> None:
    first, *others = opened
    for second in others:
        outcome.add(writings.same_behaviour(first, second))
    criterion = advice.criterion_for(first, random)
    entries, seconds = advice.advise(first, criterion)
    outcome.add(advice.ends_well(entries, seconds))
    outcome.add(advice.goal_fits(first, entries, criterion))
    outcome.add(advice.steps_are_safe(first, entries))
    if not entries:
        return
    drawn = random.choice(entries)
    for entry in (entries[0], drawn):
        outcome.add(advice.cost_grows(first, entry))
        outcome.add(advice.step_is_not_wasteful(first, entries, entry))
    outcome.add(steppers.repeats_the_run(first, entries[0]))
    method = str(drawn.method)
    for second in others:
        if first.cell.events:  # each format has its own simulator's way to meet them
            second.options["resets"] = "interpolated" if first.style.format == "ode" else "end"
        outcome.add(writings.same_verdicts(first, second, method, drawn.h / first.millisecond))
        outcome.add(writings.same_advice(first, second, entries, criterion, method))


def shrunk(trial: Trial, kind: str) -> Trial:
    """A trial that fails in the same way, and from which nothing more can be taken."""
    tried = {trial}
    while True:
        for simpler in _simplifications(trial):
            if simpler not in tried and _can_be_written(simpler):
                tried.add(simpler)
                if kind in examine(simpler).kinds:
                    trial = simpler
                    break
        else:
            return trial


def _simplifications(trial: Trial) -> Iterator[Trial]:
    """Trials that are simpler in one respect, the boldest first."""
    plan = trial.plan
    first, second = trial.styles
    if not plan.twist:  # which needs all of its parts
        yield replace(trial, plan=replace(plan, additions=()))
        for name in plan.additions:
            others = tuple(other for other in plan.additions if other != name)
            yield replace(trial, plan=replace(plan, additions=others))
        yield replace(trial, plan=replace(plan, start="at rest"))
        yield replace(trial, plan=replace(plan, input="constant"))
    yield replace(trial, styles=(Style(), Style()))
    yield replace(trial, styles=(first, first))
    yield replace(trial, styles=(second, second))
    for choice in fields(Style):
        if choice.name != "seed":
            plain = {choice.name: getattr(Style(), choice.name)}
            yield replace(trial, styles=(replace(first, **plain), replace(second, **plain)))


def _can_be_written(trial: Trial) -> bool:
    formats = formats_of(cell_of(trial.plan))
    return all(
        style.format in formats
        and style.quirk in ("", *QUIRKS[style.format])
        and (style.format == "mmt" or not style.has_protocol)
        for style in trial.styles
    )
