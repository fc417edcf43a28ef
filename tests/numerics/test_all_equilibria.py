"""Every equilibrium of a cell is found, however far from its usual run. SciPy's brentq is the truth."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import solvers


def sigmoid(v, half, slope):
    return 1 / (1 + np.exp(-(v - half) / slope))


def current(v):
    return -(v + 70) - 1.5 * (v - 55) * sigmoid(v, -30, 5)


def zeros(function):
    grid = np.linspace(-120, 60, 1801)
    changes = np.flatnonzero(np.diff(function(grid) > 0))
    return [brentq(function, grid[k], grid[k + 1], xtol=1e-13) for k in changes]


def voltages(model, **options):
    return np.array([one.state["v"] for one in solvers.equilibria(model, **options)])


def bistable(unit=1, rest=0):
    """The cell with v = unit · (mV + rest)."""
    return solvers.model_from_text(
        f"par i=0\nu=v/{unit}-{rest}\nv'={unit}*(i-(u+70)-1.5*(u-55)/(1+exp(-(u+30)/5)))\n"
        f"init v={unit * (rest - 72)}\n@ total=50"
    )


@pytest.mark.parametrize(("unit", "rest"), [(1, 0), (0.001, 0), (1000, 70)])
def test_three_rests_in_any_unit(unit, rest):
    assert zeros(current) == pytest.approx([-69.936, -35.340, 4.973], abs=1e-3)
    assert voltages(bistable(unit, rest)) / unit - rest == pytest.approx(zeros(current), abs=1e-7)


def test_close_pairs_on_both_sides_of_both_folds():
    model = bistable()
    for sign, bounds in ((1, (-60, -36)), (-1, (-35, 0))):
        fold = minimize_scalar(lambda v, s=sign: s * current(v), bounds=bounds).x
        for margin in (1e-2, 1e-5, 1e-8):
            i = -current(fold) - sign * margin
            pair = [brentq(lambda v, i=i: i + current(v), fold, fold + side) for side in (-2, 2)]
            found = voltages(model, parameters={"i": i})
            assert len(found) == 3
            assert found[np.abs(found - fold) < 2] == pytest.approx(pair, abs=1e-6)
            assert len(voltages(model, parameters={"i": i + 2 * sign * margin})) == 1


def test_a_cell_with_a_gate_a_saturating_pool_and_a_kinetic_scheme():
    model = solvers.model_from_text(
        "v'=-(v+70)-1.5*o*(v-55)-0.2*m*(v-120)-0.5*ca/(ca+0.001)*(v+90)\n"
        "m'=(1/(1+exp(-(v+20)/4))-m)/2\nca'=1e-5*m*(120-v)-0.004*ca^2/(ca^2+1e-6)\n"
        "c'=o-exp((v+30)/5)*c\no'=exp((v+30)/5)*c-o\ninit v=-71,c=1,ca=1e-6\n@ total=50"
    )

    def settled(v):
        m = sigmoid(v, -20, 4)
        load = 1e-5 * m * (120 - v) / 0.004
        ca = 1e-3 * np.sqrt(load / (1 - load))
        return current(v) - 0.2 * m * (v - 120) - 0.5 * ca / (ca + 0.001) * (v + 90)

    found = [one.state["v"] for one in solvers.equilibria(model) if one.state["ca"] > 0]
    assert len(zeros(settled)) == 3
    assert found == pytest.approx(zeros(settled), abs=1e-7)


def test_an_angle_does_not_give_endless_equilibria():
    found = voltages(solvers.model_from_text("v'=0.5-sin(v)\ninit v=2\n@ total=20"))
    assert 2 <= len(found) < 10
    assert np.sin(found) == pytest.approx(0.5)


@pytest.mark.parametrize("extra", ["global 1 v-30 {v=-70}", "wiener xi\nz'=-z+xi"])
def test_a_kinetic_scheme_keeps_its_sum_beside_a_reset_or_noise(extra):
    model = solvers.model_from_text(
        "v'=-(v+70)-1.5*o*(v-55)\nc'=o-exp((v+30)/5)*c\no'=exp((v+30)/5)*c-o\n"
        f"{extra}\ninit v=-71,c=1\n@ total=5"
    )
    assert voltages(model) == pytest.approx(zeros(current), abs=1e-7)
    assert [one.stable for one in solvers.equilibria(model)] == [True, False, True]
