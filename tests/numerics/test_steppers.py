"""A stand-alone program repeats `simulate`, whatever the model, the method and the names."""

import contextlib
import io
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from sympy import Symbol

import solvers
from solvers import Pulse, PulseTrain, Ramp, Sine, StabilityFunction, stepper_source
from solvers.core.checks import InputError
from solvers.formats.loading import draft_model
from solvers.symbolic.functions import BUILT_IN, TIME, exp, lookup
from solvers.system.extras import Event, Table
from solvers.system.model import Experiment, Parameter, Variable, define_model
from tests.numerics import test_resets

HH = "hodgkin-huxley"
BRIEF = {"duration": 12, "stimulus": Pulse(10, 1.03, 9.77)}
CASES = Path(__file__).parents[1] / "trust" / "cases"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]


@pytest.fixture(params=["python", "c"])
def language(request):
    if request.param == "c" and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    return request.param


def launched(source, language, folder):
    command = [sys.executable, "-I", "-c", source]
    if language == "c":
        command = [str(folder / "stepper")]
        compiler = ["cc", *STRICT, "-x", "c", "-", "-o", *command, "-lm"]
        subprocess.run(compiler, input=source, text=True, check=True)
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def printed(source, language, folder):
    if language == "c":
        done = launched(source, language, folder)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout
    # In this process, since importing NumPy again would take most of the time.
    with contextlib.redirect_stdout(io.StringIO()) as out, np.errstate():
        exec(source, {"__name__": "__main__"})
    return out.getvalue()


@pytest.fixture
def repeats(language, tmp_path):
    def check(model, method, h, **options):
        source = stepper_source(model, method, h, language, **options)
        assert source.isascii()
        header, *rows = printed(source, language, tmp_path).splitlines()
        table = np.loadtxt(rows, delimiter=",", ndmin=2)
        run = solvers.simulate(model, method, h, **options)
        assert table[:, 0].tolist() == run.t.tolist()
        for column, name in zip(table.T[1:], run.model.names, strict=True):
            assert np.abs(column - run[name]).max() <= 1e-9 * np.abs(run[name]).max(), name
        return header, source

    return check


@cache
def model_of(text):
    """Without the guesses at ranges, which take time."""
    return draft_model(text, "A title")


@pytest.mark.parametrize("method", solvers.METHODS)
def test_every_method(repeats, method):
    assert repeats(HH, method, 0.02, **BRIEF)[0] == "t,V,n,m,h"


@pytest.mark.parametrize(
    "method",
    ["extrapolated-strang", "neuron-default", "neuron-second-order", "exponential-rosenbrock"],
)
def test_a_model_that_is_not_conditionally_linear(repeats, method):
    repeats("wang-buzsaki", method, 0.01, **BRIEF)


PADE = StabilityFunction((12, 6, 1), (12, -6, 1))
BUILT = [
    solvers.symmetric_composition(PADE, "backward-euler"),
    solvers.composition("trapezoid", PADE, reverse=True),
    solvers.hybrid("strang", [["V", "m"]]),
    solvers.hybrid("rk4", [["V", "h"], ["n"]]),
]


@pytest.mark.parametrize("method", BUILT)
def test_methods_that_a_user_builds(repeats, method):
    repeats(HH, method, 0.02, **BRIEF)


# The input is in the block whose a and b Strang carries over from the step before.
DRIVEN = "x'=y-x\ny'=iapp-x-y/3\nz'=x*sin(t)-z\nw'=z-w\npar iapp=0.2\ninit x=1"


@pytest.mark.parametrize(
    "stimulus",
    [
        Pulse(2, 0.3, 0.34),
        PulseTrain(2, -0.47, 4.21, period=0.73, width=0.26),
        PulseTrain(2, 0.3, 4.2, period=0.6, width=0.3),
        PulseTrain(2, 0, 9, period=0.03, width=0.01),
        Ramp(2, 0.57, 3.33),
        Sine(2, 0.57, 4.44, period=1.3),
    ],
)
def test_stimuli_and_time(repeats, stimulus):
    repeats(model_of(DRIVEN), "strang", 0.1, duration=4.95, stimulus=stimulus)
    if isinstance(stimulus, PulseTrain):
        steady = model_of(DRIVEN.replace("*sin(t)", ""))
        repeats(steady, "strang", 0.1, duration=4.95, stimulus=stimulus)


