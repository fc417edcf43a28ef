"""Networks against SciPy, on equations written out here, and against Brian 2."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solvers
from solvers import GapJunctions, GradedSynapses, Network, SpikeSynapses, hybrid, simulate_network
from solvers.networks.circuit import build_circuit
from solvers.networks.simulation import run_network_reference
from tests.truths import DATA, HH, hodgkin_huxley

CELLS = 5
DURATION = 12
DRIVE = np.linspace(8, 16, CELLS)
START = {"V": np.linspace(-70, -60, CELLS), "n": 0.32, "m": 0.05, "h": 0.6}
PAIRS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 3), (4, 2)]
WEIGHTS = np.linspace(0.1, 0.4, len(PAIRS))
SYNAPSES = {
    "graded": GradedSynapses(
        WEIGHTS, pairs=PAIRS, reversal=-80, rise=0.4, decay=3, threshold=-5, slope=8
    ),
    "gap": GapJunctions(WEIGHTS, pairs=PAIRS),
    "spike": SpikeSynapses(WEIGHTS, pairs=PAIRS, reversal=10, decay=4, start=0.02),
}


def network(*kinds):
    synapses = [SYNAPSES[kind] for kind in kinds]
    return Network(HH, CELLS, synapses, drive=DRIVE, initial=START, duration=DURATION)


@cache
def scipy_solution(*kinds):
    """The final voltages, and the spikes as (time, cell)."""
    matrix = np.zeros((CELLS, CELLS))
    matrix[tuple(np.transpose(PAIRS))] = WEIGHTS
    graded, gap, spike = (matrix if kind in kinds else np.zeros_like(matrix) for kind in SYNAPSES)

    def slope(t, x):
        v, n, m, h, s, g = x.reshape(6, CELLS)
        current = DRIVE + s @ graded * (-80 - v) + g * (10 - v)
        current += ((gap + gap.T) * (v[:, None] - v)).sum(axis=0)
        opening = (1 - s) / 0.4 / (1 + np.exp(-(v + 5) / 8))
        return np.concatenate([*hodgkin_huxley([v, n, m, h], current), opening - s / 3, -g / 4])

    def crossing(cell):
        def event(t, x):
            return x[cell] + 20

        event.terminal = True
        event.direction = 1
        return event

    rows = [*START.values(), 0, 0.02 if "spike" in kinds else 0]
    t = 0
    x = np.concatenate([np.broadcast_to(row, CELLS) for row in rows])
    spikes = []
    while t < DURATION:
        waiting = [cell for cell in range(CELLS) if cell not in [c for _, c in spikes]]
        events = list(map(crossing, waiting))
        found = solve_ivp(slope, (t, DURATION), x, "DOP853", events=events, rtol=1e-11, atol=1e-12)
        t, x = found.t[-1], found.y[:, -1]
        for cell, times in zip(waiting, found.t_events, strict=True):
            if len(times):
                spikes.append((t, cell))
                x[-CELLS:] += spike[cell]
    return x[:CELLS], np.array(spikes)


def final_voltages(run):
    return np.array([run.traces[cell][-1] for cell in range(run.size)])


def measured_order(kinds, method, steps=(0.004, 0.002)):
    runs = [simulate_network(network(*kinds), method, h, record=range(CELLS)) for h in steps]
    errors = [np.linalg.norm(final_voltages(run) - scipy_solution(*kinds)[0]) for run in runs]
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


@pytest.mark.parametrize("method", solvers.METHODS.values(), ids=list(solvers.METHODS))
def test_with_graded_synapses_every_method_keeps_its_order(method):
    steps = (0.01, 0.005) if method.order == 4 else (0.002, 0.001)
    order = 1 if "rosenbrock" in method.name else method.order  # its Jacobian is each cell's own
    assert measured_order(["graded"], method, steps) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("method", ["strang", "lie-trotter", "stormer-verlet"])
def test_one_partition_per_cell_is_of_first_order(method):
    assert measured_order(["graded"], hybrid(method), (0.001, 0.0005)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("method", "used", "order"),
    [
        ("strang", "strang-hybrid", 1),
        ("exponential-euler", "exponential-euler", 1),
        ("exponential-midpoint", "exponential-midpoint", 2),
    ],
)
def test_gap_junctions_make_splitting_a_hybrid(method, used, order):
    assert simulate_network(network("graded", "gap"), method, 0.1).method == used
    assert measured_order(["graded", "gap"], method) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("method", ["strang", "exponential-midpoint", "rk4"])
def test_spike_triggered_synapses_bring_every_method_down_to_first_order(method):
    # The error depends on where in its step each spike falls, so it takes many steps to see.
    steps = DURATION / np.geomspace(2000, 40_000, 16).round()
    assert measured_order(["spike"], method, steps) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("kinds", [("graded",), ("graded", "gap", "spike")])
def test_the_reference_agrees_with_scipy(kinds):
    run = solvers.reference_network(network(*kinds), record=range(CELLS))
    voltages, spikes = scipy_solution(*kinds)
    assert (run.method, run.spike_cells.tolist()) == ("LSODA", spikes[:, 1].tolist())
    np.testing.assert_allclose(run.spike_times, spikes[:, 0], atol=1e-6)
    np.testing.assert_allclose(final_voltages(run), voltages, atol=1e-5)


def test_the_reference_follows_cells_that_fire_at_the_same_instant():
    twins = Network(HH, 2, [SpikeSynapses(0.1, probability=1)], drive=10, duration=40)
    run = solvers.reference_network(twins)
    fine = simulate_network(twins, "rk4", 0.001)
    assert run.spike_count == fine.spike_count == 6
    assert fine.timing_error(run) < 0.002


@pytest.mark.parametrize("method", solvers.METHODS)
def test_unconnected_cells_are_single_runs(method):
    drives = np.linspace(3, 20, 70)
    cells = Network(HH, 70, drive=drives, parameters={"g_K": 30 + drives}, duration=40)
    run = simulate_network(cells, method, 0.01, record=[69])
    options = {"duration": 40, "stimulus": solvers.Pulse(20, 0, 40), "parameters": {"g_K": 50}}
    single = solvers.simulate(HH, method, 0.01, **options)
    np.testing.assert_allclose(run.traces[69], single["V"], atol=1e-7)
    np.testing.assert_allclose(run.spike_times[run.spike_cells == 69], single.spike_times)
    tolerance = 0.01 if "rosenbrock" in method else 0
    assert run.evaluations == pytest.approx(single.evaluations, rel=tolerance)


def test_exponential_euler_gives_brians_spikes_step_for_step():
    brian = json.loads((DATA / "brian-network.json").read_text())
    cobahh = solvers.get_network("cobahh")
    pairs = np.array(brian["pairs"])
    synapses = [
        replace(kind, probability=None, sources=None, pairs=pairs[chosen], start=brian[name])
        for kind, chosen, name in zip(
            cobahh.synapses, (pairs[:, 0] < 16, pairs[:, 0] >= 16), ("ge", "gi"), strict=True
        )
    ]
    small = replace(cobahh, size=20, synapses=synapses, initial={**cobahh.initial, "V": brian["v"]})
    run = simulate_network(small, "exponential-euler", 0.1, duration=100, record=range(20))
    ours = np.c_[run.spike_times // 0.1, run.spike_cells].astype(int).tolist()
    assert sorted(ours) == brian["spikes"]
    np.testing.assert_allclose(final_voltages(run), brian["final_v"], atol=1e-6)


def test_a_lone_cell_in_a_network_has_the_reference_of_one_cell_even_where_it_is_stiff():
    cell = solvers.reference(HH, stimulus=solvers.Pulse(-200, 0, 200))
    network = solvers.reference_network(Network(HH, 1, drive=-200), duration=200)
    assert (network.status, network.t[-1]) == ("ok", 200)
    # With every channel shut, only the leak is left.
    assert network.traces[0][-1] == pytest.approx(-61 - 200 / 0.3) == cell["V"][-1]


def test_a_networks_reference_reports_progress_so_that_it_can_be_stopped():
    work = run_network_reference(
        build_circuit(solvers.get_network("pair"), 1), 0.01, 1e5, np.arange(1)
    )
    assert 0 < next(work) < next(work) < 0.01
    work.close()


def test_a_cell_with_no_unit_of_time_has_rates_per_unit_of_its_time():
    def ring(scale):
        text = f"v'={scale}*(v-v^3/3-w+i)\nw'={scale}*0.08*(v+0.7-0.8*w)\npar i=0.5"
        cell = solvers.model_from_text(f"{text}\n@ total={400 / scale}")
        run = simulate_network(Network(cell, 8), "rk4", 0.05 / scale, duration=2000 / scale)
        return run, solvers.reference(cell, duration=2000 / scale).frequency

    slow, frequency = ring(1)
    fast, _ = ring(1000)
    assert [slow.mean_rate, slow.rhythm] == pytest.approx([frequency] * 2, rel=0.03)
    assert [fast.mean_rate, fast.rhythm] == pytest.approx(
        [1000 * slow.mean_rate, 1000 * slow.rhythm]
    )
