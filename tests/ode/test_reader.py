import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import iv

import solvers
from solvers import model_from_text as read
from solvers.formats import loading

BURSTER = (Path(__file__).parent / "files/burster.ode").read_text("utf-8")


def trace(model):
    return solvers.simulate(model, "rk4", 0.5, duration=20).states


@pytest.mark.parametrize(
    "data",
    [
        BURSTER.encode("utf-8-sig"),
        BURSTER.encode("utf-16"),
        BURSTER.encode("utf-16-be"),
        BURSTER.replace("\n", "\r\n").encode("cp1252"),
        BURSTER.replace("\n", "\r").encode("mac-roman", "replace"),
        BURSTER.replace(" ", "\t").encode(),
        BURSTER.replace("-", "\N{MINUS SIGN}").replace("'", "′").replace(" ", "\xa0").encode(),
        BURSTER.replace("=", " = ").swapcase().encode(),
    ],
    ids=range(8),
)
def test_however_the_file_was_saved(tmp_path, data):
    (tmp_path / "m.ode").write_bytes(data)
    assert trace(solvers.load_model(tmp_path / "m.ode")) == pytest.approx(
        trace(read(BURSTER)), rel=1e-13
    )


def test_what_a_file_sets():
    model = read(BURSTER)
    run = solvers.simulate(model, "rk4", 0.5, parameters={"GCA": 0}, initial={"W": 0.2})
    assert (model.names, run.t[-1], list(run.states[:, 0])) == (
        ("V", "w", "ca"),
        400,
        [-30, 0.2, 0.4],
    )
    assert (run["v"] == run["V"]).all()
    assert not run["ICA"].any()
    assert solvers.reference(read("x'=a+1\npar a"))["x"][-1] == pytest.approx(20)


def test_an_aux_quantity_sees_the_stimulus():
    model = read("x'=i\npar i=1\naux seen=i\n@ total=4")
    run = solvers.simulate(model, "euler", 1, stimulus=solvers.Ramp(4, 1, 3))
    assert (list(run["seen"]), run["x"][-1]) == ([1, 1, 3, 1, 1], 8)


def test_functions_that_debians_xppaut_lacks_and_lanes_that_differ():
    model = read("x'=besseli(2,a)+ceil(a)+2^-a-x\npar a=1\naux y=x\n@ total=40")
    assert solvers.reference(model, parameters={"a": 1.5})["x"][-1] == pytest.approx(
        iv(2, 1.5) + 2 + 2**-1.5
    )
    clock = read("x'=y*sin(a)\ny'=-x*sin(a)\ninit x=1\npar a=1\n@ total=200")
    angles = np.linspace(0.5, 1.5, 11)
    swept = solvers.sweep(clock, "rk4", 0.01, over={"A": angles})
    assert swept.frequencies == pytest.approx(np.sin(angles) / (2 * np.pi), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "note", "end"),
    [
        ("x'=2^3^2", "left to right", 64),
        ("x'=1+2<4", "column 7: as in XPPAUT, a comparison", 2),
        ("x'=2*t\n@ t0=5", "t0 = 5", 11),
        ("x'=0\nx(0)=2*a\npar a=3", "XPPAUT reads `x(0)=2*a` as 2", 2),
        ("x'=0\nx(0)=2*a\npar a = 3", "x starts at 6", 6),
        ("x'=1\n# old \\\nx'=2", "Line 3: this is part of the comment", 1),
    ],
)
def test_a_surprise_gets_a_warning(text, note, end):
    with pytest.warns(UserWarning, match=re.escape(note)):
        model = read(text)
    assert solvers.reference(model, duration=1)["x"][-1] == pytest.approx(end)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("markov z 2", "markov"),
        ("y'=delay(x,1)", "delay"),
        ("0=y-x", "0="),
        ("solv y=1", "solve"),
        ("y(t)=int{1#x}", "int"),
        ("y(t+1)=y", "y(t+1)"),
        ("special k=gill(0,x)", "gill"),
        ("table f @ f.tab", "table @"),
        ("y[1..4](t+1)=1", "y[1..4](t+1)"),
        ("export {x} {y}", "export"),
        ("@ meth=discrete", "meth=discrete"),
        ("@ tor_per=1, fold=x", "fold"),
        ("@ dt=-0.1", "dt=-"),
    ],
)
def test_what_is_not_simulated_is_refused_by_name_and_line(line, name):
    with pytest.raises(ValueError, match=rf"^Line 3, .*'{re.escape(name)}' is not supported"):
        read(f"x'=1+\n\n{line}")


