"""Arrays, sums, tables, events, noise and slips. Each case is also put to the real XPPAUT."""

import re

import numpy as np
import pytest

import solvers
from solvers.formats import ode
from solvers.formats.source import Source
from tests.ode import xppaut

FILES = {
    "ramp.tab": "3\n0\n2\n1\n5\n2\n",
    "steps.tab": "i3\n0\n2\n1\n5\n2\n",
    "short.tab": "3\n0\n2\n1\n",
    "more.ode": "par k=4\n#done\n",
    "loop.ode": "#include loop.ode\n",
}
DIGITS = "y[0..3]'=0\ny[0..3](0)=10^[j]\ntable w % 8 0 7 t+1\n"

# A text, the value of its first variable after two Euler steps of 0.5, and a part of its notice.
CASES = [
    ("x[1..2]'=[j]+x[j+1]\nx3=5", 2.75, ""),
    ("x[2..1]'=[j*3]-[j-1]", 5, ""),
    ("%[1..2]\nx[j]'=y[j]\ny[j]=2*[j]\n%", 2, ""),
    ("x[1..2]'=a[j]\npar a[1..2]=3\ninit x[1..2]=1", 4, ""),
    ("x[2..3]'=0\nx[2..3](0)=a*[j]\ninit x2=9\npar a=4", 8, ""),
    ("x'=sum(0,3)of(i'*shift(y0,i'))\n" + DIGITS, 3210, ""),
    ("x'=sum(0,n)of(shift(a,i'))\npar n=1,a=2\nnumber b=3", 5, "n shapes"),
    ("x'=shift(x,2)\nq=7\ny'=0", 7, ""),
    ("x'=sum(1,3)of(f(x))\nf(u)=i'", 6, ""),
    ("x'=w(1.5)+w(-1)\ntable w % 3 0 2 t^2", 1.5, ""),
    ("x'=w(x+1.5)\ntable w % 3 0 2 a*t^2\npar a=1", 1.25 + 6.25 / 2, "a shapes"),
    ("x'=w(y+0.5)\ny'=1\ntable w ramp.tab", 4, ""),
    ("x'=w(y+0.75)\ny'=1\ntable w steps.tab", 3, ""),
    ("x'=w(y+3)\ny'=1\ntable w steps.tab", -1.75, ""),
    ("x'=w(y-1)\ny'=1\ntable w steps.tab", -1, ""),
    ("x'=k\n#include more.ode", 4, ""),
    ("x'=k(1)\n" + DIGITS + "special k=mmult(4,2,w,y0)", 8765, ""),
    ("x'=k(0)\n" + DIGITS + "special k=conv(even,4,2,w,y0)", 663, ""),
    ("x'=k(3)\n" + DIGITS + "special k=conv(even,4,2,w,y0)", 3660, ""),
    ("x'=k(0)\n" + DIGITS + "special k=conv(0,4,2,w,y0)", 543, ""),
    ("x'=k(0)\n" + DIGITS + "special k=conv(periodic,4,1,w,y0)", 1032, ""),
    ("x'=k(1)\n" + DIGITS + "table c % 4 0 3 3-t\nspecial k=sparse(2,2,w,c,y0)", 34, ""),
    ("y'=0\nx'=1\nglobal 1 x-.2 {x=5;y=x}", 5, ""),
    ("y'=0\nx'=1\npar a=1\nglobal 1 {x - .2} {a=5;y=a}", 1, ""),
    ("x'=a\npar a=0\nglobal 1 t-.25 {a=4}", 3, ""),
    ("x'=a\npar a=0\nglobal 0 t {a=2;x=x+1}", 4, "at the start"),
    ("y'=0\nx'=1\nglobal 0 x-.2 {y=1}", 0, "never fires"),
    ("y'=0\nx'=1\nglobal 1 x>.2 {y=1}", 0, "never fires"),
    ("y'=0\nglobal 1 t {y=1}", 0, "never fires"),
    ("x'=g\npar g=0.02*(4^0.24)", 0.02, "XPPAUT reads `g=0.02*(4^0.24)` as 0.02"),
    ("x'=a+b\npar a= 3,b=1", 1, "reads `a=` as 0"),
    ("x'=a+b\npar a=3 # b=1", 4, ""),
    ("x'=1\nparam x(0)=3", 1, "a new constant named `x(0)`"),
    ("x'=1\nx[0]=3", 1, "not as the start of x"),
    ("x'=1\nx[1](0)=3", 1, "skips"),
    ("x'=1\nx(0)= -2", 1, "as 0"),
    ("x'=1\nx(0)=-2*3", -1, "as -2"),
    ("x'=1\ninit\tx=2", 1, "a new quantity named `initx`"),
    ("x'=2B+1\n2B=5", 6, ""),
    ("x'=2 3", 23, "reads `2 3` as `23`"),
    ("x'=1\naux y=3\nauc y=4\naux x=x", 1, "called y_2"),
    ("x[2..3]'=[2*j]", 2, "as 2"),
    ("x'=f(1,2)\nf(u, w)=u+w\npar w=5", 6, "ignores the argument `w`"),
    ("x'=1\n# the rate \\alpha\ninit x=3", 1, "part of the comment"),
    ("x'=1\nthis is prose", 1, "skips"),
    ("x'=a\n!a=x+2\ninit x=1", 4, "before the run, when x is 1"),
    ("x'=w(1)\ntable w % 3 0 2 a+1\n!a=2", 1, "before the run, when a is 0"),
    ("x'=1+x/(x+y)\ny'=0", 1.5, "divisor is 0"),
]


