"""Checks on a file as a whole, made before any formula is built so that a refusal is quick."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from lark import Token

from solvers.core.checks import quoted, suggestion
from solvers.formats.ode.grammar import Parser
from solvers.formats.ode.keywords import unsupported
from solvers.formats.ode.lines import FaultError
from solvers.formats.ode.specials import parse_special
from solvers.formats.ode.statements import FUNCTIONS, Node, Statement, Statements

# These trade the largest model against the time to translate and compile it.
_MAX_EQUATIONS = 2000
_MAX_PARAMETERS = 2000
MAX_PARTS = 300_000  # of all formulas, with each call of a function written out

# Levels of brackets, operators, calls and named quantities. Each takes Python several stack frames.
MAX_DEPTH = 100

_MAX_SHOWN_CYCLE = 8  # names in a message about a circular definition
_MAX_SHOWN_NAME = 40  # characters in a message about an unknown name

# The statements that each formula refers to, once for each mention.
_Uses = dict[Statement, list[Statement]]


def parse_formulas(found: Statements) -> list[Statement]:
    """Give each formula its tree, check them all, and return each after those that it uses."""
    _check_count(found.of("equation"), _MAX_EQUATIONS, "equations")
    _check_count(found.of("par"), _MAX_PARAMETERS, "parameters")
    statements = found.with_formulas()
    parser = Parser(found)
    for statement in statements:
        statement.tree = parser.tree(statement)
    _check_starts(found)
    _check_jumps(found)
    _check_specials(found)
    uses = {statement: list(_used(statement, found)) for statement in statements}
    order = _sorted_by_use(uses)
    if found.is_exact:
        _check_file_order(found, uses)
    _check_sizes(order, uses)
    return order


def _sorted_by_use(uses: _Uses) -> list[Statement]:
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        first = cycle[0]
        chain = " → ".join(statement.name for statement in cycle[:_MAX_SHOWN_CYCLE])
        if len(cycle) > _MAX_SHOWN_CYCLE:
            chain += " → …"
        raise first.refusal(
            f"'{first.name}' is defined in terms of itself ({chain}). Remove the recursion; "
            f"for a differential equation write {first.name}'=."
        ) from None


def _check_sizes(order: list[Statement], uses: _Uses) -> None:
    """Refuse formulas that would be too deep or too large with their functions written out."""
    sizes: dict[Statement, int] = {}
    depths: dict[Statement, int] = {}
    total = 0
    for statement in order:
        calls = [used for used in uses[statement] if used.kind == "function"]
        levels = [depth for _, depth in _walk(statement)]
        size = len(levels) + sum(sizes[call] for call in calls)
        sizes[statement] = min(size, MAX_PARTS + 1)  # or it could grow exponentially
        depths[statement] = max(levels) + max((depths[call] for call in calls), default=0)
        if statement.kind != "function":  # which counts where it is called
            total += sizes[statement]
        if depths[statement] > MAX_DEPTH:
            raise too_deep(statement)
        if total > MAX_PARTS:
            raise statement.refusal(
                f"With its functions written out, the model passes the limit of {MAX_PARTS:,} "
                "parts here. Give a repeated call a name, as in q=f(x)."
            )


def _check_file_order(found: Statements, uses: _Uses) -> None:
    """Note a use before its definition, since XPPAUT works from the top of the file down."""
    rank = {statement: number for number, statement in enumerate(found.of("fixed", "table"))}
    for statement in rank:
        for used in uses.get(statement, ()):
            if used.kind != statement.kind or rank[used] < rank[statement]:
                continue
            if used.kind == "table":
                raise statement.refusal(f"Define the table '{used.name}' above this one.")
            text = f"{used.name} is defined further down, so XPPAUT's value of it lags by a step."
            found.notices.add(statement.line, f"{text} Here it does not.", minor=True)


def too_deep(statement: Statement) -> Exception:
    return statement.refusal(
        f"This formula is nested deeper than the limit of {MAX_DEPTH} levels. Simplify it."
    )


def _check_count(statements: list[Statement], limit: int, noun: str) -> None:
    if len(statements) > limit:
        message = f"This passes the limit of {limit:,} {noun}. Leave some out."
        raise statements[limit].refusal(message)


def _check_starts(found: Statements) -> None:
    """Check that there are variables, and that each start belongs to one."""
    variables = {found.key(equation.name): equation.name for equation in found.of("equation")}
    if not variables:
        raise FaultError("There is no differential equation. Write one as x'=formula.", "source")
    starts = found.starts if found.is_exact else found.starts | found.array_starts
    for key, start in starts.items():
        if key not in variables:
            hint = suggestion(key, variables.values()) or " Give it one, or remove this start."
            raise start.error(f"'{start.name}' has a start but no differential equation.{hint}")


def _check_jumps(found: Statements) -> None:
    """Check that events set only variables, parameters, and names on which they have no effect."""
    ignored = {"out_put", *(output.name.lower() for output in found.outputs)}
    for jump in found.jumps():
        key = found.key(jump.name)
        if key in ("arret", "no_interp") and key not in found.named:
            raise unsupported(jump.line, jump.position, jump.name, "events that steer the solver")
        if found.kind_of(key) not in ("equation", "par") and jump.name.lower() not in ignored:
            name = quoted(jump.name)
            raise jump.error(f"An event can set a variable or a parameter, and {name} is neither.")


def _check_specials(found: Statements) -> None:
    """Check that each argument of a special sum names the right kind of thing."""
    for statement in found.of("special"):
        special = parse_special(statement)
        for name in special.tables:
            if found.kind_of(name) != "table":
                raise statement.error(f"{quoted(name)} is not a table. Name one.")
        for name in (special.first, special.second):
            if name and found.kind_of(name) not in ("equation", "fixed"):
                raise statement.error(f"{quoted(name)} is not a variable. Name one.")
        name = special.function
        if name and (found.kind_of(name) != "function" or _arity(found.named[name]) != 2):
            raise statement.error(f"Define {quoted(name)} as a function of 2 arguments.")


def _walk(statement: Statement) -> Iterator[tuple[Node, int]]:
    """Yield each node of a formula with its depth, without recursion, as it may be too deep."""
    pending = [] if statement.tree is None else [(statement.tree, 1)]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        pending += [(c, depth + 1) for c in reversed(node.children) if not isinstance(c, Token)]


def _used(statement: Statement, found: Statements) -> Iterator[Statement]:
    """Check each name in a formula, and yield the formulas that it refers to, once per mention."""
    shifted = set[int]()  # the ids of nodes in shift(node, …), which give an address, not a value
    for node, _ in _walk(statement):
        if node.data not in ("name", "call"):
            continue
        token, *arguments = node.children
        assert isinstance(token, Token)
        key = token.lower()
        if not arguments and key in (*statement.arguments, "t", "pi"):
            continue
        _check_use(token, len(arguments), statement, found)
        if key == "shift":
            shifted.add(id(node.children[1]))
        target = found.named.get(key)
        if target and target.span and target.kind != "equation" and id(node) not in shifted:
            yield target


def _check_use(token: Token, given: int, statement: Statement, found: Statements) -> None:
    """Check that a name exists, and is given the right number of arguments."""
    key = token.lower()
    if key in found.named:
        needed = _arity(found.named[key])
    elif key in FUNCTIONS:
        needed = FUNCTIONS[key]
    else:
        raise statement.error(_unknown_name(token, given > 0, statement, found), token)
    if given and not needed:
        raise statement.error(f"'{token}' is not a function. Is a * missing after it?", token)
    if given != needed:
        count = "1 argument" if needed == 1 else f"{needed} arguments"
        raise statement.error(f"'{token}' is a function of {count}. Give it {count}.", token)


def _arity(target: Statement) -> int:
    return 1 if target.kind in ("table", "special") else len(target.arguments)


def _unknown_name(token: Token, is_call: bool, statement: Statement, found: Statements) -> str:
    """Return the message for a name that is not defined."""
    name = token[:_MAX_SHOWN_NAME]
    if any(token.lower() == output.name.lower() for output in found.outputs):
        return f"'{name}' is an aux quantity, which formulas cannot use. Define it as {name}=… too."
    if not is_call:
        quantities = [s.name for s in found.named.values() if _arity(s) == 0]
        hint = suggestion(name, [*quantities, *statement.arguments])
        return f"Unknown name '{name}'.{hint} If it is a parameter, add: par {name}=value."
    if name.lower() == "pow":
        return f"Unknown function '{name}'. Write a^b."
    functions = [s.name for s in found.named.values() if _arity(s) > 0]
    hint = suggestion(name, [*functions, *FUNCTIONS]) or f" Define it as {name}(x)=formula."
    return f"Unknown function '{name}'.{hint}"
