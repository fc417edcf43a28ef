"""The further neurons, against spike times from an independent LSODA run at rtol 1e-11."""

import pytest
from scipy.integrate import solve_ivp

import solvers

KNOWN = {
    "hodgkin-huxley-textbook": (
        -64.9964,
        [51.818, 66.718, 81.366, 96.003, 110.639, 125.275, 139.912],
    ),
    "connor-stevens": (-67.9781, [71.744, 88.433, 105.115, 121.797, 138.479]),
    "regular-spiking": (-70.5712, [59.938, 72.186, 85.408, 99.689, 115.082, 131.627, 149.340]),
    "wang-buzsaki": (-64.0176, [61.698, 78.448, 95.198, 111.948, 128.698, 145.448]),
}


@pytest.mark.parametrize("name", KNOWN)
def test_rest_and_spike_times(name):
    rest, spikes = KNOWN[name]
    for run in (solvers.reference(name), solvers.simulate(name, "rk4", 0.002)):
        assert run["V"][0] == pytest.approx(rest, abs=5e-5)
        assert run.spike_times == pytest.approx(spikes, abs=5.1e-4)
    assert solvers.MODELS[name].conditionally_linear == (name != "wang-buzsaki")


def test_a_gate_that_truly_passes_1_is_no_fault():
    run = solvers.simulate("connor-stevens", "strang", 0.01, stimulus=solvers.Pulse(2500))
    assert run["a"].max() > 1.001
    assert run.status == "ok"


def test_fitzhugh_nagumo():
    def slope(t, x):
        return [x[0] - x[0] ** 3 / 3 - x[1] + 0.5, 0.08 * (x[0] + 0.7 - 0.8 * x[1])]

    truth = solvers.reference("fitzhugh-nagumo")
    assert truth.states[:, 0] == pytest.approx([-1.1994, -0.6243], abs=1e-4)
    crossings = solve_ivp(
        slope,
        (50, 250),
        truth.states[:, 0],
        "DOP853",
        events=lambda t, x: x[0] - 1,
        rtol=1e-11,
        atol=1e-11,
    )
    assert truth.spike_times == pytest.approx(crossings.t_events[0][::2], abs=1e-5)
    with pytest.raises(ValueError, match="not conditionally linear"):
        solvers.simulate("fitzhugh-nagumo", "strang", 0.1)