def read(text, seed=1):
    return ode.read(Source(text, seed=seed, find=FILES.get))


@pytest.mark.parametrize(("text", "end", "notice"), CASES, ids=range(len(CASES)))
def test_a_file_has_xppauts_meaning(text, end, notice):
    model = read(text)
    assert solvers.simulate(model, "euler", 0.5, duration=1).states[0, -1] == pytest.approx(end)
    assert notice in " ".join(model.origin.notes) if notice else not model.origin.notes


@xppaut.needed
def test_that_is_indeed_xppauts_meaning(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    for text, end, _ in CASES:
        (tmp_path / "output.dat").unlink(missing_ok=True)
        theirs = xppaut.output(tmp_path, text, "total=1,dt=0.5,meth=euler")
        assert theirs[-1, 1] == pytest.approx(end), text


def test_a_special_sum_with_a_function():
    model = read("x'=k(1)\nf(a,b)=a-b\nspecial k=fmmult(2,2,w,y0,y2,f)\n" + DIGITS)
    assert solvers.simulate(model, "euler", 1, duration=1)["x"][-1] == 3 * -999 + 4 * -990


def test_options_as_xppaut_reads_them():
    assert read("x'=1\n@ total=3ee0").duration == 3
    assert read("x'=1\n@ total = 3").duration == read("x'=1\n@total=3").duration == 20


def test_a_file_that_xppaut_refuses_is_read_as_it_is_meant():
    model = read("x[1..2]' = a  # rises\npar a = 2\nx[1..2](0) = -[j]\nx1(0) = 4\n@ total = 3")
    assert ([v.start for v in model.variables], model.duration) == ([-1, -2], 3)


def test_what_is_drawn_at_load_follows_the_seed():
    text = "x[0..99]'=w([j])\nx[0..99](0)=normal(5,2)\ntable w % 100 0 99 ran(3)\n!a=ran(1)\ny'=a"
    first, again, other = (read(text, seed) for seed in (1, 1, 2))
    rates = np.array(list(first.equations.rates.values())[:100], dtype=float)
    starts = np.array([v.start for v in first.variables[:100]])
    assert first.equations.rates == again.equations.rates != other.equations.rates
    assert first.variables == again.variables != other.variables
    assert not first.equations.noises
    assert 0 < rates.min() < 0.3 < 2.7 < rates.max() < 3
    assert (starts.mean(), starts.std()) == pytest.approx((5, 2), abs=0.6)


def test_each_random_number_in_a_rate_is_a_noise_of_its_own():
    model = read("wiener w,idle\nf(u)=ran(u)\nq=normal(0,1)\nx'=w+f(x)+f(x)+q\ny'=q\n@ dt=0.04")
    noises = model.equations.noises
    assert sorted((n.kind, n.interval, n.scale) for n in noises) == [
        ("normal", 0.04, 1),
        ("normal", 0.04, 5),
        *[("uniform", 0.04, 1)] * 2,
    ]
    assert (list(model.equations.constants), model.parameters) == ([n.name for n in noises], ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x[1..999999999]'=1", "limit of 20,000 lines"),
        ("%[1..999999999]\n%", "limit of 20,000 lines"),
        ("x'=sum(1,1e9)of(x)", "limit of 300,000 parts"),
        ("x'=w(1)\ntable w % 999999999 0 1 t", "limit of 1,000,000 points"),
        ("x'=1\n#include loop.ode", "limit of 50 includes"),
        ("x'=w(1)\ntable w absent.tab", "absent.tab"),
        ("x'=w(1)\ntable w short.tab", "fewer than the 3 values"),
        ("x'=k(0)\nspecial k=mmult(4,4,w,y0)\n" + DIGITS, "tables of 16 points"),
        ("x'=shift(x,t)", "cannot change during a run"),
        ("x'=sum(1,2)of(sum(1,2)of(i'))", "only one index"),
        ("x'=q\nq=shift(x,1)", "in terms of itself"),
        ("x'=1\nglobal 0 x>3 {x=0}", "repeats this event"),
        ("x'=1\ny'=0\nglobal 1 x-1 {y=2}\nglobal 0 y-1 {x=5}", "only another event"),
        ("x'=1\nq=2\nglobal 1 x-1 {q=0}", "'q' is neither"),
        ("x[1..2]'=x[j]+x[j+10]+1", "Line 1, column 15: Unknown name 'x11'"),
        ("%[1..2]\nx[j]'=1", "never closed"),
    ],
    ids=range(16),
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)
