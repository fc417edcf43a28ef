"""The statement `global`: events during a run, and values that are set as it starts."""

import math

from sympy import Expr, S, Symbol

from solvers.formats.ode.statements import Global, Statement
from solvers.formats.ode.translation import Translation
from solvers.symbolic.functions import COMPARISONS, TIME
from solvers.system.extras import Event

_NEVER_NEGATIVE = ("heav", "&", "|", *COMPARISONS)
_ZERO = 5e-16  # XPPAUT's tolerance for a condition with direction 0


def events_of(translation: Translation) -> tuple[Event, ...]:
    """Those that fire at the start change the translation's values instead."""
    found, at_start = translation.found, translation.evaluator()
    events: list[Event] = []
    opening: list[Global] = []
    idle: dict[Statement, Expr] = {}
    for event in found.globals:
        condition = translation.body(event.condition, {})
        if event.direction == 0 and abs(at_start(condition)) < _ZERO:
            if translation.definitions.leaves(condition) & _state(translation) or _is_flag(
                condition, translation
            ):
                raise event.condition.refusal(
                    "With direction 0, XPPAUT repeats this event for as long as its condition is "
                    "0, which is not supported. Use the direction 1 or -1."
                )
            opening.append(event)
        elif reason := _why_idle(event, condition, translation):
            found.notices.add(
                event.condition.line, f"in XPPAUT this event never fires, as {reason}."
            )
            idle[event.condition] = condition
        elif jumps := _jumps(event, translation):
            events.append(Event(condition, event.direction, tuple(jumps.items())))
    assigned = {Symbol(name) for event in events for name, _ in event.assignments}
    for statement, condition in idle.items():
        if translation.definitions.leaves(condition) & assigned:
            raise statement.refusal(
                "In XPPAUT only another event can fire this one, which is not supported. Write a "
                "condition that changes its sign, with the direction 1 or -1."
            )
    _open_with(opening, translation)
    return tuple(events)


def _state(translation: Translation) -> set[Symbol]:
    return {Symbol(equation.name) for equation in translation.found.of("equation")}


def _is_flag(condition: Expr, translation: Translation) -> bool:
    formula = translation.definitions.formulas.get(condition, condition)
    return type(formula).__name__ in _NEVER_NEGATIVE


def _why_idle(event: Global, condition: Expr, translation: Translation) -> str:
    if event.direction == 0:
        return "direction 0 asks for a condition that is exactly 0. For a crossing, use 1 or -1"
    if abs(event.direction) != 1:
        return "its direction is not 1, -1 or 0"
    if _is_flag(condition, translation):
        return "its condition is never negative. Write a difference, such as x-1"
    if condition.as_coeff_Mul()[1] == TIME:
        return "its condition is 0 at the start and does not cross 0. Use the direction 0"
    return ""


def _target(jump: Statement, translation: Translation) -> Statement | None:
    """XPPAUT also lets an event name an output, to no effect."""
    target = translation.found.named.get(translation.found.key(jump.name))
    return target if target and target.kind in ("equation", "par") else None


def _jumps(event: Global, translation: Translation) -> dict[str, Expr]:
    """A formula sees the variables set before it, but the old parameters and named quantities."""
    jumps: dict[str, Expr] = {}

    def latest(target: Statement, _: Statement) -> Expr | None:
        return jumps.get(target.name) if target.kind == "equation" else None

    for jump in event.jumps:
        if target := _target(jump, translation):
            with translation.seeing(latest):
                jumps[target.name] = translation.body(jump, {})
        elif jump.name.lower() != "out_put":
            translation.found.notices.add(jump.line, f"an event cannot set the aux {jump.name}.")
    return jumps


def _open_with(events: list[Global], translation: Translation) -> None:
    """XPPAUT fires these twice. In between it works out named quantities, if an aux needs them."""

    def still_zero(target: Statement, _: Statement) -> Expr | None:
        return S.Zero if target.kind in ("fixed", "special") else None

    for view in (still_zero, None if translation.found.outputs else still_zero):
        parameters = {}
        for event in events:
            for jump in event.jumps:
                if not (target := _target(jump, translation)):
                    continue
                with translation.seeing(view):
                    value = float(translation.evaluator()(translation.body(jump, {})))
                if not math.isfinite(value):
                    raise jump.refusal(f"The start of '{target.name}' is not finite. Change it.")
                if target.kind == "par":
                    parameters[Symbol(target.name)] = value
                else:
                    translation.restart({Symbol(target.name): value})
            text = "this event sets values at the start, once, from the file's own parameters."
            translation.found.notices.add(event.condition.line, text, minor=True)
        translation.restart(parameters)
