"""A model as the text of an .ode file, which XPPAUT reads too."""

from functools import lru_cache
from textwrap import wrap

from sympy import Symbol

from solvers.model import Model
from solvers.problem import pose
from solvers.stimuli import Pulse
from solvers.symbolic.printing import plain


@lru_cache(maxsize=16)
def ode_text(model: Model) -> str:
    """A built-in model's pulse goes into its equations, with the input as the amplitude."""
    if model.ode:
        return model.ode
    rates, formulas = model.rates, dict(model.formulas)
    lines = [f"# {line}" for line in (model.title, *wrap(f"{model.source}.", 78))]
    parameters = {parameter.name: parameter.value for parameter in model.parameters}
    pulse = []
    if model.input and isinstance(usual := model.stimulus, Pulse):
        current = model.input.name
        lines += _listed(
            "par", {current: usual.amplitude, "t_on": usual.start, "t_off": usual.stop}
        )
        pulse = [f"pulse = {current}*heav(t - t_on)*heav(t_off - t)"]
        rates = {x: rate.xreplace({Symbol(current): Symbol("pulse")}) for x, rate in rates.items()}
    starts = dict(zip(model.names, pose(model, {}).starts()[:, 0], strict=True))
    sections = [
        lines + _listed("par", parameters),
        pulse + [f"{symbol} = {plain(formula)}" for symbol, formula in formulas.items()],
        [f"{x}' = {plain(rate)}" for x, rate in rates.items()],
        [*_listed("init", starts), f"@ total={model.duration:g}, bound=1000", "done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _listed(keyword: str, values: dict[str, float]) -> list[str]:
    items = ", ".join(f"{name}={value:.10g}" for name, value in values.items())
    return [f"{keyword} {line.rstrip(',')}" for line in wrap(items, 72, break_on_hyphens=False)]
