"""Numbers, names and lists as a reader expects them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from solvers.methods import Method
from solvers.system import Variable

NOTHING = "–"
GREEK = {"alpha": "α", "beta": "β", "epsilon": "ε", "tau": "τ", "phi": "φ", "inf": "∞"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if 1e-7 <= abs(value) < 1e-4 and float(plain := f"{value:.10f}".rstrip("0")) == value:
        return plain
    return repr(float(value) + 0.0).removesuffix(".0")


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:z.{decimals}f}".replace("-", "−")


def rounded(value: float | None, digits: int = 3) -> str:
    """To significant digits, keeping trailing zeros and whole digits."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    mantissa, exponent = scientific.split("e")
    if -5 <= int(exponent) < 7:
        return fixed(value, max(digits - 1 - int(exponent), 0))
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def percentage(fraction: float) -> str:
    return "0.001%" if fraction < 1e-5 else f"{rounded(100 * fraction, 2)}%"


def with_unit(text: str, unit: str) -> str:
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit and text != NOTHING else text


def quantity(value: float, unit: str = "") -> str:
    """A value that the user set, in full."""
    return with_unit(exact(value).replace("-", "−"), unit)


def step(h: float, unit: str) -> str:
    return f"h = {quantity(h, unit)}"


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def symbol(name: str) -> str:
    """x1 as x₁, epsilon as ε."""
    if match := re.fullmatch(r"([A-Za-z])(\d)", name):
        return match[1] + match[2].translate(_SUBSCRIPTS)
    return GREEK.get(name, name)


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def all_spikes(count: int) -> str:
    return {1: "the single true spike", 2: "both spikes"}.get(count, f"all {count} spikes")


def listed(titles: Sequence[str], most: int = 3) -> str:
    """'A, B and C', or a count where there are too many to read."""
    if len(titles) > most:
        return f"{len(titles)} methods"
    return " and ".join(filter(None, [", ".join(titles[:-1]), *titles[-1:]]))


def names(methods: Iterable[Method]) -> str:
    """After a sentence's first word, where only those named for people keep their capital."""
    common = ("Exponential", "Symplectic", "Extrapolated", "Classical", "Your")
    titles = (method.title for method in methods)
    return listed([t[0].lower() + t[1:] if t.startswith(common) else t for t in titles])


def python_steps(steps: Mapping[Method, float]) -> str:
    """A dict from methods to steps, as an exported script spells it."""
    return f"{{{', '.join(f'{m.recipe or repr(m.name)}: {h!r}' for m, h in steps.items())}}}"


def do(methods: Sequence[Method], singular: str, plural: str) -> str:
    """The methods as the subject of a verb."""
    return f"{names(methods)} {verb(methods, singular, plural)}"


def verb(subjects: Sequence[object], singular: str, plural: str) -> str:
    return singular if len(subjects) == 1 else plural


def variable(shown: Variable) -> str:
    name = symbol(shown.name)
    return f"gate {name}" if shown.gate else labelled(name, shown.unit)
