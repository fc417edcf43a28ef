"""Python with NumPy. Every value is a float64, which overflows and divides by 0 without raising."""

import builtins
import keyword
from collections.abc import Sequence

from solvers.steppers.language import (
    WIDTH,
    Language,
    Lines,
    indented,
    words_in,
    wrapped,
    wrapped_formula,
)
from solvers.symbolic.functions import FASTEST_RATE

_SAME = ("exp", "log", "log10", "sqrt", "ceil", "power", "sin", "cos", "tan", "sinh", "cosh")
_LIBRARY = {
    **{name: name for name in (*_SAME, "tanh")},
    **{name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2")},
    **{"ln": "log", "abs": "fabs", "flr": "floor"},
}
_FROM_NUMPY = {*_LIBRARY.values(), "expm1", "float64", "fmod", "inf", "pi", "sinc"}
_TAKEN = {*keyword.kwlist, *dir(builtins), *_FROM_NUMPY, "math", "np", "sys"}

_HELPERS = {
    "bernoulli": '''
def bernoulli(u):
    """u / (exp(u) - 1), with no loss of digits at or near 0."""
    return u / expm1(u) if u != 0 else float64(1)
''',
    "capped": f'''
def capped(rate):
    """Keeps a rate finite, so that the steady state survives an overflow."""
    return np.copysign({FASTEST_RATE}, rate) if abs(rate) > {FASTEST_RATE} else float64(rate)
''',
    "choose": """
def choose(condition, yes, no):
    return float64(yes if abs(condition) > 0 else no)
""",
    "differ": """
def differ(x, y):
    return float64(x < y or x > y)
""",
    "both": """
def both(x, y):
    return float64(abs(x) > 0 and abs(y) > 0)
""",
    "either": """
def either(x, y):
    return float64(abs(x) > 0 or abs(y) > 0)
""",
    "heav": """
def heav(x):
    return float64(x >= 0)
""",
    "sign": """
def sign(x):
    return float64(x > 0) - float64(x < 0)
""",
    "larger": """
def larger(x, y):
    return float64(x if x > y else y)
""",
    "smaller": """
def smaller(x, y):
    return float64(x if x < y else y)
""",
    "mod": '''
def mod(x, y):
    """As in XPPAUT."""
    rest = fmod(x, y)
    return rest + y if rest < 0 else rest
''',
    "erf": """
def erf(x):
    return float64(math.erf(x))
""",
    "erfc": """
def erfc(x):
    return float64(math.erfc(x))
""",
    "lgamma": """
def lgamma(x):
    try:
        return float64(math.lgamma(x))
    except (ValueError, OverflowError):
        return float64(inf)
""",
    "in_steps": '''
def in_steps(time):
    """A time in steps, made whole where only rounding keeps it from being so."""
    steps = min(max(time / dt, -1e300), 1e300)
    return float(round(steps)) if abs(steps - round(steps)) <= 1e-13 * abs(steps) else steps
''',
    "clip": """
def clip(x, low, high):
    return min(max(x, low), high)
""",
    "exact": '''
def exact(x, a, b, tau):
    """The solution of x' = a x + b after a time tau."""
    z = a * tau
    if abs(z) < 0.35:
        return x + tau * (a * x + b) * (expm1(z) / z if z != 0 else 1)
    steady = -b / a  # this form keeps a gate within [0, 1] to the last bit
    return steady + exp(z) * (x - steady)
''',
    "move_together": '''
def move_together(dt):
    """state += dt phi(dt J) F, by phi's series for a part of the step, which is then doubled."""
    matrix, rates = J * SCALE / SCALE[:, None], F / SCALE
    norm = dt * np.abs(matrix).sum(axis=1).max()
    halvings = math.ceil(math.log2(norm / 0.25)) if 0.25 < norm < 1e300 else 0
    tau = math.ldexp(dt, -halvings)
    move, change = tau * rates, tau * matrix  # change becomes exp(tau J) - 1
    for term in range(10, 1, -1):
        move = tau / term * (matrix @ move) + tau * rates
        change = tau / term * (matrix @ change) + tau * matrix
    for _ in range(halvings):
        move, change = change @ move + 2 * move, change @ change + 2 * change
    state[:] += move * SCALE
''',
}

_RESETTING = '''
def crossing(levels):
    """For each event, the share of the move from these levels at which it came, or 2."""
    shares = np.full(EVENTS, 2.0)
    for e, (was, now, way) in enumerate(zip(levels, LEVEL, DIRECTION)):
        if IS_LEVEL[e] and way*was >= 0 and (INTERPOLATES or way*now >= 0):
            shares[e] = 0
        elif (way >= 0 and was < 0 <= now) or (way <= 0 and was > 0 >= now):
            shares[e] = was/(was - now) if np.isfinite(was - now) else 1
    return shares


def fire(due, t, stimulus):
    """Fire these events, and any that they set off. Returns the levels to go on from."""
    conditions(state, t*LATE, stimulus)
    unjumped, done = LEVEL.copy(), due
    while due.any():
        levels = LEVEL.copy()
        for e in np.flatnonzero(due):
            jump(e, float64(t*LATE), stimulus)
        conditions(state, t*LATE, stimulus)
        due = (crossing(levels) <= 1) & ~done
        done = done | due
    restart()
    # An event that has not moved its own level must not fire again from just short of 0.
    return np.where(done & (LEVEL == unjumped), 0, LEVEL)


def take_step(k):
    """From k dt to (k + 1) dt. After a reset within the step, the rest of it is taken anew."""
    stimulus, end, left = STIMULUS, float64((k + 1)*dt), dt
    if k == 0:
        conditions(state, float64(0), stimulus)
    levels, count = LEVEL.copy(), 0
    while left > 0:
        before, count = state.copy(), count + 1
        advance(float64((k + 0.5)*dt) if count == 1 else end - left/2, left, stimulus)
        conditions(state, end*LATE, stimulus)
        shares = crossing(levels)
        if shares.min() > 1:
            break
        share = shares.min() if INTERPOLATES and count < MOST_IN_A_STEP else 1
        due = shares <= share + TOGETHER
        share = min(share + OVERSHOOT, 1) if share > 0 else 0
        if share < 1:
            state[:] = before + share*(state - before) if share > 0 else before
        left *= 1 - share
        levels = fire(due, end - left, stimulus)
'''

_MAIN = """
def main():
    np.seterr(all="ignore")  # a rate may overflow, or a branch that is not taken be undefined
    steps = max(1, math.ceil(duration / dt * (1 - 1e-12)))
    print(*COLUMNS, sep=",")
    for k in range(steps + 1):
        if k > 0:
            take_step(k - 1)
        if not np.isfinite(state).all():
            sys.exit(f"The state is not finite at t = {k * dt:g}. Try a smaller step.")
        print(k * dt, *state.tolist(), sep=",")


if __name__ == "__main__":
    main()
"""


def _bracketed(opening: str, text: str, closing: str) -> Lines:
    if len(line := opening + text + closing) <= WIDTH:
        return [line]
    return [opening, *indented(wrapped_formula(text)), closing]


class Python(Language):
    title, suffix = "Python", ".py"
    usage = ("python stepper.py > trace.csv",)
    remark, end, either, infinity, gap = "#", "", "or", "inf", "\n\n\n"
    library, helpers, main, resetting = _LIBRARY, _HELPERS, _MAIN, _RESETTING

    def owns(self, name: str) -> bool:
        return name in _TAKEN

    def opening(self, about: Lines, code: str) -> str:
        text = "\n".join(about)
        lines = [f'"""{text}\n"""', "", "import math", "import sys", "", "import numpy as np"]
        if used := ", ".join(sorted(words_in(code) & _FROM_NUMPY)):
            line = f"from numpy import {used}"
            lines += [line] if len(line) <= WIDTH else _bracketed("from numpy import (", used, ")")
        return "\n".join(lines)

    def real(self, text: str) -> str:
        return f"float64({text})"

    def raised(self, base: str, exponent: int) -> tuple[str, bool]:
        return f"{base}**{exponent}", False

    def constant(self, name: str, value: str) -> Lines:
        return [f"{name} = {value}"]

    def index(self, name: str) -> str:
        return f"int({name})"

    def size(self, count: int, name: str = "SIZE") -> Lines:
        return [f"{name} = {count}"]

    def table(self, name: str, kind: str, entries: Sequence[str]) -> Lines:
        opening, closing = ("np.array([", "])") if kind == "numbers" else ("[", "]")
        return _bracketed(f"{name} = {opening}", ", ".join(entries), closing)

    def start(self, entries: Sequence[tuple[str, str]]) -> Lines:
        return ["START = [", *indented([f"{value},  # {note}" for value, note in entries]), "]"]

    def started(self, name: str) -> Lines:
        return [f"{name} = np.array(START, dtype=float)"]

    def zeros(self, name: str, dimensions: int = 1, size: str = "SIZE") -> Lines:
        return [f"{name} = np.zeros({size if dimensions == 1 else f'({size}, {size})'})"]

    def let(self, name: str, value: str) -> Lines:
        return self.assign(name, value)

    def assign(self, target: str, value: str) -> Lines:
        line = f"{target} = {value}"
        return [line] if len(line) <= WIDTH else _bracketed(f"{target} = (", value, ")")

    def when(self, condition: str, body: Lines) -> Lines:
        return [f"if {condition}:", *indented(body)]

    def for_range(self, first: int, stop: int, body: Lines) -> Lines:
        return [f"for i in range({f'{first}, ' if first else ''}{stop}):", *indented(body)]

    def for_listed(self, table: str, count: int, body: Lines) -> Lines:
        return [f"for i in {table}:", *indented(body)]

    def function(
        self, name: str, arguments: Sequence[str], about: str, body: Lines, result: str = ""
    ) -> str:
        lines = [*wrapped(f'"""{about}"""'), *body, *[f"return {result}"] * bool(result)]
        return "\n".join([f"def {name}({', '.join(arguments)}):", *indented(lines)])
