"""Small files of our own: a cell with a plateau, in either format and in several units."""

import warnings

import solvers
from solvers.formats.loading import draft_model

PROTOCOL = "[[protocol]]\n1 20 1 600 0\n"


def mmt(protocol=PROTOCOL, more="", current="engine.pace * amplitude"):
    return f"""\
# A fast inward current, and one gate that slowly shuts it.
[[model]]
name: plateau
bump(x, k) = 1 / (1 + exp(-x / k))
membrane.V = -80
inward.h = 0.99

[engine]
time = 0 in [ms] bind time
pace = 0 bind pace

[membrane]
dot(V) = -(inward.i + g * (V - E) + stimulus.i)
    in [mV]
g = 0.1 in [mS/uF]
E = -80 in [mV]

[stimulus]
amplitude = -40 in [A/F]
i = {current}
    in [A/F]

[inward]
use membrane.V as V
g = 1.5 in [mS/uF]
tau = 0.08 in [s]
i = g * h * bump(V + 45, 3) * (V - 30)
dot(h) = (1 - bump(V + 60, 2) - h) / (1000 * tau)
{more}
{protocol}"""


def apply(operator, *parts):
    def written(part):
        if isinstance(part, str):
            return part if part.startswith("<") else f"<ci>{part}</ci>"
        return f'<cn cellml:units="dimensionless">{part}</cn>'

    return f"<apply><{operator}/>{''.join(map(written, parts))}</apply>"


def slope(name, time="time"):
    return f"<apply><diff/><bvar><ci>{time}</ci></bvar><ci>{name}</ci></apply>"


def when(condition, value):
    zero = '<cn cellml:units="dimensionless">0</cn>'
    piece = f"<piece><ci>{value}</ci>{condition}</piece>"
    return f"<piecewise>{piece}<otherwise>{zero}</otherwise></piecewise>"


def component(name, variables, *equations):
    """Return a CellML component. Each variable is a name, a unit and further attributes."""
    declared = "".join(f'<variable name="{n}" units="{u}" {more}/>' for n, u, more in variables)
    maths = "".join(apply("eq", *sides) for sides in equations)
    if maths:
        maths = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{maths}</math>'
    return f'<component name="{name}">{declared}{maths}</component>'


def connection(first, second, *names, version="1.1"):
    ends = f'component_1="{first}" component_2="{second}"'
    pairs = "".join(f'<map_variables variable_1="{n}" variable_2="{n}"/>' for n in names)
    if version == "2.0":
        return f"<connection {ends}>{pairs}</connection>"
    return f"<connection><map_components {ends}/>{pairs}</connection>"


def cellml(*parts, version="1.1"):
    space = f"http://www.cellml.org/cellml/{version}#"
    return (
        f'<?xml version="1.0" encoding="iso-8859-1"?>\n<model name="m" xmlns="{space}" '
        f'xmlns:cellml="{space}" xmlns:xlink="http://www.w3.org/1999/xlink">{"".join(parts)}</model>'
    )


MS = '<units name="ms"><unit units="second" prefix="milli"/></units>'
_SINCE = apply("minus", "time", "start")
PERIODIC = apply(
    "and",
    apply("geq", "time", "start"),
    apply("leq", "time", "end"),
    apply("leq", apply("rem", _SINCE, "period"), "width"),
)


def in_volts(condition=PERIODIC, version="1.1"):
    """Return the cell of `mmt` as CellML, in seconds and volts, with its pacing in a formula."""

    def bump(middle, width):
        rise = apply("divide", apply("minus", middle, "V"), width)
        return apply("divide", 1, apply("plus", 1, apply("exp", rise)))

    starts = {"h": 0.99, "kick": -40}
    times = {"start": 0.02, "end": 1.5, "period": 0.6, "width": 0.001, "tau": 0.08}
    variables = [
        ("time", "second", ""),
        ("i", "dimensionless", ""),
        *((name, "volt", 'initial_value="-0.08"') for name in "VE"),
        *((name, "dimensionless", f'initial_value="{x}"') for name, x in starts.items()),
        *((name, "second", f'initial_value="{x}"') for name, x in times.items()),
    ]
    inward = apply("times", 1500, "h", bump(-0.045, 0.003), apply("minus", "V", 0.03))
    total = apply("plus", inward, apply("times", 100, apply("minus", "V", "E")), "i")
    shutting = apply("minus", apply("minus", 1, bump(-0.06, 0.002)), "h")
    equations = [
        (slope("V"), apply("minus", total)),
        (slope("h"), apply("divide", shutting, "tau")),
        ("i", when(condition, "kick")),
    ]
    return cellml(component("membrane", variables, *equations), version=version)


def draft(text):
    return draft_model(text, "test")


def loaded(text, **choices):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return solvers.model_from_text(text, **choices)
