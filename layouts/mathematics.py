"""The section under the results: the model's equations and the chosen methods' rules."""

from collections.abc import Iterable

from dash import html
from dash.development.base_component import Component

from layouts import figures, latex, text
from layouts.elements import Native, Tree, formula, prose, tag
from solvers.engine.program import evaluations_per_step
from solvers.families import Method
from solvers.methods import METHODS, objection
from solvers.model import Model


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
            Native(formulas(latex.equations(model))),
            Native(formulas(latex.definitions(model), "wrapped")) if model.definitions else None,
            Native(
                tag("p", {}, *_structure(model), f" Source: {model.source}." * bool(model.source))
            ),
            html.H2("The methods"),
            Native(tag("p", {}, *prose(notation))),
            html.Div(
                [Native(_rule(method, model)) for method in METHODS.values()], className="rules"
            ),
        ],
        className="mathematics",
    )


def _structure(model: Model) -> list[Tree | str]:
    blocks = "; ".join(
        f"block {number} is ${', '.join(latex.name(model.names[i]) for i in block)}$"
        for number, block in enumerate(model.blocks, start=1)
    )
    if model.conditionally_linear:
        return prose(f"The model is conditionally linear: {blocks}.")
    frozen = text.listed(
        [
            f"${latex.expression(factor)}$ in the equation for ${latex.name(variable)}$"
            for variable, form in model.forms.items()
            for factor in form.frozen
        ],
        most=10**6,
    )
    return prose(
        f"The model is not conditionally linear, because of {frozen}. The methods that still apply "
        "freeze this at each evaluation."
    )


def _rule(method: Method, model: Model) -> Tree:
    cost = evaluations_per_step(model, method)
    facts = f"Order {method.order}, {cost:.3g} evaluation{'' if cost == 1 else 's'} per step."
    reason = objection(method, model)
    style = {"--accent": f"var({figures.colour(method)})"}
    return tag(
        "article",
        {"data-when": f"methods={method.name}", "style": style},
        tag("h3", {}, method.title),
        tag("p", {}, reason) if reason else formulas(latex.update_rule(method, len(model.blocks))),
        tag("p", {}, method.about if reason else f"{facts} {method.about}"),
    )
