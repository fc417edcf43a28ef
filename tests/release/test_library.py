"""A program written against a release keeps working.

Each `library-*.json` was written by the release in its name, and holds what that release added.
"""

import numpy as np
import pytest

import solvers
from tests.release.surface import RELEASES, arguments, recorded
from tests.truths import HH, VDP

RELEASED = {release: recorded(f"library-{release}") for release in RELEASES}
ONE = {"over": {"amplitude": [10]}}
RUN = "t states h model status message status_time spike_times spike_count period frequency peak"
NETWORK_RUN = "spike_times spike_cells spike_count t traces method h size duration evaluations"
DOCUMENTED = {
    "Model": (
        lambda: solvers.get_model(HH),
        "name title source names blocks conditionally_linear watch threshold step duration",
    ),
    "Method": (lambda: solvers.get_method("strang"), "name title about order symmetric named"),
    "StabilityFunction": (lambda: solvers.StabilityFunction((1, 1)), "adjoint"),
    "PulseTrain": (lambda: solvers.PulseTrain(1), "amplitude start stop period width"),
    "Run": (
        lambda: solvers.simulate(VDP, "strang", 0.1),
        f"{RUN} width timing_error mean_radius return_point evaluations trusted_until apd90 beats",
    ),
    "Sweep": (
        lambda: solvers.sweep(HH, "strang", 0.4, **ONE),
        "over evaluations spike_counts frequencies last_spikes status",
    ),
    "NetworkRun": (
        lambda: solvers.simulate_network("pair", "strang", 0.2),
        f"{NETWORK_RUN} status message status_time mean_rate population_rate rhythm synchrony "
        "timing_error",
    ),
    "advise": (lambda: solvers.advise(HH, 0.5, "strang")[0], "method h evaluations error seconds"),
    "the list of advice": (
        lambda: solvers.advise(HH, 0.5, "strang", duration=60),
        "rejected notes recipe overall",
    ),
    "equilibria": (lambda: solvers.equilibria(HH)[0], "state eigenvalues stable"),
    "bifurcation": (lambda: _bifurcation(), "name values true methods"),
    "a branch": (
        lambda: _bifurcation().methods["strang"],
        "rest rest_stable low high cycles_from rest_lost",
    ),
    "convergence": (
        lambda: solvers.convergence(VDP, "strang", False, duration=5)["strang"],
        "h tolerances errors evaluations seconds order duration",
    ),
    "spike_map": (
        lambda: solvers.spike_map(HH, "strang", [0.4], **ONE),
        "h name values true_counts spike_counts",
    ),
    "firing_rates": (
        lambda: solvers.firing_rates(HH, "strang", 0.4, **ONE),
        "name values true_rates true_onset rates onsets",
    ),
}


def _bifurcation():
    return solvers.bifurcation(HH, "strang", 0.4, **ONE)


def each(part):
    """One test case for each entry in this part of each release's record."""
    return [
        pytest.param(name, then, id=f"{name}-{release}")
        for release, record in RELEASED.items()
        for name, then in record[part].items()
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_is_gone(release):
    assert set(RELEASED[release]["names"]) <= set(solvers.__all__) <= set(dir(solvers))
    for table, names in RELEASED[release]["tables"].items():
        assert set(names) <= set(getattr(solvers, table))


@pytest.mark.parametrize(("name", "then"), each("arguments"))
def test_released_arguments_stay_and_new_ones_are_optional(name, then):
    owner, _, member = name.partition(".")
    function = getattr(getattr(solvers, owner), member) if member else getattr(solvers, owner)
    now = arguments(function)
    positional = [argument for argument in then if "POSITIONAL" in argument[1]]
    assert now[: len(positional)] == positional
    assert [argument for argument in now if argument in then] == then
    assert all(len(argument) == 3 for argument in now if argument not in then)


@pytest.mark.parametrize("kind", DOCUMENTED)
def test_documented_attributes(kind):
    make, names = DOCUMENTED[kind]
    made = make()
    assert [name for name in names.split() if not hasattr(made, name)] == []
    assert kind.islower() or isinstance(made, getattr(solvers, kind))


@pytest.mark.parametrize(("name", "then"), each("models"))
def test_built_in_models_keep_their_names_and_defaults(name, then):
    model = solvers.MODELS[name]
    run = solvers.simulate(model, "exponential-midpoint", model.step)
    now = [list(model.names), model.watch, model.threshold, model.step, model.duration]
    assert now == then["defaults"]
    np.testing.assert_allclose(run.spike_times, then["spike_times"], rtol=1e-7)
    with_all = solvers.simulate(model, "euler", model.step, parameters=then["parameters"])
    assert (with_all.states == solvers.simulate(model, "euler", model.step).states).all()


def test_every_option_is_still_taken():
    run = solvers.simulate(
        HH,
        "strang",
        0.1,
        duration=30,
        parameters={"g_Na": 0, "g_K": 0, "g_L": 0},
        initial={"V": 0},
        stimulus=solvers.Pulse(2, 10, 20),
        threshold=5,
        resets="interpolated",
        seed=3,
    )
    assert (run.t[-1], run["V"][-1], *run.spike_times) == pytest.approx((30, 20, 12.5))
