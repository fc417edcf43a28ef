"""Equilibria, nullclines, the stages of a step and bifurcations, against closed forms and papers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solvers
from solvers.core import finish
from solvers.dynamics import geometry_of, step_at
from solvers.methods import objection
from solvers.system import Plane, checked_problem
from tests.trust.support import case
from tests.truths import HH, VDP

TEXTBOOK = "hodgkin-huxley-textbook"
HOPF = "par mu=0.2\nx'=mu*x-y-x*(x^2+y^2)\ny'=x+mu*y-y*(x^2+y^2)\ninit x=0.1\n@ total=100"


def test_lorenzs_three_equilibria():
    model = solvers.model_from_text("par r=20\nx'=10*(y-x)\ny'=x*(r-z)-y\nz'=x*y-8/3*z\ninit x=1")
    left, origin, right = solvers.equilibria(model)
    arm = np.sqrt(8 / 3 * 19)
    assert right.state == pytest.approx({"x": arm, "y": arm, "z": 19})
    assert left.state["x"] == pytest.approx(-arm)
    np.testing.assert_allclose(
        origin.eigenvalues, np.sort([*np.roots([1, 11, -190]), -8 / 3])[::-1]
    )
    assert [one.stable for one in (left, origin, right)] == [True, False, True]
    assert not any(one.stable for one in solvers.equilibria(model, parameters={"r": 25}))


def test_a_given_stimulus_is_held_on_and_the_usual_one_is_not():
    (rest,) = solvers.equilibria(HH)
    assert (round(rest.state["V"], 3), rest.stable) == (-66.947, True)
    found = [solvers.equilibria(TEXTBOOK, stimulus=solvers.Pulse(i))[0] for i in (9.76, 9.79)]
    assert [one.stable for one in found] == [True, False]


def test_a_centre_is_not_stable():
    (centre,) = solvers.equilibria(VDP, parameters={"epsilon": 0})
    np.testing.assert_allclose(centre.eigenvalues, [1j, -1j], atol=1e-9)
    assert not centre.stable


def test_a_markov_scheme_has_the_one_equilibrium_with_its_own_sum():
    (rest,) = solvers.equilibria(case("markov"), initial={"c": 0.5})
    assert [rest.state[name] for name in "cox"] == pytest.approx(np.array([0.5, 1, 10]) / 23)
    assert rest.stable
    assert len(rest.eigenvalues) == 3


def test_a_model_may_have_none():
    assert solvers.equilibria(solvers.model_from_text("x'=1+x^2\n@ total=1")) == []


def geometry(model, plane=None, **options):
    problem = checked_problem(solvers.get_model(model), options)
    frame = ((-2.5, 2.5), (-2, 2))
    return geometry_of(problem, plane or problem.theory.plane, frame, np.array([[1.0], [0.5]]))


def test_nullclines_follow_the_input():
    found = geometry(
        "fitzhugh-nagumo", Plane(("v", "w"), ((0, 1), (0, 1))), stimulus=solvers.Pulse(0.7)
    )
    (v, w), line = found.nullclines
    assert np.nanmax(abs(v - v**3 / 3 + 0.7 - w)) < 2e-3
    assert np.nanmax(abs(line[0] + 0.7 - 0.8 * line[1])) < 1e-9
    np.testing.assert_allclose(found.velocities[:, 0], [1 - 1 / 3 - 0.5 + 0.7, 0.08 * 1.3])


def test_nullclines_in_the_lienard_plane():
    found = geometry(VDP, parameters={"epsilon": 50})
    (y1, y2), upright = found.nullclines
    assert np.nanmax(abs(y1 - y1**3 / 3 - y2)) < 2e-3
    assert np.nanmax(abs(upright[0])) < 1e-9
    np.testing.assert_allclose(found.velocities[:, 0], [50 / 6, 1 / 50])


def test_a_pole_is_no_nullcline():
    model = solvers.model_from_text("x'=1/(x-0.3)\ny'=-y\ninit x=1,y=1")
    assert np.isnan(geometry(model, Plane(("x", "y"), ((0, 1), (0, 1)))).nullclines[0]).all()


@pytest.mark.parametrize("method", solvers.METHODS)
@pytest.mark.parametrize("model", [HH, "wang-buzsaki"])
def test_the_stages_of_a_step_end_where_the_run_goes(model, method):
    if objection(solvers.METHODS[method], solvers.get_model(model)):
        model = VDP
    run = solvers.simulate(model, method, 0.01, duration=60)
    for number in (0, 5000, 5231):
        step = finish(step_at(run, number * 0.01))
        assert step.number == number
        np.testing.assert_allclose(step.legs[-1].after, run.states[:, number + 1], rtol=1e-12)


def test_eulers_one_leg_is_the_tangent_and_the_true_path_is_scipys():
    def slope(_, x):
        return np.array([x[1], 0.05 * (1 - x[0] ** 2) * x[1] - x[0]])

    step = finish(step_at(solvers.simulate(VDP, "euler", 0.5), 3.2))
    ((_, before, after),) = step.legs
    np.testing.assert_allclose(after, before + 0.5 * slope(0, before))
    true = solve_ivp(slope, (0, 0.5), before, rtol=1e-11, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(step.true_path[:, -1], true, rtol=1e-7)


def test_the_textbook_neuron_is_bistable_from_6_26_to_9_78():
    """Rinzel and Miller (1980) give both values."""
    values = np.arange(5, 12, 0.5)
    found = solvers.bifurcation(TEXTBOOK, ["strang", "si-euler"], 0.05, {"amplitude": values})
    true = found.true
    assert (true.cycles_from, true.rest_lost) == pytest.approx((6.26, 9.78), abs=0.006)
    np.testing.assert_equal(np.isfinite(true.high), values > 6.26)
    np.testing.assert_equal(true.rest_stable, values < 9.78)
    np.testing.assert_allclose(found.methods["strang"].high, true.high, atol=0.3)
    assert found.methods["si-euler"].cycles_from > true.cycles_from + 0.05


def test_euler_moves_a_hopf_point_as_its_own_map_says():
    """Its cycle has |1 + h (μ − r² + i)| = 1, and its rest is stable while that is below 1 at r = 0."""
    h = 0.1
    values = np.linspace(0.3, -0.2, 11) + 0.02
    found = solvers.bifurcation(solvers.model_from_text(HOPF), "euler", h, {"mu": values})
    shift = (1 - np.sqrt(1 - h * h)) / h
    for branches, onset in ((found.true, 0), (found.methods["euler"], -shift)):
        radii = np.sqrt(np.where(values > onset, values - onset, np.nan))
        np.testing.assert_allclose([branches.high, -branches.low], [radii, radii], atol=2e-3)
        np.testing.assert_equal(branches.rest_stable, values < onset)
        assert branches.rest_lost == pytest.approx(onset, abs=2e-4)
    np.testing.assert_equal(found.values, values)


def test_a_method_that_blows_up_has_no_cycle():
    found = solvers.bifurcation(HH, "euler", 0.8, {"amplitude": [0, 10]}).methods["euler"]
    assert np.isnan(found.high).all()
    assert not found.rest_stable.any()
