"""C99, with nothing but math.h and stdio.h."""

import re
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
    wrapped_formula,
)

_CALLS = {name: entry.c for name, entry in FUNCTIONS.items() if entry.c}
_MAX_PRODUCT_POWER = 4  # m*m*m is far quicker than pow(m, 3), and gates seldom have higher powers
_ARGUMENT_TYPES = {"at": "const double *", "k": "long long "}  # any other argument is a double
_TABLE_TYPES = {"numbers": "double ", "indices": "int ", "texts": "char *"}

# The names that a model's own must avoid, as regular expressions.
# They include what the headers declare beyond C99, since a reader may leave out -std=c99.
_KEYWORDS = """alignas alignof asm auto bool break case char const constexpr continue default do
double else enum extern false float for goto if inline int long nullptr register restrict return
short signed sizeof static static_assert struct switch thread_local true typedef typeof union
typeof_unqual unsigned void volatile while linux unix i386"""
_MATH = """a?(cos|sin|tan)(h|pi)? atan2 cbrt ceil copysign drem erfc? exp(2|10|m1)? fabs fdim finite
floor fma fmax fmin fmod frexp [lt]?gamma hypot ilogb [jy][01n] ldexp l{0,2}(rint|round) modf nan
log(10|1p|2|b)? nearbyint next(after|toward|up|down) pow remainder remquo scalb(l?n)? significand
sincos sqrt trunc is(finite|inf|nan|normal|unordered|greater|less|lessgreater|greaterequal|lessequal)"""
_OTHERS = r"""fpclassify signbit signgam math_errhandling lgamma[fl]?_r INFINITY NAN HUGE MAXFLOAT
DOMAIN SING (OVER|UNDER)FLOW [PT]LOSS HUGE_VAL[FL]? MATH_ERR(NO|EXCEPT) SEEK_(SET|CUR|END|DATA|HOLE)
M_(E|LOG2E|LOG10E|LN2|LN10|PI|PI_[24]|[12]_PI|2_SQRTPI|SQRT2|SQRT1_2) BUFSIZ EOF FILE NULL
FP_(NAN|INFINITE|ZERO|(SUB)?NORMAL|ILOGB(0|NAN)|FAST_FMA[FL]?) (FILENAME|FOPEN|TMP)_MAX P_tmpdir
L_(tmpnam|ctermid) (size|ssize|off|fpos|float|double|wchar)_t va_list std(in|out|err) remove
rename(at)? tmp(file|nam|nam_r) tempnam ctermid perror open_memstream [a-z]{0,3}(printf|scanf)
(f?(get|put)(c|s|w|char)|clearerr|f(eof|error|flush|ileno|read|write))(_unlocked)? ungetc rewind
f(close|(re|d|mem)?open|opencookie|(get|set)pos|(seek|tell)o?|(try|un)?lockfile) p(open|close)
set(v|line)?buf setbuffer get(line|delim) cookie_\w+_t mem(cpy|set|move)"""
_TAKEN = re.compile(
    "|".join([*_KEYWORDS.split(), f"({'|'.join(_MATH.split())})[fl]?", *_OTHERS.split()])
)

