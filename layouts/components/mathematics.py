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

MOST_LINES, MOST_NAMED, MOST_BLOCKS = 40, 12, 4


def formulas(lines: Iterable[str], class_name: str = "") -> Tree:
    """Long lines scroll, so the keyboard must be able to reach them."""
    rows = (tag("div", {}, formula(line, display=True)) for line in lines)
    return tag("div", {"className": f"formulas {class_name}", "tabIndex": 0}, *rows)


def mathematics(model: Model) -> Component:
    notation = (
        r"Each equation is written as $dx_i/dt = a_i x_i + b_i$. In the rules, $\Delta t$ is the step "
        "size h, a subscript 1 or 2 means every variable of that block, and $i$ means all variables "
        "at once. Each line uses the newest values."
    )
    return html.Section(
        [
            html.H2("The model"),
            *_some(model.equations.rates, latex.equation),
            *_some(dict(enumerate(model.equations.events)), latex.event),
            *_some(model.equations.definitions, latex.definition, "wrapped"),
            Native(tag("p", {}, f"Source: {model.source}.")) if model.source else None,
            html.H2("Its structure"),
            Native(tag("p", {}, *prose(_structure(model)))),
            *_some(model.equations.forms, latex.coefficients),
            html.H2("The methods"),
            Native(tag("p", {}, *prose(notation))),
            html.Div(
                [Native(_rule(method, model)) for method in METHODS.values()], className="rules"
            ),
        ],
        className="mathematics",
    )


def _some(
    items: Mapping[K, V], typeset: Callable[[K, V], str], class_name: str = ""
) -> list[Component]:
    lines = [typeset(*item) for item in islice(items.items(), MOST_LINES)]
    rest = html.P(f"… and {len(items) - MOST_LINES:,} more.")
    return [Native(formulas(lines, class_name)), rest][: bool(items) + (len(items) > MOST_LINES)]


def _few(phrases: Sequence[str], separator: str) -> str:
    rest = [f"and {len(phrases) - MOST_NAMED} more"] * (len(phrases) > MOST_NAMED)
    return separator.join([*phrases[:MOST_NAMED], *rest])


def _structure(model: Model) -> str:
    members = [_few([f"${latex.name(model.names[i])}$" for i in b], ", ") for b in model.blocks]
    blocks = _few([f"block {n} is {names}" for n, names in enumerate(members, start=1)], "; ")
    if model.conditionally_linear:
        return f"The model is conditionally linear: {blocks}."
    frozen = [
        f"${latex.expression(factor)}$ in the equation for ${latex.name(variable)}$"
        for variable, form in model.equations.forms.items()
        for factor in form.frozen
    ]
    return (
        f"The model is not conditionally linear, because of {_few(frozen, '; ')}. The methods that "
        "still apply freeze this inside $a$ and $b$ at each evaluation."
    )


def _rule(method: Method, model: Model) -> Tree:
    cost = evaluations_per_step(model, method)
    facts = f"Order {method.order}, {cost:.3g} evaluation{'' if cost == 1 else 's'} per step."
    used, groups, *_ = scheme_for(model, method)
    reason, blocks = objection(method, model), min(len(groups), MOST_BLOCKS)
    if groups != model.blocks and len(groups) == 2:
        first = _few([model.names[i] for i in groups[0]], ", ")
        facts += f" Here 1 stands for {first}, and 2 for the other variables."
    if used.is_tangent:
        facts += " The voltage's a and b are those of the tangent to its rate, as in NEURON."
    if blocks < len(groups):
        facts += f" The rule is shown for {blocks} blocks; further ones follow the same pattern."
    style = {"--accent": f"var({figures.colour(method)})"}
    return tag(
        "article",
        {"data-when": f"methods={method.name}", "style": style},
        tag("h3", {}, method.title),
        tag("p", {}, reason) if reason else formulas(latex.update_rule(used, blocks)),
        tag("p", {}, method.about if reason else f"{facts} {method.about}"),
    )
