"""Checks on a file as a whole, made before any formula is built so that a refusal is quick."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from lark import Token

from solvers.core.checks import InputError, suggestion
from solvers.formats.ode.grammar import Node
from solvers.formats.ode.statements import Statement, Statements
from solvers.symbolic.functions import BUILT_IN

MOST_EQUATIONS = 500
MOST_PARAMETERS = 1000
DEEPEST = 100  # levels of brackets, operators, calls and named quantities
MOST_PARTS = 40_000  # of all formulas, with each call of a function written out


def in_order(found: Statements) -> list[Statement]:
    """The statements with formulas, each after those that it uses."""
    _check_counts(found)
    formulas = {
        id(s): s
        for s in (*found.named.values(), *found.starts.values(), *found.outputs.values())
        if not isinstance(s.body, float)
    }
    uses = {key: list(_used(statement, found)) for key, statement in formulas.items()}
    try:
        order = list(
            TopologicalSorter({k: map(id, used) for k, used in uses.items()}).static_order()
        )
    except CycleError as error:
        cycle = [formulas[key] for key in reversed(error.args[1])]
        chain = " → ".join(statement.name for statement in cycle[:8]) + " → …" * (len(cycle) > 8)
        raise cycle[0].error(
            f"'{cycle[0].name}' is defined in terms of itself ({chain}). Remove the recursion; "
            f"for a differential equation write {cycle[0].name}'=."
        ) from None

    parts, depths, total = dict[int, int](), dict[int, int](), 0
    for key in order:
        statement, calls = formulas[key], [id(s) for s in uses[key] if s.kind == "function"]
        levels = [depth for _, depth in _walk(statement)]
        parts[key] = min(len(levels) + sum(parts[call] for call in calls), MOST_PARTS + 1)
        depths[key] = max(levels) + max((depths[call] for call in calls), default=0)
        total += parts[key] * (statement.kind != "function")
        if depths[key] > DEEPEST:
            raise too_deep(statement)
        if total > MOST_PARTS:
            raise statement.error(
                f"With its functions written out, the model passes the limit of {MOST_PARTS:,} "
                "parts here. Give a repeated call a name, as in q=f(x)."
            )
    return [formulas[key] for key in order]


def too_deep(statement: Statement) -> Exception:
    return statement.error(
        f"This formula is nested deeper than the limit of {DEEPEST} levels. Simplify it."
    )


def _check_counts(found: Statements) -> None:
    if not (equations := found.of("equation")):
        raise InputError("There is no differential equation. Write one as x'=formula.", "source")
    for kind, most, noun in (
        ("equation", MOST_EQUATIONS, "equations"),
        ("par", MOST_PARAMETERS, "parameters"),
    ):
        if extra := found.of(kind)[most:]:
            raise extra[0].error(f"This passes the limit of {most:,} {noun}. Leave some out.")
    variables = {equation.name.lower(): str(equation.name) for equation in equations}
    for key, start in found.starts.items():
        if key not in variables:
            hint = suggestion(key, variables.values()) or " Give it one, or remove this start."
            raise start.error(f"'{start.name}' has a start but no differential equation.{hint}")
    for key, output in found.outputs.items():
        if key in variables:
            raise output.error(f"'{output.name}' is already a variable. Choose another name.")


def _walk(statement: Statement) -> Iterator[tuple[Node, int]]:
    pending = [] if isinstance(statement.body, float) else [(statement.body, 1)]
    while pending:
        yield (entry := pending.pop())
        node, depth = entry
        pending += [(c, depth + 1) for c in reversed(node.children) if not isinstance(c, Token)]


def _used(statement: Statement, found: Statements) -> Iterator[Statement]:
    """The formulas that this one refers to, once for each mention."""
    for node, _ in _walk(statement):
        if node.data not in ("name", "call"):
            continue
        token, given = node.children[0], len(node.children) - 1
        assert isinstance(token, Token)
        key = token.lower()
        if not given and key in (*statement.arguments, "t", "pi"):
            continue
        target = found.named.get(key)
        if target is None and key not in BUILT_IN:
            raise statement.error(_unknown(token, bool(given), statement, found), token)
        needed = len(target.arguments) if target else BUILT_IN[key]
        if given and not needed:
            raise statement.error(f"'{token}' is not a function. Is a * missing after it?", token)
        if given != needed:
            count = f"{needed} argument{'s' * (needed > 1)}"
            raise statement.error(f"'{token}' is a function of {count}. Give it {count}.", token)
        if target and target.kind in ("fixed", "derived", "function"):
            yield target


def _unknown(token: Token, is_call: bool, statement: Statement, found: Statements) -> str:
    name = token[:40]
    if token.lower() in found.outputs:
        return f"'{name}' is an aux quantity, which formulas cannot use. Define it as {name}=… too."
    known = [str(s.name) for s in found.named.values() if bool(s.arguments) == is_call]
    if is_call:
        hint = " Write a^b." if name.lower() == "pow" else suggestion(name, [*known, *BUILT_IN])
        return f"Unknown function '{name}'.{hint or f' Define it as {name}(x)=formula.'}"
    hint = suggestion(name, [*known, *statement.arguments])
    return f"Unknown name '{name}'.{hint} If it is a parameter, add: par {name}=value."
