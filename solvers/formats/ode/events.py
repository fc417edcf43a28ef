"""The statement `global`: events during a run, and values that are set as it starts."""

import math

from sympy import Expr, S, Symbol

from solvers.formats.ode.statements import Global, Statement
from solvers.formats.ode.translation import Translation, View
from solvers.symbolic.functions import COMPARISONS, TIME
from solvers.system.extras import Event

_NEVER_NEGATIVE = ("heav", "&", "|", *COMPARISONS)
_ZERO_TOLERANCE = 5e-16  # XPPAUT's tolerance for a condition with direction 0


def events_of(translation: Translation) -> tuple[Event, ...]:
    """Return the events of a run. Those that fire at the start change the starting values instead."""
    found = translation.found
    value_at_start = translation.evaluator()
    events: list[Event] = []
    initial: list[Global] = []
    idle: dict[Statement, Expr] = {}
    for event in found.globals:
        condition = translation.body(event.condition, {})
        if event.direction == 0 and abs(value_at_start(condition)) < _ZERO_TOLERANCE:
            _refuse_if_repeating(event, condition, translation)
            initial.append(event)
        elif reason := _why_idle(event, condition, translation):
            text = f"in XPPAUT this event never fires, as {reason}."
            found.notices.add(event.condition.line, text)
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
    _fire_at_start(initial, translation)
    return tuple(events)


def _refuse_if_repeating(event: Global, condition: Expr, translation: Translation) -> None:
    """Refuse an event whose condition is 0 at the start, and may stay 0."""
    variables = {Symbol(equation.name) for equation in translation.found.of("equation")}
    if translation.definitions.leaves(condition) & variables or _is_flag(condition, translation):
        raise event.condition.refusal(
            "With direction 0, XPPAUT repeats this event for as long as its condition is "
            "0, which is not supported. Use the direction 1 or -1."
        )


def _is_flag(condition: Expr, translation: Translation) -> bool:
    """Return whether the condition is a truth value, 0 or 1, and so never crosses 0."""
    formula = translation.definitions.formulas.get(condition, condition)
    return type(formula).__name__ in _NEVER_NEGATIVE


def _why_idle(event: Global, condition: Expr, translation: Translation) -> str:
    """Return the reason why XPPAUT never fires this event, or "" if it may."""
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
    """Return the variable or parameter that a jump sets. It may also name an aux, to no effect."""
    target = translation.found.named.get(translation.found.key(jump.name))
    return target if target and target.kind in ("equation", "par") else None


def _jumps(event: Global, translation: Translation) -> dict[str, Expr]:
    """Return the formula of each new value, in terms of the values before the event.

    A formula sees the variables set before it, but the old parameters and named quantities.
    """
    jumps: dict[str, Expr] = {}

    def latest(target: Statement, _: Statement) -> Expr | None:
        return jumps.get(target.name) if target.kind == "equation" else None

    for jump in event.jumps:
        target = _target(jump, translation)
        if target:
            with translation.with_view(latest):
                jumps[target.name] = translation.body(jump, {})
        elif jump.name.lower() != "out_put":
            translation.found.notices.add(jump.line, f"an event cannot set the aux {jump.name}.")
    return jumps


def _fire_at_start(events: list[Global], translation: Translation) -> None:
    """Fire the events twice, as XPPAUT does.

    Named quantities are 0 the first time. They are worked out in between only if there is an aux.
    """
    _fire_once(events, translation, _still_zero)
    _fire_once(events, translation, None if translation.found.outputs else _still_zero)


def _still_zero(target: Statement, _: Statement) -> Expr | None:
    return S.Zero if target.kind in ("fixed", "special") else None


def _fire_once(events: list[Global], translation: Translation, view: View | None) -> None:
    """Set the starting values. A variable changes at once, and a parameter after all events."""
    parameters = {}
    for event in events:
        for jump in event.jumps:
            target = _target(jump, translation)
            if target is None:
                continue
            with translation.with_view(view):
                evaluate = translation.evaluator()
                value = float(evaluate(translation.body(jump, {})))
            if not math.isfinite(value):
                raise jump.refusal(f"The start of '{target.name}' is not finite. Change it.")
            if target.kind == "par":
                parameters[Symbol(target.name)] = value
            else:
                translation.restart({Symbol(target.name): value})
        text = "this event sets values at the start, once, from the file's own parameters."
        translation.found.notices.add(event.condition.line, text, minor=True)
    translation.restart(parameters)