_HELPERS = {
    "pi": "static const double pi = 3.141592653589793;",
    **helpers_of(_CALLS),
    "sinc": "static double sinc(double x) { return x != 0 ? sin(pi * x) / (pi * x) : 1; }",
    "clip": """
static double clip(double x, double low, double high) { return fmin(fmax(x, low), high); }
""",
    "in_steps": """
// A time in steps, made whole where only rounding keeps it from being so.
static double in_steps(double time) {
    const double steps = clip(time / dt, -1e300, 1e300);
    return fabs(steps - round(steps)) <= 1e-13 * fabs(steps) ? round(steps) : steps;
}
""",
    "exact": """
// The solution of x' = a x + b after a time tau.
static double exact(double x, double a, double b, double tau) {
    const double z = a * tau;
    if (fabs(z) < 0.35) return x + tau * (a * x + b) * (z != 0 ? expm1(z) / z : 1);
    const double steady = -b / a;  // this form keeps a gate within [0, 1] to the last bit
    return steady + exp(z) * (x - steady);
}
""",
    "combine": """
// x = p left x + q added, in the columns from `first` on. The last column holds a vector.
typedef double Matrix[SIZE][SIZE + 1];
static void combine(Matrix x, double p, Matrix left, double q, Matrix added, int first) {
    static Matrix result;
    for (int i = 0; i < SIZE; i++)
        for (int j = first; j <= SIZE; j++) {
            double sum = 0;
            for (int k = 0; k < SIZE; k++) sum += left[i][k] * x[k][j];
            result[i][j] = p * sum + q * added[i][j];
        }
    for (int i = 0; i < SIZE; i++)
        for (int j = first; j <= SIZE; j++) x[i][j] = result[i][j];
}
""",
    "move_together": """
// state += dt phi(dt J) F, by phi's series for a part of the step, which is then doubled.
static void move_together(double dt) {
    static Matrix given, change;  // J beside F, and exp(tau J) - 1 beside the move
    double norm = 0;
    for (int i = 0; i < SIZE; i++) {
        double sum = 0;
        for (int j = 0; j < SIZE; j++) {
            given[i][j] = J[i][j] * SCALE[j] / SCALE[i];
            sum += fabs(given[i][j]);
        }
        given[i][SIZE] = F[i] / SCALE[i];
        norm = fmax(norm, dt * sum);
    }
    const int halvings = 0.25 < norm && norm < 1e300 ? (int)ceil(log2(norm / 0.25)) : 0;
    const int first = halvings ? 0 : SIZE;
    const double tau = ldexp(dt, -halvings);
    for (int i = 0; i < SIZE; i++)
        for (int j = first; j <= SIZE; j++) change[i][j] = tau * given[i][j];
    for (int term = 10; term > 1; term--) combine(change, tau / term, given, tau, given, first);
    for (int n = 0; n < halvings; n++) combine(change, 1, change, 2, change, 0);
    for (int i = 0; i < SIZE; i++) state[i] += change[i][SIZE] * SCALE[i];
}
""",
}

_RESETTING = """
static double WAS[EVENTS];  // the levels before the last move
static int DUE[EVENTS];     // 1 for an event that is to fire, and 2 once it has

// The share of the last move at which event e came, or 2 if it did not.
static double crossing(int e) {
    const double was = WAS[e], now = LEVEL[e], way = DIRECTION[e];
    if (IS_LEVEL[e] && way*was >= 0 && (INTERPOLATES || way*now >= 0)) return 0;
    if (!((way >= 0 && was < 0 && now >= 0) || (way <= 0 && was > 0 && now <= 0))) return 2;
    return isfinite(was - now) ? was/(was - now) : 1;
}

// Fire the events that are due, and any that they set off.
static void fire(double t, double stimulus) {
    double unjumped[EVENTS];
    conditions(state, t*LATE, stimulus);
    for (int e = 0; e < EVENTS; e++) unjumped[e] = LEVEL[e];
    for (int any = 1; any;) {
        for (int e = 0; e < EVENTS; e++) {
            WAS[e] = LEVEL[e];
            if (DUE[e] == 1) jump(e, t*LATE, stimulus), DUE[e] = 2;
        }
        conditions(state, t*LATE, stimulus);
        any = 0;
        for (int e = 0; e < EVENTS; e++)
            if (!DUE[e] && crossing(e) <= 1) DUE[e] = any = 1;
    }
    // An event that has not moved its own level must not fire again from just short of 0.
    for (int e = 0; e < EVENTS; e++) WAS[e] = DUE[e] && LEVEL[e] == unjumped[e] ? 0 : LEVEL[e];
    restart();
}

// From the time k dt to (k + 1) dt. After a reset within the step, the rest of it is taken anew.
static void take_step(long long k) {
    const double stimulus = STIMULUS, end = (k + 1)*dt;
    double before[SIZE], left = dt;
    if (k == 0) conditions(state, 0, stimulus);
    for (int e = 0; e < EVENTS; e++) WAS[e] = LEVEL[e];
    for (int count = 1; left > 0; count++) {
        double share = 2;
        for (int i = 0; i < SIZE; i++) before[i] = state[i];
        advance(count == 1 ? (k + 0.5)*dt : end - left/2, left, stimulus);
        conditions(state, end*LATE, stimulus);
        for (int e = 0; e < EVENTS; e++) share = fmin(share, crossing(e));
        if (share > 1) break;
        if (!INTERPOLATES || count == MAX_EVENTS_PER_STEP) share = 1;
        for (int e = 0; e < EVENTS; e++) DUE[e] = crossing(e) <= share + TOGETHER;
        if (share > 0) share = fmin(share + OVERSHOOT, 1);
        for (int i = 0; i < SIZE && share < 1; i++)
            state[i] = share > 0 ? before[i] + share*(state[i] - before[i]) : before[i];
        left *= 1 - share;
        fire(end - left, stimulus);
    }
}
"""

