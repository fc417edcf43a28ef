"""Every form of every function gives the same values, and those are the right ones."""

import ctypes
import itertools
import shutil
import subprocess
from functools import cache

import mpmath
import numpy as np
import pytest
from latex2mathml.converter import convert
from scipy.special import cython_special
from sympy import Function, Symbol, symbols

from layouts.components import latex
from solvers.engine.compiling import bessel
from solvers.engine.evaluation import Formulas
from solvers.formats import ode
from solvers.formats.ode.numeric import Evaluator
from solvers.formats.source import Source
from solvers.functions import FUNCTIONS
from solvers.functions.lookup import Table
from solvers.steppers.c import C
from solvers.steppers.formulas import Body, Output, Vocabulary
from solvers.steppers.names import Identifiers
from solvers.steppers.python import Python
from solvers.steppers.tables import table_function, table_values
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.derivatives import Derivative
from solvers.symbolic.functions import exp, lookup
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.symbolic.printing import plain
from solvers.symbolic.switches import switches_in
from solvers.system.equations import Equations
from tests.ode import xppaut

NAMES = x, y, z = symbols("x y z")
KNOTS = np.array([1.0, 3.0, -2.0, 0.5, 4.0])
TABLES = (Table(KNOTS, -1, 1), Table(KNOTS, -1, 1, is_stepped=True))
CALLS = {name: Function(name)(*NAMES[: entry.arity]) for name, entry in FUNCTIONS.items()}
CALLS["bernoulli_given_exp"] = Function("bernoulli_given_exp")(x, exp(x))
CALLS |= {"table": lookup(0, x), "stepped table": lookup(1, x)}
every_call = pytest.mark.parametrize("name", CALLS)


def grid(values):
    """[name, point], with every pair of the values for x and y."""
    return np.array([(p, q, 7.0) for p, q in itertools.product(values, values)]).T


# With ties, whole numbers, and the tables' knots and ends.
ORDINARY = [0.0, 1e-9, 0.25, 0.5, 1, 2, 2.5, 3, 30, -0.25, -0.5, -1, -1.25, -1.5, -2, -7]
POINTS = grid([*ORDINARY, -0.0, 700, -700, 1e300, -1e300, np.inf, -np.inf, np.nan])
# Away from any jump, corner or pole.
SMOOTH = np.array(
    [[0.13, 0.71, 7], [0.83, -0.37, 7], [-0.61, 2.3, 7], [2.7, 1.2, 7], [-1.9, 3, 7]]
).T


def in_numpy(formula, points):
    values = dict(zip(NAMES, points, strict=True))
    return Evaluator(values.get, {}, TABLES)(formula) + np.zeros(points.shape[1])


def assert_same(found, expected, rtol=1e-13):
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-300, equal_nan=True)


def remainder(p, q):
    rest = p - q * int(p / q)
    return rest + q if rest < 0 else rest


def table(p, is_stepped=False):
    place = (p + 1) * 2
    knot = min(max(int(place), 0), 3)
    if is_stepped and -1 < place < 4:
        return KNOTS[knot]
    return KNOTS[knot] + (place - knot) * (KNOTS[knot + 1] - KNOTS[knot])


# Where mpmath has no function of the same name and meaning.
TRUTHS = {
    "bernoulli": lambda u: u / mpmath.expm1(u) if u else 1,
    "bernoulli_given_exp": lambda u: u / mpmath.expm1(u) if u else 1,
    "frozen": lambda p: p,
    "capped": lambda p: p,
    "choose": lambda test, yes, no: yes if test else no,
    "<": lambda p, q: p < q,
    "<=": lambda p, q: p <= q,
    ">": lambda p, q: p > q,
    ">=": lambda p, q: p >= q,
    "==": lambda p, q: p == q,
    "!=": lambda p, q: p != q,
    "&": lambda p, q: bool(p and q),
    "|": lambda p, q: bool(p or q),
    "heav": lambda p: p >= 0,
    "flr": mpmath.floor,
    "abs": abs,
    "max": max,
    "min": min,
    "mod": remainder,
    "lgamma": lambda p: mpmath.log(abs(mpmath.gamma(p))),
    "besselj": lambda n, p: mpmath.besselj(int(n), p),
    "bessely": lambda n, p: mpmath.bessely(int(n), p),
    "besseli": lambda n, p: mpmath.besseli(abs(int(n)), p),
    "table": table,
    "stepped table": lambda p: table(p, is_stepped=True),
}


def true_value(name, arguments):
    """NaN wherever the function has no finite, real value."""
    function = TRUTHS.get(name) or getattr(mpmath, name)
    try:
        with mpmath.workdps(30):
            value = complex(function(*map(mpmath.mpf, arguments)))
    except (ZeroDivisionError, ValueError):
        return np.nan
    return value.real if value.imag == 0 and np.isfinite(value.real) else np.nan