@pytest.mark.parametrize("method", ["strang", "extrapolated-strang", "neuron-second-order"])
def test_a_step_takes_one_evaluation_of_each_group(method):
    program = {"__name__": "stepper"}
    calls = []
    exec(stepper_source("wang-buzsaki" if "-" in method else HH, method, 0.1), program)
    for name in ("evaluate_1", "evaluate_2"):
        program[name] = lambda *given, f=program[name]: calls.append(f(*given))
    for k in range(10):
        program["take_step"](k)
    assert len(calls) == 2 * 10 + 1


def test_options_and_an_edited_parameter(repeats, language, tmp_path):
    options = {"duration": 0.3, "initial": {"V": -40, "n": 0.3, "m": 0.1, "h": 0.6}}  # 0/0 there
    _, source = repeats(HH, "strang", 0.1, parameters={"g_K": 31.25}, **options)
    usual = stepper_source(HH, "strang", 0.1, language, **options)
    assert source.replace("31.25", "36.0") == usual
    assert all(f"{name} = " in source for name in ("g_Na", "alpha_m", "beta_h"))


def every_function():
    calls = [
        f"{name}(u)" if count == 1 else f"{name}(u,-0.3)+{name}(0.7,u+0.001)"
        for name, count in BUILT_IN.items()
        if not name.startswith("bessel") and name not in ("ln", "log", "log10", "sqrt")
    ]
    calls += [f"{name}(u+1)" for name in ("ln", "log", "log10", "sqrt")]
    calls += [f"(u{sign}0.25)" for sign in ("<", "<=", ">", ">=", "==", "!=")]
    calls += ["(u>0)&(u<0.5)", "(u>0)|zero", "heav(zero)", "sign(zero)", "(u+1)^1.5", "2^u"]
    calls += ["(u>0)/((u>-2)+(u>-3))", "1/3", "-u^2", "(-u)^3/(u+2)^2", "zero/(exp(zero)-1+1)"]
    calls += [
        "if(zero>0)then(bad)else(u)",
        "if(zero)then(lgamma(zero)+mod(u,zero)+(u-2)^0.5+exp(1e5*u*u)^2+1/(zero>1))else(1)",
        "if(sqrt(u-2))then(1)else(2)+(sqrt(u-2)!=1)+sign(sqrt(u-2))+max(sqrt(u-2),1)",
    ]
    lines = [f"x{i}'={call}" for i, call in enumerate(calls)]
    return "\n".join(["u'=1", "init u=-0.87", "par zero=0", "bad=1/zero+ln(zero)", *lines])


def test_every_function(repeats):
    repeats(model_of(every_function()), "exponential-euler", 0.1, duration=1.7)


def test_a_rate_that_overflows(repeats):
    model = model_of("v'=1\nw'=(0.3-w)/exp(-1000*v)\ninit v=0.5")
    for method in ("exponential-euler", "si-euler"):
        repeats(model, method, 0.1, duration=1)


@pytest.mark.parametrize("name", ["coth-rate", "ghk-expanded", "markov", "zero-tau"])
def test_files(repeats, name):
    model = model_of((CASES / f"{name}.ode").read_text())
    repeats(model, "exponential-midpoint", 0.01, duration=2)


WORDS = (
    "lambda int np exp h dt y0 y1 main M_PI A B state at k i print printf NAN lambda_ _Bool pi "
    "float64 part1 stimulus exact EOF SIZE x[1] x.1 x_1 X_1 α alpha 電位 1st None j0 gamma"
)
AWKWARD = [*WORDS.split(), 'a"\n*/ BAD()', "a,b", "q" * 90, "q" * 91]


@pytest.mark.parametrize("kind", ["variables", "parameters", "definitions"])
def test_any_names(repeats, kind):
    symbols = list(map(Symbol, AWKWARD))
    v = Symbol("v")
    total = sum(x / (n + 1) for n, x in enumerate(symbols))
    rates = {Variable("v", 1, (0, 1)): exp(-total) - v}
    parameters = []
    definitions = {}
    if kind == "variables":
        rates |= {Variable(x.name, n / 99, (0, 1)): v - x for n, x in enumerate(symbols)}
    elif kind == "parameters":
        parameters = [Parameter(x, n / 99, "*/\nBAD()") for n, x in enumerate(AWKWARD)]
    else:
        definitions = {x: exp(-v * (n + 1)) for n, x in enumerate(symbols)}
    experiment = Experiment("v", ("v", "v"), 9, 8, 1, 0.1, time_unit="\nBAD()")
    model = define_model('"""\nBAD()', "BAD()", rates, parameters, experiment, definitions, "BAD()")
    method = replace(solvers.get_method("exponential-euler"), name="\nBAD()", title="BAD()")
    header, source = repeats(model, method, 0.1)
    assert "BAD(" not in source
    assert len(set(header.split(","))) == len(rates) + 1
    assert kind != "variables" or header.startswith("t,v,lambda,int,np,exp,h,")


