"""The section under the results: the model's equations and the chosen methods' rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import TypeVar

from dash import html
from dash.development.base_component import Component

from layouts.components import latex
from layouts.components.elements import Native, Tree, formula, prose, tag
from layouts.frames import figures
from solvers.engine import evaluations_per_step
from solvers.methods import METHODS, Method, objection, scheme_for
from solvers.system import Model

K = TypeVar("K")
V = TypeVar("V")

# A large model is shown in part, so that its page still opens quickly and can be read.
_MAX_LINES = 40  # of formulas in one list
_MAX_NAMED = 12  # variables or blocks in one sentence
_MAX_BLOCKS = 4  # in a method's rule

_NOTATION = (
    r"Each equation is written as $dx_i/dt = a_i x_i + b_i$. In the rules, $\Delta t$ is the step "
    "size h, a subscript 1 or 2 means every variable of that block, and $i$ means all variables "
    "at once. Each line uses the newest values."
)


def formulas(lines: Iterable[str], class_name: str = "") -> Tree:
    """Return a block of displayed formulas. It takes the focus, so that keys can scroll it."""
    rows = (tag("div", {}, formula(line, display=True)) for line in lines)
    return tag("div", {"className": f"formulas {class_name}", "tabIndex": 0}, *rows)


def mathematics(model: Model) -> Component:
    equations = model.equations
    rules = [Native(_rule(method, model)) for method in METHODS.values()]
    children = [
        html.H2("The model"),
        *_formula_list(equations.rates, latex.equation),
        *_formula_list(dict(enumerate(equations.events)), latex.event),
        *_formula_list(equations.definitions, latex.definition, "wrapped"),
        Native(tag("p", {}, f"Source: {model.source}.")) if model.source else None,
        html.H2("Its structure"),
        Native(tag("p", {}, *prose(_structure(model)))),
        *_formula_list(equations.forms, latex.coefficients),
        html.H2("The methods"),
        Native(tag("p", {}, *prose(_NOTATION))),
        html.Div(rules, className="rules"),
    ]
    return html.Section(children, className="mathematics")


def _formula_list(
    items: Mapping[K, V], typeset: Callable[[K, V], str], class_name: str = ""
) -> list[Component]:
    """Return the first items as formulas, and a count of the rest."""
    if not items:
        return []
    lines = [typeset(key, value) for key, value in islice(items.items(), _MAX_LINES)]
    parts: list[Component] = [Native(formulas(lines, class_name))]
    if len(items) > _MAX_LINES:
        parts.append(html.P(f"… and {len(items) - _MAX_LINES:,} more."))
    return parts


def _first_few(phrases: Sequence[str], separator: str) -> str:
    """Return the first phrases joined, and a count of the rest."""
    if len(phrases) > _MAX_NAMED:
        phrases = [*phrases[:_MAX_NAMED], f"and {len(phrases) - _MAX_NAMED} more"]
    return separator.join(phrases)


def _structure(model: Model) -> str:
    """Return the text on the model's blocks, or on why it is not conditionally linear."""
    if model.conditionally_linear:
        blocks = []
        for number, block in enumerate(model.blocks, start=1):
            names = [f"${latex.name(model.names[i])}$" for i in block]
            blocks.append(f"block {number} is {_first_few(names, ', ')}")
        return f"The model is conditionally linear: {_first_few(blocks, '; ')}."
    frozen = [
        f"${latex.expression(factor)}$ in the equation for ${latex.name(variable)}$"
        for variable, form in model.equations.forms.items()
        for factor in form.frozen
    ]
    return (
        f"The model is not conditionally linear, because of {_first_few(frozen, '; ')}. The methods "
        "that still apply freeze this inside $a$ and $b$ at each evaluation."
    )


def _rule(method: Method, model: Model) -> Tree:
    """Return the card with a method's update rule, which shows while the method is chosen."""
    if reason := objection(method, model):
        rule = tag("p", {}, reason)
        about = method.about
    else:
        scheme = scheme_for(model, method)
        rule = formulas(latex.update_rule(scheme.method, min(len(scheme.groups), _MAX_BLOCKS)))
        about = f"{_facts(method, model)} {method.about}"
    attributes = {
        "data-when": f"methods={method.name}",
        "style": {"--accent": f"var({figures.colour(method)})"},
    }
    return tag("article", attributes, tag("h3", {}, method.title), rule, tag("p", {}, about))


def _facts(method: Method, model: Model) -> str:
    """Return the sentences on a method's order and cost, and on how to read its rule."""
    cost = evaluations_per_step(model, method)
    noun = "evaluation" if cost == 1 else "evaluations"
    facts = f"Order {method.order}, {cost:.3g} {noun} per step."
    scheme = scheme_for(model, method)
    if scheme.groups != model.blocks and len(scheme.groups) == 2:
        first = _first_few([model.names[i] for i in scheme.groups[0]], ", ")
        facts += f" Here 1 stands for {first}, and 2 for the other variables."
    if scheme.method.is_tangent:
        facts += " The voltage's a and b are those of the tangent to its rate, as in NEURON."
    if len(scheme.groups) > _MAX_BLOCKS:
        facts += (
            f" The rule is shown for {_MAX_BLOCKS} blocks; further ones follow the same pattern."
        )
    return facts
