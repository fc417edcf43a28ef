"""Every entry of data/values.json, and the peers' traces."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import solvers
from tests.truths import COMPUTED, EIGHT, HH, PEERS, PUBLISHED, REDUCED, VDP


def outcome(run):
    return "unstable" if run.status == "unstable" else run.spike_count


@pytest.mark.parametrize("method", EIGHT)
def test_stiff_return_points(method):
    table = PUBLISHED["stiff_van_der_pol_return_points"]
    for h, y1, y2 in zip(table["h"], table["abs_y1"][method], table["abs_y2"][method], strict=True):
        # The paper's 22.82 is only reached by a longer run.
        duration = 1000 if y2 == 22.82 else 200
        run = solvers.simulate(VDP, method, h, parameters={"epsilon": 50}, duration=duration)
        if y1 is None:
            assert (run.status, run.return_point) == ("unstable", None)
        else:
            assert run.status == "ok"
            assert run.return_point == approx((y1, y2), abs=0.0105)


@pytest.mark.parametrize("source", [PUBLISHED, COMPUTED], ids=["published", "computed"])
@pytest.mark.parametrize("method", EIGHT)
def test_spike_counts(source, method):
    table = source["hodgkin_huxley_spike_counts"]
    for h, expected in zip(table["h"], table["counts"][method], strict=True):
        if expected is not None:
            assert outcome(solvers.simulate(HH, method, h)) == expected


@pytest.mark.parametrize("model", [HH, REDUCED])
def test_true_spikes(model):
    table = PUBLISHED["true_spike_counts"]
    for amplitude, count in zip(table["amplitude"], table[model], strict=True):
        truth = solvers.reference(model, stimulus=solvers.Pulse(amplitude))
        assert truth.spike_count == count
        expected = COMPUTED["true_spike_times"][model][str(amplitude)]
        assert truth.spike_times == approx(expected, abs=5.5e-5)


def test_rest():
    run = solvers.simulate(HH, "strang", 0.1)
    assert {name: run[name][0] for name in "Vnmh"} == approx(COMPUTED["rest"], abs=1e-9)


@pytest.mark.parametrize("method", EIGHT)
def test_neuron_state_at_60_ms(method):
    table = COMPUTED["hodgkin_huxley_state_at_60_ms"]
    run = solvers.simulate(HH, method, table["h"], duration=60)
    assert [run[name][-1] for name in table["order"]] == approx(table["state"][method], abs=2e-9)


@pytest.mark.parametrize("method", EIGHT)
def test_timing_errors(method):
    table, truth = COMPUTED["hodgkin_huxley_worst_spike_time_error_ms"], solvers.reference(HH)
    errors = [solvers.simulate(HH, method, h).timing_error(truth) for h in table["h"]]
    assert errors == approx(table["error"][method], rel=5e-3)


@pytest.mark.parametrize("method", COMPUTED["reduced_spike_counts"]["counts"])
def test_reduced_spike_counts(method):
    table = COMPUTED["reduced_spike_counts"]
    swept = solvers.sweep(REDUCED, method, table["h"], over={"amplitude": table["amplitude"]})
    assert swept.spike_counts.tolist() == table["counts"][method]


@pytest.mark.parametrize("method", EIGHT)
def test_oscillator_state_at_10(method):
    table = COMPUTED["van_der_pol_state_at_t_10"]
    run = solvers.simulate(VDP, method, table["h"], duration=10, parameters={"epsilon": 1})
    assert run.states[:, -1] == approx(table["state"][method], abs=1e-10)


@pytest.mark.parametrize("method", EIGHT)
def test_mean_radius(method):
    table = COMPUTED["van_der_pol_mean_radius"]
    radii = [solvers.simulate(VDP, method, h, duration=1000).mean_radius for h in table["h"]]
    assert radii[:3] == approx(table["radius"][method][:3], abs=1.5e-4)
    # The table averages samples and we integrate: at 12 samples a cycle the two differ a little.
    assert radii[3] == approx(table["radius"][method][3], rel=4e-4)


def test_true_radius_and_periods():
    expected = COMPUTED["van_der_pol_mean_radius"]["true"]
    assert solvers.reference(VDP, duration=1000).mean_radius == approx(expected, abs=1e-5)
    for epsilon, period in COMPUTED["van_der_pol_true_period"].items():
        truth = solvers.reference(VDP, duration=400, parameters={"epsilon": float(epsilon)})
        assert np.diff(truth.spike_times)[-1] == approx(period, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "column"),
    [
        ("exponential-euler", "brian2_exponential_euler"),
        ("neuron-default", "neuron_default"),
        ("neuron-second-order", "neuron_secondorder_2"),
    ],
)
def test_peer_traces(method, column):
    run = solvers.simulate(HH, method, 0.1)
    assert run["V"][: len(PEERS)] == approx(PEERS[column], abs=1e-6, rel=0)
