"""Checks on a file as a whole, made before any formula is built so that a refusal is quick."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from lark import Token

from solvers.core.checks import quoted, suggestion
from solvers.formats.ode.grammar import Parser
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import FaultError
from solvers.formats.ode.specials import described
from solvers.formats.ode.statements import FUNCTIONS, Node, Statement, Statements

MOST_EQUATIONS = 2000
MOST_PARAMETERS = 2000
DEEPEST = 100  # levels of brackets, operators, calls and named quantities
MOST_PARTS = 300_000  # of all formulas, with each call of a function written out


def in_order(found: Statements) -> list[Statement]:
    """The statements with formulas, each after those that it uses."""
    _check_counts(found)
    formulas, parser = {id(s): s for s in found.with_formulas()}, Parser(found)
    for statement in formulas.values():
        statement.tree = parser.tree(statement)
    _check_targets(found)
    uses = {key: list(_used(statement, found)) for key, statement in formulas.items()}
    try:
        order = list(
            TopologicalSorter({k: map(id, used) for k, used in uses.items()}).static_order()
        )
    except CycleError as error:
        cycle = [formulas[key] for key in reversed(error.args[1])]
        chain = " → ".join(statement.name for statement in cycle[:8]) + " → …" * (len(cycle) > 8)
        raise cycle[0].refusal(
            f"'{cycle[0].name}' is defined in terms of itself ({chain}). Remove the recursion; "
            f"for a differential equation write {cycle[0].name}'=."
        ) from None

    _note_order(found, {formulas[key]: used for key, used in uses.items()})
    parts, depths, total = dict[int, int](), dict[int, int](), 0
    for key in order:
        statement, calls = formulas[key], [id(s) for s in uses[key] if s.kind == "function"]
        levels = [depth for _, depth in walk(statement)]
        parts[key] = min(len(levels) + sum(parts[call] for call in calls), MOST_PARTS + 1)
        depths[key] = max(levels) + max((depths[call] for call in calls), default=0)
        total += parts[key] * (statement.kind != "function")
        if depths[key] > DEEPEST:
            raise too_deep(statement)
        if total > MOST_PARTS:
            raise statement.refusal(
                f"With its functions written out, the model passes the limit of {MOST_PARTS:,} "
                "parts here. Give a repeated call a name, as in q=f(x)."
            )
    return [formulas[key] for key in order]


def _note_order(found: Statements, uses: dict[Statement, list[Statement]]) -> None:
    """XPPAUT works out named quantities, and fills tables, from the top of the file down."""
    rank = {statement: number for number, statement in enumerate(found.of("fixed", "table"))}
    for statement in rank if found.is_exact else ():
        for used in uses.get(statement, ()):
            if used.kind != statement.kind or rank[used] < rank[statement]:
                continue
            if used.kind == "table":
                raise statement.refusal(f"Define the table '{used.name}' above this one.")
            text = f"{used.name} is defined further down, so XPPAUT's value of it lags by a step."
            found.notices.add(statement.line, f"{text} Here it does not.", minor=True)


def too_deep(statement: Statement) -> Exception:
    return statement.refusal(
        f"This formula is nested deeper than the limit of {DEEPEST} levels. Simplify it."
    )


def _check_counts(found: Statements) -> None:
    for kind, most, noun in (
        ("equation", MOST_EQUATIONS, "equations"),
        ("par", MOST_PARAMETERS, "parameters"),
    ):
        if extra := found.of(kind)[most:]:
            raise extra[0].refusal(f"This passes the limit of {most:,} {noun}. Leave some out.")


def _check_targets(found: Statements) -> None:
    """Of starts, events and special sums."""
    variables = {found.key(equation.name): equation.name for equation in found.of("equation")}
    if not variables:
        raise FaultError("There is no differential equation. Write one as x'=formula.", "source")
    for key, start in (found.starts | ({} if found.is_exact else found.array_starts)).items():
        if key not in variables:
            hint = suggestion(key, variables.values()) or " Give it one, or remove this start."
            raise start.error(f"'{start.name}' has a start but no differential equation.{hint}")
    idle = {"out_put", *(output.name.lower() for output in found.outputs.values())}
    for jump in (jump for event in found.globals for jump in event.jumps):
        if (key := found.key(jump.name)) in ("arret", "no_interp") and key not in found.named:
            raise unsupported(jump.line, jump.position, jump.name, "events that steer the solver")
        if _kind(key, found) not in ("equation", "par") and jump.name.lower() not in idle:
            name = quoted(jump.name)
            raise jump.error(f"An event can set a variable or a parameter, and {name} is neither.")
    for statement in found.of("special"):
        special = described(statement)
        wanted = [(name, "table", ["table"]) for name in special.tables]
        roots = filter(None, (special.first, special.second))
        wanted += [(name, "variable", ["equation", "fixed"]) for name in roots]
        for name, noun, kinds in wanted:
            if _kind(name, found) not in kinds:
                raise statement.error(f"{quoted(name)} is not a {noun}. Name one.")
        if special.function and (
            _kind(special.function, found) != "function"
            or len(found.named[special.function].arguments) != 2
        ):
            raise statement.error(
                f"Define {quoted(special.function)} as a function of 2 arguments."
            )


def _kind(key: str, found: Statements) -> str:
    return found.named[key].kind if key in found.named else ""


def walk(statement: Statement) -> Iterator[tuple[Node, int]]:
    pending = [] if statement.tree is None else [(statement.tree, 1)]
    while pending:
        yield (entry := pending.pop())
        node, depth = entry
        pending += [(c, depth + 1) for c in reversed(node.children) if not isinstance(c, Token)]


def _used(statement: Statement, found: Statements) -> Iterator[Statement]:
    """The formulas that this one refers to, once for each mention."""
    roots = set[int]()  # of shifts, which give an address and not a value
    for node, _ in walk(statement):
        if node.data not in ("name", "call"):
            continue
        token, given = node.children[0], len(node.children) - 1
        assert isinstance(token, Token)
        key = token.lower()
        if not given and key in (*statement.arguments, "t", "pi"):
            continue
        target = found.named.get(key)
        if target is None and key not in FUNCTIONS:
            raise statement.error(_unknown(token, bool(given), statement, found), token)
        needed = _arity(target) if target else FUNCTIONS[key]
        if given and not needed:
            raise statement.error(f"'{token}' is not a function. Is a * missing after it?", token)
        if given != needed:
            count = f"{needed} argument{'s' * (needed > 1)}"
            raise statement.error(f"'{token}' is a function of {count}. Give it {count}.", token)
        if key == "shift":
            roots.add(id(node.children[1]))
        if target and target.span and target.kind != "equation" and id(node) not in roots:
            yield target


def _arity(target: Statement) -> int:
    return 1 if target.kind in ("table", "special") else len(target.arguments)


def _unknown(token: Token, is_call: bool, statement: Statement, found: Statements) -> str:
    name = token[:40]
    if any(token.lower() == output.name.lower() for output in found.outputs.values()):
        return f"'{name}' is an aux quantity, which formulas cannot use. Define it as {name}=… too."
    known = [s.name for s in found.named.values() if bool(_arity(s)) == is_call]
    if is_call:
        hint = " Write a^b." if name.lower() == "pow" else suggestion(name, [*known, *FUNCTIONS])
        return f"Unknown function '{name}'.{hint or f' Define it as {name}(x)=formula.'}"
    hint = suggestion(name, [*known, *statement.arguments])
    return f"Unknown name '{name}'.{hint} If it is a parameter, add: par {name}=value."
