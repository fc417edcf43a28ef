"""A model as the text of an .ode file, which XPPAUT reads too."""

from dataclasses import asdict
from functools import lru_cache
from textwrap import wrap

from sympy import Rational, Symbol

from solvers.engine.rest import start_of
from solvers.symbolic.printing import plain
from solvers.system.extras import Event
from solvers.system.model import Model
from solvers.system.problem import checked_problem

_NAMES = {"start": "t_on", "stop": "t_off"}


@lru_cache(maxsize=16)
def ode_text(model: Model) -> str:
    """A built-in model's stimulus goes into its equations, with the input as the amplitude."""
    if model.origin.text:
        return model.origin.text
    rates, formulas = model.equations.rates, model.equations.definitions
    lines = [f"# {line}" for line in (model.title, *wrap(f"{model.source}.", 78))]
    parameters = {parameter.name: parameter.value for parameter in model.parameters}
    pulse = []
    if (current := model.experiment.input) and (usual := model.experiment.stimulus):
        times = {_NAMES.get(name, f"t_{name}"): value for name, value in asdict(usual).items()}
        lines += _listed("par", {current.name: times.pop("t_amplitude"), **times})
        parameters.pop(current.name, None)
        window = f"{current.name}*heav(t - t_on)*heav(t_off - t)"
        pulse = [f"pulse = {'*'.join(filter(None, [window, usual.formula]))}"]
        swap = {Symbol(current.name): Symbol("pulse") + Rational(str(current.value))}
        rates = {x: rate.xreplace(swap) for x, rate in rates.items()}
        formulas = {symbol: formula.xreplace(swap) for symbol, formula in formulas.items()}
    starts = dict(zip(model.names, start_of(checked_problem(model, {}))[:, 0], strict=True))
    sections = [
        lines + _listed("par", parameters),
        pulse + [f"{symbol} = {plain(formula)}" for symbol, formula in formulas.items()],
        [f"{x}' = {plain(rate)}" for x, rate in rates.items()],
        list(map(_global, model.equations.events)),
        [*_listed("init", starts), f"@ total={model.duration:g}, bound=1000", "done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _global(event: Event) -> str:
    """Without spaces, at which XPPAUT would end a part."""
    jumps = ";".join(f"{name}={plain(value)}" for name, value in event.assignments)
    parts = (plain(event.condition), f"{{{jumps}}}")
    return f"global {event.direction} {' '.join(part.replace(' ', '') for part in parts)}"


def _listed(keyword: str, values: dict[str, float]) -> list[str]:
    items = ", ".join(f"{name}={value:.10g}" for name, value in values.items())
    return [f"{keyword} {line.rstrip(',')}" for line in wrap(items, 72, break_on_hyphens=False)]
