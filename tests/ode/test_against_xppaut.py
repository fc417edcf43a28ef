import random
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers.formats import ode_text
from solvers.system import checked_problem
from solvers.truth.problems import true_states_at
from tests.ode import xppaut

FILES = Path(__file__).parent / "files"
pytestmark = [xppaut.needed, pytest.mark.filterwarnings("ignore:Line")]

FORMULAS = """-x^2 2^x^2 2**x**2 1+x<4 1<x+3 2*x>5 3>x^2 1<x<3 -x<0 1|x&0 x&0|1 1+x&0 0|x+2 x&3*4
x>1&x<3 x==2+1 x!=2 x<=2 x>=2 not(x) not(x-2)*5 not(x)^0 8/x/2 8/x*2 x-1-2 -x*3+1 if(x-2)then(2)else(3)^2
mod(-x,3) mod(5,-x) mod(-5,-x) mod(5.5,x) heav(x-2) heav(-x) sign(x-2) sign(-x) flr(-x/3) abs(-x)
log(x) ln(x) log10(x) sqrt(x) exp(-x)^2 x^.5 x^(-x) (-x)^3 exp(1)^x pi*x 1.e2*x .5E-1*x sin(x) cos(x)
tan(x) asin(x/3) acos(x/3) atan(x) atan2(1,-x) sinh(x) cosh(x) tanh(x) max(x,1) min(x,1) erf(x)
erfc(x) lgamma(x+1) besselj(1.7,x) bessely(1,x)"""


def compare_formulas(folder, formulas):
    text = "x'=1\ninit x=1.5\n" + "".join(f"aux y{i}={f}\n" for i, f in enumerate(formulas))
    theirs = xppaut.output(folder, text, "total=1,dt=0.25,meth=euler")
    run = solvers.simulate(solvers.model_from_text(text), "euler", 0.25, duration=1)
    for i, formula in enumerate(formulas):
        assert run[f"Y{i}"] == pytest.approx(theirs[:, 2 + i], rel=2e-7, abs=1e-12), formula


def test_precedence_and_built_in_functions(tmp_path):
    compare_formulas(tmp_path, FORMULAS.split())


def test_random_formulas_without_brackets(tmp_path):
    draw = random.Random(5)

    def formula():
        operators = draw.choices(["+", "-", "*", "*", "<", ">=", "&", "|", "^"], k=4)
        terms = draw.choices(["x", "2", "1.25", "cosh(x/3)", "(x+1)"], k=5)
        rest = "".join(operator + term for operator, term in zip(operators, terms[1:], strict=True))
        return draw.choice(["", "-"]) + terms[0] + rest

    compare_formulas(tmp_path, [formula() for _ in range(150)])


@pytest.mark.parametrize(
    ("name", "options"),
    [("burster", "meth=rk4,dt=0.002,nout=500"), ("paced", "meth=euler,dt=2e-7,nout=25000")],
)
def test_our_own_files(tmp_path, name, options):
    model = solvers.load_model(FILES / f"{name}.ode")
    theirs = xppaut.output(tmp_path, model.origin.text, options)[1:]
    times = np.linspace(0, model.duration, len(theirs) + 1)[1:]
    ours = true_states_at(checked_problem(model, {}), times, 10**7)
    misses = np.abs(ours - theirs[:, 1:4].T).max(axis=1) / np.ptp(ours, axis=1)
    assert misses.max() < (1e-6 if name == "burster" else 3e-3)  # a step's share of the kick


@pytest.mark.parametrize("name", solvers.MODELS)
def test_each_built_in_model_runs_in_xppaut_as_written(tmp_path, name):
    model = solvers.MODELS[name]
    truth = solvers.reference(name)
    t, watched = xppaut.output(tmp_path, ode_text(model), "meth=rk4,dt=0.002,nout=5")[:, :2].T
    rising = np.flatnonzero((watched[:-1] < model.threshold) & (watched[1:] >= model.threshold))
    if model.equations.events:  # the reset hides the crossing, and shows as a sudden fall
        rising = np.flatnonzero(np.diff(watched) < -np.ptp(watched) / 10)
    assert t[rising] + 0.005 == pytest.approx(truth.spike_times, abs=0.006)