_MAIN = r"""
int main(void) {
    const double steps = fmax(1, ceil(duration / dt * (1 - 1e-12)));
    for (int i = 0; i <= SIZE; i++) printf("%s%c", COLUMNS[i], i < SIZE ? ',' : '\n');
    for (long long k = 0; k <= steps; k++) {
        if (k > 0) take_step(k - 1);
        for (int i = 0; i < SIZE; i++)
            if (!isfinite(state[i])) {
                fprintf(stderr, "The state is not finite at t = %g. Try a smaller step.\n", k * dt);
                return 1;
            }
        printf("%.17g", k * dt);
        for (int i = 0; i < SIZE; i++) printf(",%.17g", state[i]);
        printf("\n");
    }
    return 0;
}
"""


def _continued(text: str) -> Lines:
    """A statement, with any lines after its first indented."""
    first, *others = wrapped_formula(text)
    return [first, *indented(others)]


def _governed(head: str, body: Lines) -> Lines:
    """An `if` or a `for` with its body, on one line if that fits."""
    if len(body) == 1 and len(f"{head} {body[0]}") <= WIDTH:
        return [f"{head} {body[0]}"]
    return [f"{head} {{", *indented(body), "}"]


class C(Language):
    title = "C"
    suffix = ".c"
    usage = ("cc -std=c99 -O2 stepper.c -o stepper -lm", "./stepper > trace.csv")
    comment_sign = "//"
    statement_end = ";"
    either = "||"
    infinity = "HUGE_VAL"
    gap = "\n\n"
    calls = _CALLS
    helpers = _HELPERS
    main = _MAIN
    resetting = _RESETTING

    def owns(self, name: str) -> bool:
        return name == "Matrix" or bool(_TAKEN.fullmatch(name))

    def opening(self, about: Lines, code: str) -> str:
        text = "\n".join(f"// {line}".rstrip() for line in about)
        return f"{text}\n\n#include <math.h>\n#include <stdio.h>"

    def real(self, text: str) -> str:
        return f"(double)({text})" if re.search("[<>=]", text) else text

    def raised(self, base: str, exponent: int) -> Power:
        if base.isidentifier() and exponent <= _MAX_PRODUCT_POWER:
            return Power("*".join([base] * exponent), is_product=True)
        if base.startswith("(") and not base.startswith("(double)"):
            base = base[1:-1]  # the call has brackets of its own
        return Power(f"pow({base}, {exponent})")

    def constant(self, name: str, value: str) -> Lines:
        return [f"static const double {name} = {value};"]

    def index(self, name: str) -> str:
        return f"(int){name}"

    def size(self, count: int, name: str = "SIZE") -> Lines:
        return [f"enum {{ {name} = {count} }};"]

    def table(self, name: str, kind: str, entries: Sequence[str]) -> Lines:
        values = ", ".join(entries)
        return _continued(f"static const {_TABLE_TYPES[kind]}{name}[] = {{{values}}};")

    def start(self, entries: Sequence[tuple[str, str]]) -> Lines:
        # A macro, since C cannot initialise one array from another.
        lines = [f"{value},  /* {note} */ \\" for value, note in entries]
        return ["#define START { \\", *indented(lines), "}"]

    def started(self, name: str) -> Lines:
        return [f"static double {name}[SIZE] = START;"]

    def zeros(self, name: str, dimensions: int = 1, size: str = "SIZE") -> Lines:
        shape = f"[{size}]" * dimensions
        return [f"static double {name}{shape};"]

    def let(self, name: str, value: str) -> Lines:
        return self.assign(f"const double {name}", value)

    def assign(self, target: str, value: str) -> Lines:
        return _continued(f"{target} = {value};")

    def when(self, condition: str, body: Lines) -> Lines:
        return _governed(f"if ({condition})", body)

    def for_range(self, first: int, stop: int, body: Lines) -> Lines:
        return _governed(f"for (int i = {first}; i < {stop}; i++)", body)

    def for_listed(self, table: str, count: int, body: Lines) -> Lines:
        return _governed(
            f"for (int j = 0; j < {count}; j++)", [f"const int i = {table}[j];", *body]
        )

    def function(
        self, name: str, arguments: Sequence[str], about: str, body: Lines, result: str = ""
    ) -> str:
        lines = [*body, f"return {result};"] if result else body
        used = words_in("\n".join(lines))
        # Without these the compiler would warn.
        unused = [f"(void){argument};" for argument in arguments if argument not in used]
        typed = [_ARGUMENT_TYPES.get(argument, "double ") + argument for argument in arguments]
        result_type = "double" if result else "void"
        head = f"static {result_type} {name}({', '.join(typed) or 'void'}) {{"
        return "\n".join([*self.comment(about), head, *indented([*unused, *lines]), "}"])
