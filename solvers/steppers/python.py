"""Python with NumPy. Every value is a float64, which overflows and divides by 0 without raising."""

import builtins
import keyword
from collections.abc import Sequence

from solvers.functions import FUNCTIONS
from solvers.steppers.language import (
    WIDTH,
    Language,
    Lines,
    Power,
    helpers_of,
    indented,
    words_in,
    wrapped,
    wrapped_formula,
)

_CALLS = {name: entry.python for name, entry in FUNCTIONS.items() if entry.python}
# What a program may import from NumPy: the functions of formulas, and what the helpers use.
_FROM_NUMPY = {code.name for code in _CALLS.values() if not code.helper and not code.is_operator}
_FROM_NUMPY |= {"expm1", "float64", "fmod", "inf", "pi", "sinc"}
# The names that a model's own must avoid.
_TAKEN = {*keyword.kwlist, *dir(builtins), *_FROM_NUMPY, "math", "np", "sys"}

_HELPERS = {
    **helpers_of(_CALLS),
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
        share = shares.min() if INTERPOLATES and count < MAX_EVENTS_PER_STEP else 1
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
    """The text between these brackets, on lines of its own if it is long."""
    line = opening + text + closing
    if len(line) <= WIDTH:
        return [line]
    return [opening, *indented(wrapped_formula(text)), closing]


def _bracketed_if_long(start: str, text: str) -> Lines:
    if len(start + text) <= WIDTH:
        return [start + text]
    return _bracketed(f"{start}(", text, ")")


class Python(Language):
    title = "Python"
    suffix = ".py"
    usage = ("python stepper.py > trace.csv",)
    comment_sign = "#"
    statement_end = ""
    either = "or"
    infinity = "inf"
    gap = "\n\n\n"
    calls = _CALLS
    helpers = _HELPERS
    main = _MAIN
    resetting = _RESETTING

    def owns(self, name: str) -> bool:
        return name in _TAKEN

    def opening(self, about: Lines, code: str) -> str:
        text = "\n".join(about)
        lines = [f'"""{text}\n"""', "", "import math", "import sys", "", "import numpy as np"]
        used = ", ".join(sorted(words_in(code) & _FROM_NUMPY))
        if used:
            lines += _bracketed_if_long("from numpy import ", used)
        return "\n".join(lines)

    def real(self, text: str) -> str:
        return f"float64({text})"

    def raised(self, base: str, exponent: int) -> Power:
        return Power(f"{base}**{exponent}")

    def constant(self, name: str, value: str) -> Lines:
        return [f"{name} = {value}"]

    def index(self, name: str) -> str:
        return f"int({name})"

    def size(self, count: int, name: str = "SIZE") -> Lines:
        return [f"{name} = {count}"]

    def table(self, name: str, kind: str, entries: Sequence[str]) -> Lines:
        if kind == "numbers":
            return _bracketed(f"{name} = np.array([", ", ".join(entries), "])")
        return _bracketed(f"{name} = [", ", ".join(entries), "]")

    def start(self, entries: Sequence[tuple[str, str]]) -> Lines:
        return ["START = [", *indented([f"{value},  # {note}" for value, note in entries]), "]"]

    def started(self, name: str) -> Lines:
        return [f"{name} = np.array(START, dtype=float)"]

    def zeros(self, name: str, dimensions: int = 1, size: str = "SIZE") -> Lines:
        shape = size if dimensions == 1 else f"({size}, {size})"
        return [f"{name} = np.zeros({shape})"]

    def let(self, name: str, value: str) -> Lines:
        return self.assign(name, value)

    def assign(self, target: str, value: str) -> Lines:
        return _bracketed_if_long(f"{target} = ", value)

    def when(self, condition: str, body: Lines) -> Lines:
        return [f"if {condition}:", *indented(body)]

    def for_range(self, first: int, stop: int, body: Lines) -> Lines:
        limits = f"{first}, {stop}" if first else f"{stop}"
        return [f"for i in range({limits}):", *indented(body)]

    def for_listed(self, table: str, count: int, body: Lines) -> Lines:
        return [f"for i in {table}:", *indented(body)]

    def function(
        self, name: str, arguments: Sequence[str], about: str, body: Lines, result: str = ""
    ) -> str:
        lines = [*wrapped(f'"""{about}"""'), *body]
        if result:
            lines.append(f"return {result}")
        return "\n".join([f"def {name}({', '.join(arguments)}):", *indented(lines)])
