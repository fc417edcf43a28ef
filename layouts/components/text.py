"""Numbers, names and lists as a reader expects them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from solvers.methods import Method
from solvers.system import Variable

NOTHING = "–"
GREEK = {"alpha": "α", "beta": "β", "epsilon": "ε", "tau": "τ", "phi": "φ", "inf": "∞"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# The first words of methods' titles that are not people's names.
_COMMON_WORDS = ("Exponential", "Symplectic", "Extrapolated", "Classical", "Your")
_PLAIN_EXPONENTS = range(-5, 7)  # beyond these, the zeros are too many to count at a glance
_MIN_FRACTION = 1e-5  # a smaller error is reported as this one


def exact(value: float) -> str:
    """Return a short text that reads back as the same number."""
    if 1e-7 <= abs(value) < 1e-4:  # where repr would already use an exponent
        plain = f"{value:.10f}".rstrip("0")
        if float(plain) == value:
            return plain
    return repr(float(value) + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0


def with_minus_signs(text: str) -> str:
    return text.replace("-", "−")


def fixed(value: float | None, decimals: int) -> str:
    """Return the value to so many decimals, or a dash if it is missing or not finite."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return with_minus_signs(f"{value:z.{decimals}f}")


def rounded(value: float | None, digits: int = 3) -> str:
    """Return the value to so many significant digits, keeping trailing zeros and whole digits."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    mantissa, exponent_text = f"{value:.{digits - 1}e}".split("e")
    exponent = int(exponent_text)
    if exponent in _PLAIN_EXPONENTS:
        return fixed(value, max(digits - 1 - exponent, 0))
    return with_minus_signs(f"{mantissa}e{exponent}")


def percentage(fraction: float) -> str:
    if fraction < _MIN_FRACTION:
        return f"{_MIN_FRACTION:.3%}"
    return f"{rounded(100 * fraction, 2)}%"


def with_unit(text: str, unit: str) -> str:
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit and text != NOTHING else text


def quantity(value: float, unit: str = "") -> str:
    """Return a value that the user set, with all of its digits and its unit."""
    return with_unit(with_minus_signs(exact(value)), unit)


def step(h: float, unit: str) -> str:
    return f"h = {quantity(h, unit)}"


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def symbol(name: str) -> str:
    """Return a name as it is printed: x1 as x₁, and epsilon as ε."""
    if match := re.fullmatch(r"([A-Za-z])(\d)", name):
        return match[1] + match[2].translate(_SUBSCRIPTS)
    return GREEK.get(name, name)


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def all_spikes(count: int) -> str:
    if count == 1:
        return "the single true spike"
    if count == 2:
        return "both spikes"
    return f"all {count} spikes"


def lower_first(phrase: str) -> str:
    return phrase[0].lower() + phrase[1:]


def joined(phrases: Sequence[str]) -> str:
    """Return the phrases as "A, B and C"."""
    if len(phrases) < 2:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def listed(titles: Sequence[str], most: int = 3) -> str:
    """Return methods' titles as "A, B and C", or as "4 methods" if they are too many to read."""
    if len(titles) > most:
        return f"{len(titles)} methods"
    return joined(titles)


def names(methods: Iterable[Method]) -> str:
    """Return the methods as they are listed within a sentence, where only people keep a capital."""
    titles = [method.title for method in methods]
    return listed([lower_first(t) if t.startswith(_COMMON_WORDS) else t for t in titles])


def python_method(method: Method) -> str:
    """Return the Python by which an exported script names the method."""
    return method.recipe or repr(method.name)


def python_steps(steps: Mapping[Method, float]) -> str:
    """Return the Python for a dict from methods to their steps."""
    entries = [f"{python_method(method)}: {h!r}" for method, h in steps.items()]
    return "{" + ", ".join(entries) + "}"


def with_verb(methods: Sequence[Method], singular: str, plural: str) -> str:
    """Return the methods' names, followed by the form of the verb that agrees with them."""
    return f"{names(methods)} {verb(methods, singular, plural)}"


def verb(subjects: Sequence[object], singular: str, plural: str) -> str:
    return singular if len(subjects) == 1 else plural


def variable(shown: Variable) -> str:
    name = symbol(shown.name)
    return f"gate {name}" if shown.gate else labelled(name, shown.unit)
