"""Seeds, threads, connectivity, the ready networks and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import solvers
from solvers import (
    GapJunctions,
    GradedSynapses,
    Network,
    Normal,
    SpikeSynapses,
    get_network,
    simulate_network,
)
from solvers.networks import stepper
from solvers.networks.circuit import build_circuit
from solvers.networks.ready import PRESETS
from tests.truths import HH


def outcome(run):
    traces = [trace.tolist() for trace in run.traces.values()]
    return run.spike_times.tolist(), run.spike_cells.tolist(), traces, run.message


@pytest.mark.parametrize("method", ["strang", "exponential-midpoint", "euler"])
@pytest.mark.parametrize(("name", "gap"), [("cobahh", 0), ("gamma", 0), ("gamma", 0.02)])
def test_threads_change_no_bit(name, gap, method, monkeypatch):
    network = get_network(name, size=203, gap=gap)
    alone = simulate_network(network, method, 0.1, duration=30)
    monkeypatch.setattr(stepper, "_SPIKE_LOG_SIZE", 5)
    for threads in (2, 3, 9):
        shared = simulate_network(network, method, 0.1, duration=30, threads=threads)
        assert outcome(shared) == outcome(alone)
    if method == "euler":
        assert alone.status == "unstable"
    else:
        assert alone.spike_count > 100


def test_the_seed_decides_the_spikes():
    first, again, other = (
        outcome(simulate_network("gamma", "strang", 0.2, duration=30, seed=seed))
        for seed in (1, 1, 2)
    )
    assert first == again != other


def drawn(synapses, size=400):
    circuit = build_circuit(Network(HH, size, [synapses]), 1)
    starts, partners, weights = circuit.kicks if circuit.model.equations.kicked else circuit.sums
    return csr_array((weights, partners.astype(int), starts[0].astype(int)), (size, size)).toarray()


@pytest.mark.parametrize("probability", [0, 1e-300, 0.02, 0.6, 1])
def test_each_ordered_pair_has_the_same_chance(probability):
    matrix = drawn(SpikeSynapses(2, probability=probability, sources=range(300)))
    assert not matrix[300:].any()
    assert not matrix.diagonal().any()
    for part, pairs in ((matrix[:150], 150 * 399), (matrix[:, 300:], 300 * 100)):
        spread = np.sqrt(pairs * probability * (1 - probability))
        assert (part == 2).sum() == pytest.approx(pairs * probability, abs=4 * spread + 1e-9)


def test_a_gap_junction_joins_both_ways_once():
    matrix = drawn(GapJunctions(2, probability=1, sources=[1, 2], targets=[0, 1, 2]), 4)
    assert matrix.tolist() == [[0, 2, 2, 0], [2, 0, 2, 0], [2, 2, 0, 0], [0, 0, 0, 0]]


def test_cobahh_fires_at_brians_rate():
    # Brian 2.9 gives 37 Hz. Networks from different seeds differ by about 3 Hz.
    run = simulate_network("cobahh", "exponential-euler", h=0.1, duration=250, seed=1)
    assert (run.status, run.size, run.rhythm) == ("ok", 4000, None)
    assert run.mean_rate == pytest.approx(37, abs=6)
    assert (np.diff(run.spike_times) >= 0).all()


@pytest.mark.parametrize("name", PRESETS)
def test_a_network_is_called_chaotic_if_a_nudge_moves_its_spikes(name):
    network = get_network(name, size=min(PRESETS[name].size, 300))
    capacitances = ({**network.parameters, "C": value} for value in (1, 1.0001))
    runs = [
        simulate_network(replace(network, parameters=parameters), "strang", 0.05, duration=300)
        for parameters in capacitances
    ]
    assert (runs[0].timing_error(runs[1]) > 5) == PRESETS[name].chaotic


def test_a_blow_up_is_a_result():
    run = simulate_network("gamma", "euler", 0.2)
    assert run.status == "unstable"
    assert (run.spike_count, run.mean_rate, run.rhythm) == (None, None, None)
    assert "in cell" in run.message
    assert run.t[-1] <= run.status_time < 20


def test_a_synapse_may_pull_a_cell_far_from_its_own_range():
    sink = SpikeSynapses(0, pairs=[], reversal=-400, start=50)
    run = simulate_network(Network(HH, 1, [sink], duration=5), "strang", 0.01)
    assert run.status == "ok"
    assert run.traces[0].min() < -390


def test_each_cell_may_go_as_far_as_its_own_constants_take_it():
    cells = Network(HH, 3, drive=[-11, -10, 0], parameters={"g_L": [0.3, 0.031, 0.03]})
    run = simulate_network(cells, "strang", 0.05, duration=400)
    assert run.status == "ok"
    assert run.traces[1][-1] == pytest.approx(-61 - 10 / 0.031, abs=0.01)


def test_strong_coupling_makes_the_gamma_network_sensitive_to_small_errors():
    network = get_network("gamma", coupling=2 * PRESETS["gamma"].sensitive_above)
    counts = [
        [simulate_network(network, "strang", h, seed=seed).spike_count for h in (0.02, 0.01)]
        for seed in (1, 2)
    ]
    assert max(abs(coarse / fine - 1) for coarse, fine in counts) > 0.05


def test_a_refractory_cell_skips_spikes():
    free = simulate_network(Network(HH, 1, drive=10), "strang", 0.1)
    held = simulate_network(Network(HH, 1, drive=10, refractory=20), "strang", 0.1)
    assert held.spike_times.tolist() == free.spike_times[::2].tolist()


def test_splitting_is_refused_for_cells_that_are_not_conditionally_linear():
    cells = Network("wang-buzsaki", 20, [GradedSynapses(0.01, probability=0.5)], drive=1)
    assert solvers.reference_network(cells, duration=30).method == "exponential-midpoint"
    with pytest.raises(ValueError, match="not conditionally linear"):
        simulate_network(cells, "strang", 0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network(HH, 0), "size must be a whole number from 1"),
        (lambda: Network(HH, 2.5), "size must be a whole number"),
        (lambda: Network(HH, 10**9), "to 1,000,000"),
        (lambda: Network("van-der-pol", 2), "takes an input current"),
        (lambda: Network(HH, 3, drive=[1, 2]), "2 values.*each of 3 cells"),
        (lambda: Network(HH, 2, drive=[1, np.nan]), "finite"),
        (lambda: Network(HH, 2, drive=None), "drive is empty"),
        (lambda: Network(HH, 2, parameters={"g_K": [1, -1]}), "g_K must be from 0"),
        (lambda: Network(HH, 2, initial={"x": 1}), "Unknown variable 'x'"),
        (lambda: Network(HH, 2, ["gap"]), "must be GradedSynapses"),
        (lambda: Network(HH, 2, [GapJunctions(1, pairs=[(0, 2)])]), "no cell 2"),
        (lambda: Network(HH, 10**5, [GapJunctions(1, probability=1)]), "1e\\+10 synapses"),
        (lambda: GradedSynapses(-1, probability=0.1), "at least 0.*reversal"),
        (lambda: GradedSynapses(np.inf, probability=0.1), "weight must be a finite"),
        (lambda: GradedSynapses([1, 2], pairs=[(0, 1)]), "one for each of the pairs"),
        (lambda: GradedSynapses(1, probability=1.5), "probability must be from 0 to 1"),
        (lambda: GradedSynapses(1, probability=np.nan), "probability must be a finite"),
        (lambda: GradedSynapses(1), "either probability or pairs"),
        (lambda: GradedSynapses(1, pairs=[0, 1]), "pairs must be cells' numbers"),
        (lambda: GradedSynapses(1, probability=1, sources=[-1]), "sources must be cells' numbers"),
        (lambda: SpikeSynapses(1, probability=1, decay=0), "decay time must be greater than 0"),
        (lambda: Network(solvers.model_from_text("par i=0\nv'=-i-v"), 2), "input i must raise v"),
        (
            lambda: build_circuit(Network(HH, 50, parameters={"g_K": Normal(1, 9)}), 1),
            "drawn at random",
        ),
        (lambda: simulate_network("pair", "strang-hybrid", 0.1), r"solvers.hybrid\('strang'\)"),
        (lambda: Normal(0, -1), "deviation must be from 0"),
        (lambda: get_network("coba"), "Did you mean 'cobahh'"),
        (lambda: get_network("pair", size=3), "has 2 cells"),
        (lambda: simulate_network("pair", "strang", 0), "greater than 0"),
        (lambda: simulate_network("pair", "strang", 1e-9), "too long for memory"),
        (lambda: simulate_network("pair", "strang", 0.1, seed=-1), "seed must be a whole"),
        (lambda: simulate_network("pair", "strang", 0.1, record=[2]), "no cell 2"),
        (lambda: simulate_network("pair", "strang", 0.1, threads=0), "number of threads"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