@every_call
def test_the_value_is_the_true_one(name):
    values = [0, 1, 2.5, -1] if name == "bessely" else ORDINARY  # which mpmath is slow at
    points = grid(values)
    used = points[: len(CALLS[name].free_symbols)]
    truth = cache(true_value)
    expected = np.array([truth(name, tuple(arguments)) for arguments in used.T])
    found = in_numpy(CALLS[name], points)
    is_normal = ~(np.abs(expected) < 1e-280) | (expected == 0)  # SciPy rounds the tiniest to 0
    assert_same(np.where(np.isfinite(found), found, np.nan)[is_normal], expected[is_normal], 1e-12)


@pytest.fixture(scope="module")
def compiled():
    equations = Equations({"v": x}, {"x": 1, "y": 1, "z": 1}, tables=TABLES)
    formulas = Formulas(equations, CALLS.values())
    values = formulas(np.zeros(POINTS.shape[1]), np.zeros((1, 1)), POINTS)
    return dict(zip(CALLS, values, strict=True))


@every_call
def test_compiled_code_agrees(compiled, name):
    assert_same(compiled[name], in_numpy(CALLS[name], POINTS))


@pytest.mark.parametrize("name", ["jv", "yv", "iv"])
def test_scipy_still_exports_its_bessel_functions_as_we_call_them(name):
    capsule = cython_special.__pyx_capi__.get(bessel.exported_name(name))
    assert f'"{bessel.SIGNATURE}"' in repr(capsule), (
        f"SciPy has renamed or changed its compiled {name}. Update engine/compiling/bessel.py."
    )


def exported(language):
    """The calls that the language has, and the source of `evaluate(at)`, which puts them in F."""
    names = [name for name in CALLS if name in language.calls or name not in FUNCTIONS]
    names.append("frozen")
    vocabulary = Vocabulary(
        language,
        Identifiers(language.is_reserved),
        {symbol.name: symbol.name for symbol in NAMES},
        {symbol: i for i, symbol in enumerate(NAMES)},
        Definitions(),
        None,
    )
    body = Body(vocabulary, [Output(f"F[{i}]", CALLS[name]) for i, name in enumerate(names)])
    arrays = [line for i, t in enumerate(TABLES) for line in table_values(i, t, language)]
    functions = [table_function(i, t, language) for i, t in enumerate(TABLES)]
    functions.append(language.function("evaluate", ["at"], "All calls.", body.lines))
    code = "\n".join([*arrays, *language.helpers_for("\n".join(functions)), *functions])
    return names, f"{language.opening([], code)}\n{code}\n"


def assert_all_agree(names, results):
    missing = CALLS.keys() - names
    assert missing == {"besselj", "bessely", "besseli", "bernoulli_given_exp"}
    for name, found in zip(names, results.T, strict=True):
        expected = in_numpy(CALLS[name], POINTS)
        if name == "power":  # NumPy takes a lone power ½ as a root, which is NaN at −∞
            found = np.where((POINTS[0] == -np.inf) & (POINTS[1] == 0.5), np.inf, found)
        np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-300, err_msg=name)


def test_python_agrees():
    names, source = exported(Python())
    results = np.empty((POINTS.shape[1], len(names)))
    program = {}
    exec(source, program)
    with np.errstate(all="ignore"):
        for point, out in zip(POINTS.T, results, strict=True):
            program["F"] = out
            program["evaluate"](point)
    assert_all_agree(names, results)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c_agrees(tmp_path):
    names, source = exported(C())
    entry = "void run(const double *at, double *out) { F = out; evaluate(at); }"
    command = ["cc", "-std=c99", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "f.so", "-lm"]
    subprocess.run(command, input=f"static double *F;\n{source}{entry}", text=True, check=True)
    run = ctypes.CDLL(str(tmp_path / "f.so")).run
    results = np.empty((POINTS.shape[1], len(names)))
    for point, out in zip(POINTS.T.copy(), results, strict=True):
        run(point.ctypes, out.ctypes)
    assert_all_agree(names, results)


def enclosure(formula, low, high):
    ranges = {name: Interval(*ends) for name, *ends in zip(NAMES, low, high, strict=True)}
    return Enclosure(Definitions(), ranges, TABLES)(formula)


@every_call
def test_the_enclosure_of_a_point_is_its_value(name):
    """A bound that stayed wide would keep the true solution from finding a switch."""
    expected = in_numpy(CALLS[name], SMOOTH)
    is_defined = np.isfinite(expected)
    if name == "power":  # the bound does not follow the sign of a negative base
        is_defined &= SMOOTH[0] > 0
    for end in enclosure(CALLS[name], SMOOTH, SMOOTH):
        assert_same(end[is_defined], expected[is_defined])


