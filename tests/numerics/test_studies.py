import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import solvers
from tests.numerics.test_methods import ORDERS
from tests.truths import COMPUTED, HH, PUBLISHED, REDUCED, VDP

TRUE_SPIKES = COMPUTED["true_spike_times"][HH]["10"]


@pytest.fixture(scope="module")
def advice():
    return solvers.advise(HH, tolerance=0.5, stimulus=solvers.Pulse(10))


def test_advice_is_safe_at_its_step_and_below(advice):
    assert {entry.method for entry in advice} == set(solvers.METHODS)
    assert [entry.evaluations for entry in advice] == sorted(entry.evaluations for entry in advice)
    for entry in advice:
        assert solvers.simulate(HH, entry.method, entry.h).evaluations == entry.evaluations
        for fraction in (1, 0.93, 0.71, 0.37):
            run = solvers.simulate(HH, entry.method, fraction * entry.h)
            assert run.spike_times == approx(TRUE_SPIKES, abs=0.5)


@pytest.mark.parametrize("method", ["exponential-euler", "si-euler", "symplectic-euler", "strang"])
def test_advice_is_near_the_step_that_the_known_errors_imply(advice, method):
    table = COMPUTED["hodgkin_huxley_worst_spike_time_error_ms"]
    implied = table["h"][-1] * (0.5 / table["error"][method][-1]) ** (1 / ORDERS[method])
    assert 0.85 * implied < next(e.h for e in advice if e.method == method) < 1.08 * implied


def test_a_method_that_never_passes_is_left_out():
    assert [e.method for e in solvers.advise(HH, 1e-3, ["si-euler", "strang"])] == ["strang"]


def test_advice_on_an_oscillator_follows_the_predicted_radius():
    (euler,) = solvers.advise(VDP, 0.01, "euler")
    assert euler.h == approx(0.05 * (1.01**2 - 1), rel=0.1)


def test_advice_keeps_to_methods_that_apply():
    euler_types = {"euler", "exponential-euler", "si-euler", "exponential-midpoint", "rk4"}
    general = {"neuron-default", "neuron-second-order", *list(solvers.METHODS)[-3:]}
    assert {entry.method for entry in solvers.advise(REDUCED, 2)} == euler_types | general


def test_measured_orders():
    curves = solvers.convergence(VDP, parameters={"epsilon": 1}, duration=20)
    assert {name: curves[name].order for name in ORDERS} == approx(ORDERS, abs=0.12)
    for name in ("RK45", "DOP853", "LSODA"):
        assert curves[name].errors[-1] < 1e-6 < curves[name].errors[0]


def test_a_map_holds_the_papers_counts():
    table = COMPUTED["hodgkin_huxley_spike_counts"]
    result = solvers.spike_map(HH, table["counts"], table["h"], over={"amplitude": [10, 6, 5]})
    assert result.true_counts.tolist() == PUBLISHED["true_spike_counts"][HH]
    for method, counts in table["counts"].items():
        row = result.spike_counts[method][0]
        assert ["unstable" if np.isnan(count) else count for count in row] == counts


def test_firing_rates_and_onset():
    result = solvers.firing_rates(HH, ["strang", "euler"], 0.01, over={"amplitude": [0, 6, 10]})
    frequency = 6000 / (TRUE_SPIKES[-1] - TRUE_SPIKES[0])
    assert result.true_rates == approx([0, 0, frequency], rel=1e-5)
    assert result.rates["strang"] == approx(result.true_rates, rel=1e-4)
    assert result.onsets["strang"] == approx(result.true_onset, abs=0.02)
    below, above = (solvers.Pulse(result.true_onset + shift) for shift in (-0.1, 0.1))
    assert solvers.reference(HH, stimulus=below).spike_times[-1] < 120
    assert solvers.reference(HH, stimulus=above).spike_times[-1] > 120


def test_a_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster

    over = {"amplitude": np.linspace(0, 20, 40), "g_K": np.linspace(20, 40, 10)}
    grid = {"h": [0.05, 0.4], "over": {"epsilon": [0.1, 1, 10]}}
    method = solvers.symmetric_composition("trapezoid")
    with (
        LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        swept = solvers.sweep(HH, method, 0.2, over=over, executor=executor)
        mapped = solvers.spike_map(VDP, ["euler", "strang"], executor=executor, **grid)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        with pytest.raises(ValueError, match="get_executor"):
            solvers.sweep(HH, method, 0.2, over=over, executor=client)
    np.testing.assert_equal(vars(swept), vars(solvers.sweep(HH, method, 0.2, over=over)))
    np.testing.assert_equal(vars(mapped), vars(solvers.spike_map(VDP, ["euler", "strang"], **grid)))