@pytest.mark.parametrize(
    ("model", "method", "resets"),
    [
        ("izhikevich", "rk4", "end"),
        ("izhikevich", "extrapolated-strang", "interpolated"),
        ("adaptive-exponential", "neuron-second-order", "end"),
        ("adaptive-exponential", "exponential-rosenbrock", "interpolated"),
    ],
)
def test_both_kinds_of_reset(repeats, model, method, resets):
    cell = solvers.get_model(model)
    options = {"stimulus": Pulse(2 * cell.usual_current, 1.03, 30), "duration": 35}
    repeats(model, method, 0.1, resets=resets, initial={cell.watch: cell.threshold + 1}, **options)


@pytest.mark.parametrize("resets", ["end", "interpolated"])
def test_events_that_crowd_and_set_one_another_off(repeats, resets):
    v, w, n = map(Symbol, "vwn")
    events = (
        Event(v - 1, 1, (("v", v - 1), ("w", w + v))),
        Event(w - 2.5, 1, (("w", w / 9),)),
        Event(TIME**2 - 2, 0, (("n", n + TIME),)),
    )
    model = test_resets.model_of({"v": 2 * TIME**3 - v, "w": -w / 9, "n": 0}, 3.6, events=events)
    repeats(model, "strang", 0.3, resets=resets)


def test_tables(repeats):
    values = np.sin(np.arange(50.0))
    tables = (Table(values, -1, 1), Table(values, 0, 1), Table(values, 0.2, 1.6, True))
    rates = {"v": lookup(0, 2 * TIME - 2), "w": lookup(2, TIME) - lookup(0, Symbol("w"))}
    repeats(test_resets.model_of(rates, 2, tables=tables), "exponential-euler", 0.05)


def test_size_grows_in_proportion(language):
    def size(levels):
        lines = [f"f{n + 1}(u)=sin(f{n}(u))+cos(f{n}(u))*u" for n in range(levels)]
        model = model_of("\n".join(["f0(u)=u*u", *lines, f"x'=f{levels}(x/2)"]))
        return len(stepper_source(model, "exponential-rosenbrock", 0.1, language))

    assert size(8) - size(4) < 1.5 * (size(5) - size(1))


def test_a_blow_up_stops_with_a_message(language, tmp_path):
    done = launched(stepper_source(HH, "euler", 0.5, language), language, tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("The state is not finite at t = ")
    assert np.isfinite(np.loadtxt(done.stdout.splitlines()[1:], delimiter=",")).all()


def test_refusals():
    for given, message in [
        ((HH, "strang", 0.1, "fortran"), "Unknown language"),
        ((HH, "strang", 0.1, ["c"]), "Unknown language"),
        ((test_resets.WIENER, "euler", 0.1), "has noise"),
        ((HH, "strang", 0), "greater than 0"),
        ((HH, "strung", 0.1), "Unknown method"),
        (("wang-buzsaki", "strang", 0.1), "not conditionally linear"),
        ((HH, solvers.hybrid("strang", [["W"]]), 0.1), "Unknown variable"),
        ((model_of("x'=besselj(0,x)"), "euler", 0.1, "c"), "'besselj'.* C does not have"),
    ]:
        with pytest.raises(InputError, match=message):
            stepper_source(*given)
    with pytest.raises(InputError, match="Unknown option"):
        stepper_source(HH, "strang", 0.1, length=3)


@pytest.mark.parametrize(("start", "period"), [(10, 17), (6, 7), (14, 49), (2, 3)])
def test_a_pulse_that_begins_in_the_very_middle_of_a_step(repeats, start, period):
    model = model_of(f"x'=1-heav(t-{start}-{period}*flr((t-{start})/{period})-1)\n@ total=16")
    repeats(model, "euler", 4)
    rises = np.diff(solvers.simulate(model, "euler", 4)["x"])
    assert rises[start // 4] == 4