def doubling(levels, call):
    return (
        "".join(f"f{i + 1}(u)={call.format(f'f{i}')}\n" for i in range(levels))
        + f"f0(u)=sin(u)\nx'=f{levels}(x)"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("par gna=1\nx'=-gnaa*x", "Line 2, column 5: Unknown name 'gnaa'. Did you mean 'gna'?"),
        ("x'=1+\\\n  epx(x)", "Line 2, column 3: Unknown function 'epx'. Did you mean 'exp'?"),
        ("x'=(1+(x)", "column 4: This ( is never closed"),
        ("x'=1+x)", "column 7: ')' is not expected here. Remove it."),
        ("x'=2x", "Did you mean 2*x?"),
        ("x'=2(x+1)", "Is a * missing"),
        ("x'=x(1-x)", "'x' is not a function"),
        ("x'=max(x)", "a function of 2 arguments"),
        ("x'=x%2", "mod(a,b)"),
        ("x'=if(x>1)then(2)", "if(…)then(…)else(…)"),
        ("x'=x²", "plain letters"),
        ("x'=a\npar a = 1/2", "!name=formula"),
        ("x'=a\npar a = 1,5", "a point, not a comma"),
        ("x'=1\nX'=2", "already defined on line 1. Names ignore case."),
        ("x'=1\ninit y=2", "'y' has a start but no differential equation"),
        ("x'=y\naux y=2", "aux quantity"),
        ("x'=+b\n!b=x", "cannot use t or a variable"),
        ("x'=1\npar t=1", "reserved"),
        ("x'=+1\n@ total=2o", "total must be a number"),
        ("x'=+1\nbecause it is so", "Line 2"),
        ("x'=+1/(2-2)", "divides by zero"),
        ("dx/dy=+1", "dx/dt"),
        ("par a=1", "no differential equation"),
        ("x'=__import__('os')", "not expected"),
        ("x'=9^9^9^9", "too large"),
        ("x'=9^(9^(9^9))", "too large"),
        ("x'=((2*x)^60)^60", "too large"),
        ("x'=f(x)\nf(u)=g(u)\ng(u)=f(u)", "in terms of itself"),
        ("x'=" + "(" * 5000 + "x" + ")" * 5000, "nested deeper than the limit of 100"),
        ("x'=" + "-" * 5000 + "x", "nested deeper"),
        ("x'=" + "x<" * 5000 + "x", "nested deeper"),
        (doubling(20, "{0}(u+1)+{0}(u*2)"), "limit of 300,000 parts"),
        (doubling(22, "{0}(u+sin(u))"), "limit of 200,000 parts"),
        ("".join(f"x{i}'=1\n" for i in range(2001)), "limit of 2,000 equations"),
        ("x'=\0 1", "not a text file"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_fault_is_placed_and_explained(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_the_time_limit(monkeypatch):
    monkeypatch.setattr(loading, "MAX_SECONDS", -1)
    with pytest.raises(ValueError, match="longer to compile than the limit"):
        read("x'=1-x")


def test_a_missing_file(tmp_path):
    with pytest.raises(ValueError, match="cannot be read: No such file"):
        solvers.load_model(tmp_path / "absent.ode")


def test_hyperbolic_functions_are_accurate_near_and_far():
    run = solvers.simulate(
        read("x'=x\ninit x=1e-20\naux a=tanh(-x)\naux b=cosh(x/1e7)\n@ total=1"),
        "strang",
        0.05,
        duration=66,
    )
    assert run["a"] == pytest.approx(np.tanh(-run["x"]), rel=1e-15, abs=0)
    assert run["b"] == pytest.approx(np.cosh(run["x"] / 1e7), rel=2e-14)
