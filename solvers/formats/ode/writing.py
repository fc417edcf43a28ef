"""A model as the text of an .ode file, which XPPAUT reads too."""

from dataclasses import asdict
from functools import lru_cache
from textwrap import wrap

from sympy import Expr, Rational, Symbol

from solvers.engine.rest import start_of
from solvers.symbolic.printing import plain
from solvers.system.extras import Event
from solvers.system.model import Model
from solvers.system.problem import checked_problem

_TIME_NAMES = {"start": "t_on", "stop": "t_off"}  # a stimulus's other fields just get t_ in front
_COMMENT_WIDTH = 78  # with "# ", 80 columns
_LIST_WIDTH = 72  # leaves room for the keyword within 80 columns


@lru_cache(maxsize=16)
def ode_text(model: Model) -> str:
    """Return a user's own text, or a built-in model with its stimulus written into its equations."""
    if not model.is_built_in:
        return model.origin.text
    comments = [model.title, *wrap(f"{model.source}.", _COMMENT_WIDTH)]
    heading = [f"# {comment}" for comment in comments]
    parameters = {parameter.name: parameter.value for parameter in model.parameters}
    definitions = []
    substitution: dict[Symbol, Expr] = {}

    current = model.experiment.input
    stimulus = model.experiment.stimulus
    if current and stimulus:
        # The input's name now stands for the amplitude.
        fields = asdict(stimulus)
        amplitude = fields.pop("amplitude")
        times = {_TIME_NAMES.get(name, f"t_{name}"): value for name, value in fields.items()}
        heading += _list_lines("par", {current.name: amplitude, **times})
        parameters.pop(current.name, None)
        shape = f"*{stimulus.formula}" if stimulus.formula else ""
        definitions.append(f"pulse = {current.name}*heav(t - t_on)*heav(t_off - t){shape}")
        substitution[Symbol(current.name)] = Symbol("pulse") + Rational(str(current.value))

    equations = model.equations
    for symbol, formula in equations.definitions.items():
        definitions.append(f"{symbol} = {plain(formula.xreplace(substitution))}")
    rates = [f"{x}' = {plain(rate.xreplace(substitution))}" for x, rate in equations.rates.items()]
    starts = dict(zip(model.names, start_of(checked_problem(model, {}))[:, 0], strict=True))
    sections = [
        heading + _list_lines("par", parameters),
        definitions,
        rates,
        [_global_line(event) for event in equations.events],
        [*_list_lines("init", starts), f"@ total={model.duration:g}, bound=1000", "done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _global_line(event: Event) -> str:
    # XPPAUT would end either part at a space.
    condition = plain(event.condition).replace(" ", "")
    jumps = ";".join(f"{name}={plain(value)}" for name, value in event.assignments).replace(" ", "")
    return f"global {event.direction} {condition} {{{jumps}}}"


def _list_lines(keyword: str, values: dict[str, float]) -> list[str]:
    items = ", ".join(f"{name}={value:.10g}" for name, value in values.items())
    lines = wrap(items, _LIST_WIDTH, break_on_hyphens=False)
    return [f"{keyword} {line.rstrip(',')}" for line in lines]
