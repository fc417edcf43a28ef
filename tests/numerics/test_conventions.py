"""Time grid, stimuli, status and measurements, with the faults known from other simulators."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import quad, solve_ivp

import solvers
from solvers import Pulse, PulseTrain, Ramp, Sine
from tests import truths
from tests.truths import COMPUTED, EIGHT, HH, VDP

CAPACITOR = {"parameters": {"g_Na": 0, "g_K": 0, "g_L": 0}, "initial": {"V": 0}}
SHAPES = [
    (Pulse(2, 20, 40), lambda t: 2),
    (Pulse(2, 20.01, 20.06), lambda t: 2),
    (Ramp(3, 10.3, 44), lambda t: 3 * (t - 10.3) / 33.7),
    (Sine(4, 5, 47, period=9), lambda t: 4 * np.sin(2 * np.pi * (t - 5) / 9)),
    (PulseTrain(2, -3, 44, period=11, width=4), lambda t: 2 * ((t + 3) % 11 < 4)),
]


@pytest.mark.parametrize("voltage", [-40, -55, -40 + 1e-12])
@pytest.mark.parametrize("method", EIGHT)
def test_a_start_where_a_rate_is_0_over_0(method, voltage):
    run = solvers.simulate(HH, method, 0.01, duration=5, initial={"V": voltage})
    nearby = solvers.simulate(HH, method, 0.01, duration=5, initial={"V": voltage + 1e-7})
    assert run.status == "ok"
    assert run["V"] == approx(nearby["V"], abs=1e-4)


@pytest.mark.parametrize(
    "parameters", [{}, {"E_Na": 50, "E_L": -54.387}, {"E_L": -120}, {"g_K": 0}]
)
@pytest.mark.parametrize("method", EIGHT)
def test_no_current_means_rest(method, parameters):
    run = solvers.simulate(HH, method, 0.005, stimulus=Pulse(0), parameters=parameters)
    assert np.ptp(run["V"]) < 1e-9


def test_a_neuron_that_fires_unaided_starts_from_the_stated_start():
    run = solvers.simulate(HH, "strang", 0.05, parameters={"E_L": 0}, stimulus=Pulse(0))
    assert run["V"][0] == -65
    assert run.spike_count > 10


@pytest.mark.parametrize(
    ("duration", "h", "steps"),
    [(0.3, 0.1, 3), (0.7, 0.1, 7), (0.07, 0.01, 7), (1, 0.3, 4), (1, 5, 1)],
)
def test_whole_steps_up_to_the_duration(duration, h, steps):
    run = solvers.simulate(VDP, "strang", h, duration=duration)
    assert run.t.tolist() == [n * h for n in range(steps + 1)]


@pytest.mark.parametrize("h", [0.001, 0.01, 0.07, 0.1, 0.3, 0.8, 7])
def test_a_pulse_has_the_same_edges_and_charge_at_every_step(h):
    run = solvers.simulate(HH, "strang", h, duration=60, stimulus=Pulse(1, 20, 40), **CAPACITOR)
    assert run["V"] == approx(np.clip(run.t - 20, 0, 20), abs=1e-9)


@pytest.mark.parametrize(("stimulus", "current"), SHAPES)
def test_each_stimulus_delivers_its_integral(stimulus, current):
    def charge(t):
        begin, end = max(stimulus.start, 0), min(t, stimulus.stop)
        edges = [1, 8, 12, 19, 23, 30, 34, 41]
        return quad(current, begin, end, points=edges)[0] if end > begin else 0

    run = solvers.simulate(HH, "euler", 0.7, duration=49, stimulus=stimulus, **CAPACITOR)
    assert run["V"] == approx([charge(t) for t in run.t], abs=1e-9)
    truth = solvers.reference(HH, duration=49, stimulus=stimulus, **CAPACITOR)
    assert truth["V"][::97] == approx([charge(t) for t in truth.t[::97]], abs=1e-6)


@pytest.mark.parametrize("h", [0.01, 0.001])
@pytest.mark.parametrize("method", EIGHT)
def test_small_steps_count_each_spike_once(method, h):
    assert solvers.simulate(HH, method, h).spike_count == 7


def test_stray_gates_are_a_warning():
    run = solvers.simulate(HH, "stormer-verlet", 0.4)
    assert (run.status, run.spike_count) == ("warning", 7)
    assert (run.states[1:].min(), run.states[1:].max()) == approx((-0.19, 1.44), abs=0.005)
    outside = ((run.states[1:] < 0) | (run.states[1:] > 1)).any(axis=0)
    assert run.status_time == run.t[outside][0]
    assert "m leaves [0, 1]" in run.message


@pytest.mark.parametrize(
    ("method", "h"), [("symplectic-euler", 0.1), ("euler", 0.1), ("euler", 1e6)]
)
def test_a_blow_up_is_a_result(method, h):
    run = solvers.simulate(HH, method, h, duration=2000 * h, stimulus=Pulse(10, 50, 1e9))
    assert run.status == "unstable"
    assert np.isfinite(run.states).all()
    assert run.t[-1] == run.status_time < 2000 * h
    assert (run.spike_count, run.frequency, run.peak, run.width) == (None,) * 4


def test_a_strong_negative_current_is_not_instability():
    run = solvers.simulate(HH, "strang", 0.1, stimulus=Pulse(-100))
    truth = solvers.reference(HH, stimulus=Pulse(-100))
    assert run.status == truth.status == "ok"
    assert run["V"].min() == approx(-61 - 100 / 0.3) == truth["V"].min()


def test_the_threshold_can_be_moved():
    assert solvers.simulate(HH, "exponential-euler", 0.8, threshold=0).spike_count < 5
    assert solvers.simulate(HH, "strang", 0.01, threshold=-45).spike_count == 7


def test_peak_and_width_agree_with_scipy():
    start, stimulus = list(COMPUTED["rest"].values()), Pulse(10, 0, 10)
    t = np.linspace(0, 10, 1_000_001)
    solution = solve_ivp(
        lambda t, x: truths.hodgkin_huxley(x, 10),
        (0, 10),
        start,
        "DOP853",
        t,
        rtol=1e-10,
        atol=1e-10,
    )
    voltage = solution.y[0]
    width = np.ptp(t[voltage > (voltage.max() + start[0]) / 2])
    options = {"duration": 10, "stimulus": stimulus}
    for run in (solvers.reference(HH, **options), solvers.simulate(HH, "strang", 0.001, **options)):
        assert run.peak == approx(voltage.max(), abs=0.01)
        assert run.width == approx(width, abs=2e-4)


def test_frequency_is_in_hertz():
    times = COMPUTED["true_spike_times"][HH]["10"]
    assert solvers.reference(HH).frequency == approx(6000 / (times[-1] - times[0]), rel=1e-5)


def test_the_radius_waits_for_the_transient():
    assert solvers.simulate(VDP, "strang", 0.1, parameters={"epsilon": 0.01}).mean_radius is None


@pytest.mark.parametrize("method", ["strang", "euler", "stormer-verlet", "exponential-midpoint"])
def test_a_sweep_equals_its_single_runs(method):
    amplitudes, conductances = np.linspace(-20, 40, 45), [60, 120, 200]
    h = 0.07 if method == "euler" else 0.4
    swept = solvers.sweep(HH, method, h, over={"g_Na": conductances, "amplitude": amplitudes})
    for (i, j), count in np.ndenumerate(swept.spike_counts):
        options = {"parameters": {"g_Na": conductances[i]}, "stimulus": Pulse(amplitudes[j])}
        run = solvers.simulate(HH, method, h, **options)
        assert swept.status[i, j] == run.status
        assert np.isnan(count) if run.status == "unstable" else count == run.spike_count
        if run.frequency:
            assert swept.frequencies[i, j] == approx(run.frequency, rel=1e-9)


def test_true_solutions_in_threads_do_not_disturb_one_another():
    def spikes(amplitude):
        return solvers.reference(HH, stimulus=Pulse(amplitude)).spike_times.tolist()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(spikes, range(8, 32))) == list(map(spikes, range(8, 32)))


def test_more_spikes_than_the_log_holds():
    run = solvers.simulate(VDP, "strang", 0.5, duration=20_000)
    rising = (run["x1"][:-1] < 0) & (run["x1"][1:] >= 0)
    assert run.spike_count == rising.sum() > 3000


@pytest.mark.parametrize("leak", [0, 0.01])
def test_a_weak_leak_does_not_hide_instability(leak):
    def status(method):
        return solvers.simulate(HH, method, 0.1, parameters={"g_L": leak}).status

    assert (status("symplectic-euler"), status("strang")) == ("unstable", "ok")


@pytest.mark.parametrize("current", [-160, -200])
def test_the_true_solution_recovers_from_a_huge_negative_current(current):
    truth = solvers.reference(HH, stimulus=solvers.Pulse(current))
    fine = solvers.simulate(HH, "strang", 0.001, stimulus=solvers.Pulse(current))
    assert truth["V"].min() == pytest.approx(-61 + current / 0.3)
    assert truth.spike_times == pytest.approx(fine.spike_times, abs=1e-4)
    assert truth.spike_count == 1