@every_call
def test_the_slope_is_that_of_the_values(name):
    for variable, step in zip(NAMES, 1e-5 * np.eye(3)[:, :, None], strict=True):
        ahead = in_numpy(CALLS[name], SMOOTH + step)
        behind = in_numpy(CALLS[name], SMOOTH - step)
        is_defined = np.isfinite(ahead + behind)
        slope = in_numpy(Derivative(variable, Definitions()).of(CALLS[name]), SMOOTH)
        expected = (ahead - behind) / 2e-5
        np.testing.assert_allclose(slope[is_defined], expected[is_defined], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", [name for name in CALLS if not name.startswith("bessel")])
def test_every_jump_and_corner_has_a_switch(name):
    """They show as spikes in the second difference along x. A Bessel function's x is its order."""
    along = np.linspace(-2.0003, 2, 4001)
    points = np.array([along, np.full_like(along, 0.7), np.full_like(along, 7)])
    values = in_numpy(CALLS[name], points)
    with np.errstate(all="ignore"):
        bends = np.abs(np.diff(values, 2))
        around = np.maximum(np.roll(bends, 3), np.roll(bends, -3))
        has_pole = name in ("tan", "lgamma")
        is_break = (bends > 1e-4) & (bends > 100 * around) & (not has_pole)
    has_switch = np.zeros_like(is_break)
    for switch in switches_in([CALLS[name]], {x}, set(), Definitions(), TABLES):
        level = in_numpy(switch.level, points)
        has_switch |= level[2:] != level[:-2]
    assert has_switch[is_break].all()


@pytest.mark.parametrize("name", ["log", "ln", "log10", "sqrt", "power", "asin", "acos"])
def test_the_domain_is_where_the_value_is_finite(name):
    points = grid(ORDINARY)
    entry = FUNCTIONS[name]
    is_undefined = [bool(entry.undefined(*map(Interval.at, p[: entry.arity]))) for p in points.T]
    assert is_undefined == list(~np.isfinite(in_numpy(CALLS[name], points)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_printed_form_reads_back(name):
    rate = ode.read(Source(f"v'={plain(CALLS[name])}\npar x=1,y=2,z=3")).equations.rates["v"]
    assert_same(in_numpy(rate, SMOOTH), in_numpy(CALLS[name], SMOOTH))


@every_call
def test_the_latex_shows_each_argument(name):
    mathml = convert(latex.expression(CALLS[name]))
    assert "\\" not in mathml
    assert all(f"<mi>{symbol}</mi>" in mathml for symbol in CALLS[name].atoms(Symbol))


@xppaut.needed
def test_xppaut_agrees(tmp_path):
    """x and y run through a grid as t counts up. XPPAUT prints single precision."""
    values = [0.0, 0.25, 0.5, 1, 2.5, 3, -0.25, -1, -1.25, -1.5, -7]
    points = grid(values)
    files = {"line": ("5", KNOTS), "steps": ("i5", KNOTS)}
    lines = ["v'=0", "par z=7", "x=xs(t)", "y=ys(t)"]
    for name, (count, knots) in files.items():
        (tmp_path / name).write_text("\n".join(map(str, [count, -1, 1, *knots, ""])))
        lines.append(f"table {name} {name}")
    last = points.shape[1] - 1
    for name, row in zip(("xs", "ys"), points, strict=False):
        (tmp_path / name).write_text("\n".join(map(str, [last + 1, 0, last, *row, ""])))
        lines.append(f"table {name} {name}")
    texts = {name: plain(CALLS[name]).replace(" ", "") for name in FUNCTIONS}
    texts |= {"table": "line(x)", "stepped table": "steps(x)"}
    del texts["bernoulli"], texts["bernoulli_given_exp"]  # XPPAUT makes their 0/0 a 0
    del texts["ceil"]  # which XPPAUT 6.11 refuses
    del texts["besseli"]  # which comes out as 0 in that version
    # A value that is not finite would end its run.
    lines += [f"aux a{i}=if(abs({f})<1e30)then({f})else(0)" for i, f in enumerate(texts.values())]
    output = xppaut.output(tmp_path, "\n".join(lines), f"total={last},dt=1,meth=euler")
    for name, theirs in zip(texts, output.T[2:], strict=True):
        ours = in_numpy(CALLS[name], points)
        is_compared = np.isfinite(ours)
        np.testing.assert_allclose(
            theirs[is_compared], ours[is_compared], rtol=1e-5, atol=1e-7, err_msg=name
        )
