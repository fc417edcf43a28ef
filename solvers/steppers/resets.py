"""The model's own part of a step with resets. The rest is each language's `resetting`."""

from solvers.engine.stepping.resets import LATE, MAX_EVENTS_PER_STEP, OVERSHOOT, TOGETHER
from solvers.steppers.formulas import Output
from solvers.steppers.language import Language, Lines
from solvers.steppers.step import StepWriter
from solvers.system.problem import Problem


def reset_settings(problem: Problem, language: Language) -> Lines:
    """Return the constants and the array that the program's handling of resets uses."""
    events = problem.model.equations.events
    lines = language.comment("The resets.")
    for name, value, note in (
        ("INTERPOLATES", problem.resets == "interpolated", "or else at the end of the step"),
        (
            "MAX_EVENTS_PER_STEP",
            MAX_EVENTS_PER_STEP,
            "the last of so many waits for the step's end",
        ),
        ("TOGETHER", TOGETHER, "events within this share of a step fire together"),
        ("OVERSHOOT", OVERSHOOT, "of a step, so as not to stop short of a threshold"),
        ("LATE", LATE, "times t in a condition, so that 3*0.3 has reached 0.9"),
    ):
        lines += language.noted(language.constant(name, language.number(value)), note)
    for name, values, note in (
        ("DIRECTION", [e.direction for e in events], "1 as a condition rises, -1 as it falls"),
        ("IS_LEVEL", [int(e.is_level) for e in events], "1 if it fires also when already past 0"),
    ):
        lines += language.noted(language.table(name, "indices", list(map(str, values))), note)
    return [*lines, *language.size(len(events), "EVENTS"), *language.zeros("LEVEL", size="EVENTS")]


def add_resets(step: StepWriter, problem: Problem, language: Language) -> None:
    """Define the functions that `resetting` calls, other than `advance` and `restart`."""
    model = problem.model
    events = model.equations.events
    regular = model.equations.regular
    levels = [Output(f"LEVEL[{k}]", regular(event.trigger)) for k, event in enumerate(events)]
    about = "Each event fires as its level passes through 0."
    step.define_evaluator("conditions", about, levels, takes_all_inputs=True)

    jumps = []
    for k, event in enumerate(events):
        values = [
            Output(f"state[{model.index(name)}]", regular(formula))
            for name, formula in event.assignments
        ]
        reset = step.define_evaluator(
            f"reset_{k}", "New values, all from the state before.", values
        )
        jumps += language.when(f"k == {k}", language.statement(reset.call("state")))
    step.functions.append(language.function("jump", ["k", "t", "stimulus"], "Event k.", jumps))
