"""The table of functions. To add a function, define it here: nothing else needs to change.

`Entry` says what each field means. Where languages differ, the meaning is XPPAUT's. A condition is
1 or 0, and NaN fails every test. Look-up tables, which hold data, are in `lookup.py`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special
from sympy import Add, Expr, Rational, S

from solvers.functions import intervals, rules
from solvers.functions.entry import Code, Entry, Instructions, Mask, Pack, Switch
from solvers.functions.intervals import falling, rising, rising_from_zero
from solvers.functions.rules import call, chain

FUNCTIONS: dict[str, Entry] = {}

# The cap on a rate. It leaves room to multiply by a step and a state without overflow.
FASTEST_RATE = 1e280
# The Taylor series of bernoulli(u) + u/2, in powers of u².
BERNOULLI_SERIES = [
    1,
    1 / 12,
    -1 / 720,
    1 / 30240,
    -1 / 1209600,
    1 / 47900160,
    -691 / 1307674368000,
]
# Within this of 0 the closed form of bernoulli's slope loses digits, and the series does not.
_SERIES_REACH = Rational(3, 10)
# Past this exponent, one term of a sum could be lost beside the others.
_SATURATED = 12


def define(entry: Entry) -> None:
    FUNCTIONS[entry.name] = entry


def entry_of(node: Expr) -> Entry:
    """The entry of the function that this SymPy node calls."""
    return FUNCTIONS[type(node).__name__]


# Functions that no file can name: we write them into formulas ourselves


def _bernoulli(u: Any) -> Any:
    return np.where(u == 0, 1.0, u / np.expm1(u))


def _bernoulli_slope(u: Expr) -> Expr:
    powers = enumerate(BERNOULLI_SERIES[1:], start=1)
    near = Add(*(2 * n * Rational(c) * u ** (2 * n - 1) for n, c in powers)) - S.Half
    value = call("bernoulli", u)
    far = value * ((1 - value) / u - 1)
    return call("choose", call("<", call("abs", u), _SERIES_REACH), near, far)


_C_BERNOULLI = """
// u / (exp(u) - 1), with no loss of digits at or near 0.
static double bernoulli(double u) { return u != 0 ? u / expm1(u) : 1; }
"""
_PYTHON_BERNOULLI = '''
def bernoulli(u):
    """u / (exp(u) - 1), with no loss of digits at or near 0."""
    return u / expm1(u) if u != 0 else float64(1)
'''
define(
    Entry(
        "bernoulli",
        arity=1,
        value=_bernoulli,
        llvm=lambda ir, u: ir.vector_math("bernoulli", u),
        enclosure=falling(lambda u: 1 / special.exprel(u)),
        slope=chain(_bernoulli_slope),
        c=Code("bernoulli", _C_BERNOULLI),
        python=Code("bernoulli", _PYTHON_BERNOULLI),
        sampled_within=_SATURATED,
        text="(({0})/(exp({0}) - 1))",
        latex=r"\frac{{{0}}}{{\text{{exp}}({{{0}}}) - 1}}",
    )
)
# The engine's shortcut for bernoulli(u) where it already has exp(u), the second argument.
define(
    replace(
        FUNCTIONS["bernoulli"],
        name="bernoulli_given_exp",
        arity=2,
        value=lambda u, exp_u: _bernoulli(u),
        llvm=lambda ir, *both: ir.vector_math("bernoulli_given_exp", *both, always_inline=True),
        enclosure=lambda u, exp_u: FUNCTIONS["bernoulli"].enclosure(u),
        slope=lambda arguments, slopes: _bernoulli_slope(arguments[0]) * slopes[0],
        c=None,
        python=None,
    )
)

# Its argument, which the split of an equation into a x + b leaves whole.
define(
    Entry(
        "frozen",
        arity=1,
        value=lambda x: x,
        llvm=lambda ir, x: x,
        enclosure=lambda x: x,
        slope=chain(lambda x: S.One),
        c=None,  # a stepper writes the argument alone
        python=None,
        sampled_within=math.inf,
        text="({0})",
        latex=r"\left({{{0}}}\right)",
    )
)


def _capped(rate: Any) -> Any:
    return np.clip(rate, -FASTEST_RATE, FASTEST_RATE)


def _capped_llvm(ir: Instructions, rate: Pack) -> Pack:
    rate = ir.select(ir.compare(rate, ">", FASTEST_RATE), FASTEST_RATE, rate)
    return ir.select(ir.compare(rate, "<", -FASTEST_RATE), -FASTEST_RATE, rate)


def _capped_slope(arguments: Sequence[Expr], slopes: Sequence[Expr]) -> Expr:
    is_below_cap = call("<", call("abs", arguments[0]), Rational(FASTEST_RATE))
    return call("choose", is_below_cap, slopes[0], S.Zero)


_C_CAPPED = f"""
// Keeps a rate finite, so that the steady state survives an overflow.
static double capped(double rate) {{
    return fabs(rate) > {FASTEST_RATE} ? copysign({FASTEST_RATE}, rate) : rate;
}}
"""
_PYTHON_CAPPED = f'''
def capped(rate):
    """Keeps a rate finite, so that the steady state survives an overflow."""
    return np.copysign({FASTEST_RATE}, rate) if abs(rate) > {FASTEST_RATE} else float64(rate)
'''
define(
    Entry(
        "capped",
        arity=1,
        value=_capped,
        llvm=_capped_llvm,
        enclosure=rising(_capped),
        slope=_capped_slope,
        c=Code("capped", _C_CAPPED),
        python=Code("capped", _PYTHON_CAPPED),
        text="({0})",
    )
)


# Conditions


def _holds(x: Any) -> Any:
    return np.abs(x) > 0


def _holds_llvm(ir: Instructions, x: Pack) -> Mask:
    return ir.compare(x, "!=", 0)


def _one_where(ir: Instructions, mask: Mask) -> Pack:
    return ir.select(mask, 1, 0)


def _choose_slope(arguments: Sequence[Expr], slopes: Sequence[Expr]) -> Expr:
    _, yes, no = slopes
    return yes if yes == no else call("choose", arguments[0], yes, no)


def _c_helper(name: str, parameters: str, result: str) -> Code:
    typed = ", ".join(f"double {parameter}" for parameter in parameters.split(", "))
    return Code(name, f"static double {name}({typed}) {{ return {result}; }}")


def _python_helper(name: str, parameters: str, result: str) -> Code:
    return Code(name, f"def {name}({parameters}):\n    return {result}")


define(
    Entry(
        "choose",
        arity=3,
        value=lambda test, yes, no: np.where(_holds(test), yes, no),
        llvm=lambda ir, test, yes, no: ir.select(_holds_llvm(ir, test), yes, no),
        enclosure=intervals.choose,
        slope=_choose_slope,
        c=_c_helper("choose", "test, yes, no", "fabs(test) > 0 ? yes : no"),
        python=_python_helper(
            "choose", "condition, yes, no", "float64(yes if abs(condition) > 0 else no)"
        ),
        text="if({0})then({1})else({2})",
        latex=r"\left({{\text{{if}}\;{0}\;\text{{then}}\;{{{1}}}\;\text{{else}}\;{{{2}}}}}\right)",
        myokit="If",
    )
)


def _comparison(
    sign: str, value: Callable[..., Any], enclosure: intervals.Rule, latex: str, myokit: str
) -> Entry:
    return Entry(
        sign,
        arity=2,
        value=value,
        llvm=lambda ir, x, y: _one_where(ir, ir.compare(x, sign, y)),
        enclosure=enclosure,
        slope=rules.flat,
        c=Code(sign),
        python=Code(sign),
        switches=rules.jumps,
        is_exact=True,
        is_infix=True,
        latex=latex,
        myokit=myokit,
    )


COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
define(_comparison("<", np.less, intervals.less, r"\lt", "Less"))
define(_comparison("<=", np.less_equal, intervals.less_or_equal, r"\le", "LessEqual"))
define(_comparison(">", np.greater, intervals.greater, r"\gt", "More"))
define(_comparison(">=", np.greater_equal, intervals.greater_or_equal, r"\ge", "MoreEqual"))
define(_comparison("==", np.equal, intervals.equal, "=", "Equal"))
# The != of C and of Python would hold for NaN.
define(
    replace(
        _comparison("!=", lambda x, y: (x < y) | (x > y), intervals.unequal, r"\ne", "NotEqual"),
        c=_c_helper("differ", "x, y", "x < y || x > y"),
        python=_python_helper("differ", "x, y", "float64(x < y or x > y)"),
    )
)
define(
    Entry(
        "&",
        arity=2,
        value=lambda x, y: _holds(x) & _holds(y),
        llvm=lambda ir, x, y: _one_where(ir, ir.both(_holds_llvm(ir, x), _holds_llvm(ir, y))),
        enclosure=intervals.both,
        slope=rules.flat,
        c=_c_helper("both", "x, y", "fabs(x) > 0 && fabs(y) > 0"),
        python=_python_helper("both", "x, y", "float64(abs(x) > 0 and abs(y) > 0)"),
        is_exact=True,
        is_infix=True,
        latex=r"\wedge",
        myokit="And",
    )
)
define(
    Entry(
        "|",
        arity=2,
        value=lambda x, y: _holds(x) | _holds(y),
        llvm=lambda ir, x, y: _one_where(ir, ir.either(_holds_llvm(ir, x), _holds_llvm(ir, y))),
        enclosure=intervals.either,
        slope=rules.flat,
        c=_c_helper("either", "x, y", "fabs(x) > 0 || fabs(y) > 0"),
        python=_python_helper("either", "x, y", "float64(abs(x) > 0 or abs(y) > 0)"),
        is_exact=True,
        is_infix=True,
        latex=r"\vee",
        myokit="Or",
    )
)


# Functions with jumps


def _step_function(name: str, value: Callable[..., Any], **forms: Any) -> Entry:
    """The entry of a function that rises in steps, and is flat between them."""
    return Entry(
        name,
        arity=1,
        value=value,
        enclosure=rising(value),
        slope=rules.flat,
        switches=rules.jumps,
        is_exact=True,
        in_xppaut=True,
        **forms,
    )


def _sign_llvm(ir: Instructions, x: Pack) -> Pack:
    positive = _one_where(ir, ir.compare(x, ">", 0))
    negative = _one_where(ir, ir.compare(x, "<", 0))
    return ir.subtract(positive, negative)


define(
    _step_function(
        "heav",
        value=lambda x: np.float64(x >= 0),
        llvm=lambda ir, x: _one_where(ir, ir.compare(x, ">=", 0)),
        c=_c_helper("heav", "x", "x >= 0"),
        python=_python_helper("heav", "x", "float64(x >= 0)"),
        lems=("heav",),
    )
)
define(
    _step_function(
        "sign",
        value=lambda x: np.float64(x > 0) - np.float64(x < 0),
        llvm=_sign_llvm,
        c=_c_helper("sign", "x", "(x > 0) - (x < 0)"),
        python=_python_helper("sign", "x", "float64(x > 0) - float64(x < 0)"),
    )
)
define(
    _step_function(
        "flr",
        value=np.floor,
        llvm=lambda ir, x: ir.intrinsic("floor", x),
        c=Code("floor"),
        python=Code("floor"),
        myokit="Floor",
        lems=("floor",),
    )
)
define(
    _step_function(
        "ceil",
        value=np.ceil,
        llvm=lambda ir, x: ir.intrinsic("ceil", x),
        c=Code("ceil"),
        python=Code("ceil"),
        myokit="Ceil",
        lems=("ceil",),
    )
)


# Functions with corners

define(
    Entry(
        "abs",
        arity=1,
        value=np.abs,
        llvm=lambda ir, x: ir.intrinsic("fabs", x),
        enclosure=intervals.absolute,
        slope=chain(lambda x: call("sign", x)),
        c=Code("fabs"),
        python=Code("fabs"),
        switches=rules.corner_at_zero,
        is_exact=True,
        in_xppaut=True,
        myokit="Abs",
        lems=("abs",),
    )
)
define(
    Entry(
        "max",
        arity=2,
        value=lambda x, y: np.where(x > y, x, y),
        llvm=lambda ir, x, y: ir.select(ir.compare(x, ">", y), x, y),
        enclosure=rising(np.maximum),
        slope=lambda arguments, slopes: call("choose", call("<", *arguments[::-1]), *slopes),
        c=_c_helper("larger", "x, y", "x > y ? x : y"),
        python=_python_helper("larger", "x, y", "float64(x if x > y else y)"),
        switches=rules.corner_at_tie,
        is_exact=True,
        in_xppaut=True,
    )
)
define(
    Entry(
        "min",
        arity=2,
        value=lambda x, y: np.where(x < y, x, y),
        llvm=lambda ir, x, y: ir.select(ir.compare(x, "<", y), x, y),
        enclosure=rising(np.minimum),
        slope=lambda arguments, slopes: call("choose", call("<", *arguments), *slopes),
        c=_c_helper("smaller", "x, y", "x < y ? x : y"),
        python=_python_helper("smaller", "x, y", "float64(x if x < y else y)"),
        switches=rules.corner_at_tie,
        is_exact=True,
        in_xppaut=True,
    )
)


# XPPAUT's remainder, which is C's with y added if that is negative


def _mod(x: Any, y: Any) -> Any:
    rest = np.fmod(x, y)
    return np.where(rest < 0, rest + y, rest)


def _mod_llvm(ir: Instructions, x: Pack, y: Pack) -> Pack:
    rest = ir.libm("fmod", x, y)
    return ir.select(ir.compare(rest, "<", 0), ir.add(rest, y), rest)


def _mod_switches(node: Expr) -> list[Switch]:
    x, y = node.args
    if y == 0:  # it has no value at any time
        return []
    return [Switch(call("flr", x / y), node, is_jump=True)]


_C_MOD = """
// As in XPPAUT.
static double mod(double x, double y) {
    const double rest = fmod(x, y);
    return rest < 0 ? rest + y : rest;
}
"""
_PYTHON_MOD = '''
def mod(x, y):
    """As in XPPAUT."""
    rest = fmod(x, y)
    return rest + y if rest < 0 else rest
'''
define(
    Entry(
        "mod",
        arity=2,
        value=_mod,
        llvm=_mod_llvm,
        enclosure=intervals.mod,
        slope=chain(lambda x, y: S.One, lambda x, y: (call("mod", x, y) - x) / y),
        c=Code("mod", _C_MOD),
        python=Code("mod", _PYTHON_MOD),
        switches=_mod_switches,
        is_exact=True,
        in_xppaut=True,
    )
)


# Smooth functions


def _standard(name: str, value: Callable[..., Any], **forms: Any) -> Entry:
    """The entry of a function of one argument that XPPAUT, C and NumPy all have.

    Unless `forms` says otherwise, it has this name in each of them, and compiled code calls C's.
    """
    usual: dict[str, Any] = {
        "arity": 1,
        "llvm": lambda ir, *arguments: ir.libm(name, *arguments),
        "c": Code(name),
        "python": Code(name),
        "in_xppaut": True,
    }
    return Entry(name, value=value, **(usual | forms))


define(
    _standard(
        "exp",
        value=np.exp,
        llvm=lambda ir, x: ir.vector_math("exp", x),
        enclosure=rising(np.exp),
        slope=chain(lambda x: call("exp", x)),
        switches=rules.flanks,
        sampled_within=_SATURATED,
        myokit="Exp",
        lems=("exp",),
    )
)
define(
    _standard(
        "log",
        value=np.log,
        enclosure=rising_from_zero(np.log),
        slope=chain(lambda x: 1 / x),
        undefined=rules.up_to_zero,
        sampled_within=math.inf,
    )
)
define(replace(FUNCTIONS["log"], name="ln", lems=("ln", "log")))
define(
    _standard(
        "log10",
        value=np.log10,
        enclosure=rising_from_zero(np.log10),
        slope=chain(lambda x: 1 / x / Rational(math.log(10))),
        undefined=rules.up_to_zero,
        sampled_within=math.inf,
        myokit="Log10",
    )
)
define(
    _standard(
        "sqrt",
        value=np.sqrt,
        llvm=lambda ir, x: ir.intrinsic("sqrt", x),
        enclosure=rising_from_zero(np.sqrt),
        slope=chain(lambda x: 1 / (2 * call("sqrt", x))),
        undefined=rules.below_zero,
        sampled_within=math.inf,
        latex=r"\sqrt{{{0}}}",
        myokit="Sqrt",
        lems=("sqrt",),
    )
)
# For exponents that are not small whole numbers. It is printed like SymPy's own powers.
define(
    Entry(
        "power",
        arity=2,
        value=np.power,
        llvm=lambda ir, x, y: ir.libm("pow", x, y),
        enclosure=intervals.power,
        slope=chain(
            lambda x, y: y * call("power", x, y - 1),
            lambda x, y: call("power", x, y) * call("ln", x),
        ),
        c=Code("pow"),
        python=Code("power"),
        switches=rules.flanks_of_power,
        undefined=rules.bad_base,
    )
)
define(
    _standard(
        "sin",
        value=np.sin,
        enclosure=intervals.wave(np.sin, crest=np.pi / 2),
        slope=chain(lambda x: call("cos", x)),
        sampled_within=math.inf,
        myokit="Sin",
        lems=("sin",),
    )
)
define(
    _standard(
        "cos",
        value=np.cos,
        enclosure=intervals.wave(np.cos, crest=0),
        slope=chain(lambda x: -call("sin", x)),
        sampled_within=math.inf,
        myokit="Cos",
        lems=("cos",),
    )
)
define(
    _standard(
        "tan",
        value=np.tan,
        enclosure=intervals.tan,
        slope=chain(lambda x: 1 + call("tan", x) ** 2),
        sampled_within=math.inf,
        myokit="Tan",
        lems=("tan",),
    )
)
define(
    _standard(
        "asin",
        value=np.arcsin,
        enclosure=rising(np.arcsin),
        slope=chain(lambda x: 1 / call("sqrt", 1 - x**2)),
        python=Code("arcsin"),
        undefined=rules.beyond_one,
        myokit="ASin",
    )
)
define(
    _standard(
        "acos",
        value=np.arccos,
        enclosure=falling(np.arccos),
        slope=chain(lambda x: -1 / call("sqrt", 1 - x**2)),
        python=Code("arccos"),
        undefined=rules.beyond_one,
        myokit="ACos",
    )
)
define(
    _standard(
        "atan",
        value=np.arctan,
        enclosure=rising(np.arctan),
        slope=chain(lambda x: 1 / (1 + x**2)),
        python=Code("arctan"),
        myokit="ATan",
    )
)
define(
    _standard(
        "atan2",
        arity=2,
        value=np.arctan2,
        enclosure=intervals.atan2,
        slope=chain(lambda y, x: x / (y**2 + x**2), lambda y, x: -y / (y**2 + x**2)),
        python=Code("arctan2"),
    )
)
define(
    _standard(
        "sinh",
        value=np.sinh,
        enclosure=rising(np.sinh),
        slope=chain(lambda x: call("cosh", x)),
        sampled_within=_SATURATED,
        lems=("sinh",),
    )
)
define(
    _standard(
        "cosh",
        value=np.cosh,
        llvm=lambda ir, x: ir.vector_math("cosh", x),
        enclosure=lambda x: rising(np.cosh)(intervals.absolute(x)),
        slope=chain(lambda x: call("sinh", x)),
        switches=rules.flanks,
        sampled_within=_SATURATED,
        lems=("cosh",),
    )
)
define(
    _standard(
        "tanh",
        value=np.tanh,
        llvm=lambda ir, x: ir.vector_math("tanh", x),
        enclosure=rising(np.tanh),
        slope=chain(lambda x: 1 - call("tanh", x) ** 2),
        switches=rules.flanks,
        sampled_within=_SATURATED,
        lems=("tanh",),
    )
)


# Special functions

define(
    _standard(
        "erf",
        value=special.erf,
        enclosure=rising(special.erf),
        slope=chain(lambda x: Rational(2 / math.sqrt(math.pi)) * call("exp", -(x**2))),
        python=_python_helper("erf", "x", "float64(math.erf(x))"),
        switches=rules.flanks,
    )
)
define(
    _standard(
        "erfc",
        value=special.erfc,
        enclosure=falling(special.erfc),
        slope=chain(lambda x: Rational(-2 / math.sqrt(math.pi)) * call("exp", -(x**2))),
        python=_python_helper("erfc", "x", "float64(math.erfc(x))"),
        switches=rules.flanks,
    )
)
_PYTHON_LGAMMA = """
def lgamma(x):
    try:
        return float64(math.lgamma(x))
    except (ValueError, OverflowError):
        return float64(inf)
"""
define(
    _standard(
        "lgamma",
        value=lambda x: np.where(np.isinf(x), np.inf, special.gammaln(x)),  # as in C, at −∞
        enclosure=intervals.lgamma,
        slope=None,
        python=Code("lgamma", _PYTHON_LGAMMA),
    )
)


def _bessel(name: str, in_scipy: str, enclosure: intervals.Rule) -> Entry:
    """The entry of a Bessel function of an order and x. XPPAUT drops the order's fraction."""
    return Entry(
        name,
        arity=2,
        value=lambda order, x: getattr(special, in_scipy)(np.trunc(order), x),
        llvm=lambda ir, order, x: ir.bessel(in_scipy, ir.intrinsic("trunc", order), x),
        enclosure=enclosure,
        slope=None,
        c=None,
        python=None,
        in_xppaut=True,
    )


define(_bessel("besselj", "jv", intervals.bessel_j))
define(_bessel("bessely", "yv", intervals.bessel_y))
define(_bessel("besseli", "iv", intervals.bessel_i))
