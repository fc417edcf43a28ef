"""Resets against their peers, and where they crowd, touch a threshold or never end."""

import json
import pickle

import numpy as np
import pytest
from sympy import Function, S

import solvers
from benchmarks.resets import DATA, USUAL, Case, in_xppaut, our_run
from solvers.core.work import finish
from solvers.dynamics.stages import step_at
from solvers.runs.notices import quiet_notice
from solvers.simulators import SIMULATORS
from solvers.symbolic.functions import TIME
from solvers.system.extras import Event
from solvers.system.model import Parameter
from solvers.system.problem import checked_problem
from tests.numerics.test_resets import LEAKY, PERIOD, WIENER, i, model_of, v, w
from tests.ode import xppaut


@pytest.mark.parametrize("record", json.loads(DATA.read_text()), ids=lambda r: str(r["case"]))
def test_a_reset_at_the_end_is_brians(record):
    run = our_run(Case(*record["case"]), "end")
    np.testing.assert_allclose(run.states[0, :: record["every"]], record["trace"], atol=1e-6)
    np.testing.assert_allclose(run.spike_times - run.h, record["spikes"], atol=1e-6)


@xppaut.needed
@pytest.mark.parametrize("case", USUAL, ids=str)
def test_an_interpolated_reset_is_xppauts(case):
    run, theirs = in_xppaut(case)
    np.testing.assert_allclose(run.states[0], theirs, atol=1e-5)


def all_runs(model, h=0.01, **options):
    kinds = ("end", "interpolated")
    runs = [solvers.simulate(model, "rk4", h, resets=kind, **options) for kind in kinds]
    return [solvers.reference(model, **options), *runs]


@pytest.mark.parametrize("start", [30, 35])
def test_a_built_in_cell_that_starts_past_its_threshold_fires_at_once(start):
    for run in all_runs("izhikevich", initial={"v": start}, duration=20):
        assert (run.status, *run.spike_times) == ("ok", pytest.approx(0, abs=0.011))


def test_a_files_event_waits_for_a_crossing():
    assert [run.spike_count for run in all_runs(LEAKY, initial={"v": 1.5})] == [0, 0, 0]


def test_a_threshold_that_the_input_lowers():
    model = model_of({"v": 0}, 3, events=(Event(v + i - 3, 1, (("v", v - 5),)),))
    model = model.with_experiment(input=Parameter("i", 2.0))
    for run in all_runs(model, stimulus=solvers.Pulse(2, 1, 2)):
        assert run.spike_times == pytest.approx([1], abs=0.011)


def test_several_resets_in_a_step():
    run = solvers.simulate(
        model_of({"v": 10}, 2, events=LEAKY.equations.events), "euler", 0.45, resets="interpolated"
    )
    np.testing.assert_allclose(run.spike_times, 0.1 * np.arange(1, 23))


@pytest.mark.parametrize("time", [0.9, 1.0])
def test_an_event_of_time_on_and_off_the_grid(time):
    model = model_of({"v": 0}, 3, events=(Event(TIME - time, 1, (("v", v + 1),)),))
    truth, end, within = (run.spike_times for run in all_runs(model, 0.3))
    assert (*truth, *end, *within) == pytest.approx((time, 0.9 if time == 0.9 else 1.2, time))


@pytest.mark.parametrize(("direction", "level"), [(-1, 1e-5), (1, 3 - 1e-5), (1, 1.0)])
def test_a_condition_of_time_that_holds_only_between_samples(direction, level):
    event = Event(Function("mod")(TIME, 3) - level, direction, (("v", v + 1),))
    assert solvers.reference(model_of({"v": 0}, 9.5, events=(event,))).spike_count == 3


def test_the_guesses_for_a_silent_cell_with_resets():
    text = "v'=(-65-v+iapp)/10\npar iapp=0\nglobal 1 v+50 {v=-55}\ninit v=-65\n@ total=200"
    model = solvers.model_from_text(text)
    assert 15 < model.experiment.firing.value <= 30
    assert model.watched.span[1] > -50
    assert "does not fire" in quiet_notice(solvers.reference(model))


def test_a_reset_that_sets_off_another_can_fire_in_the_same_step_again():
    events = (Event(v - 1, 1, (("v", S.Zero), ("w", w + 1))), Event(w - 0.5, 1, (("w", S.Zero),)))
    model = model_of({"v": 10, "w": 0}, 0.75, events=events)
    assert solvers.simulate(model, "euler", 0.25, resets="interpolated").spike_count == 7


BALL = model_of({"v": w, "w": -2}, 5, events=(Event(v, -1, (("w", -w / 2),)),))
RELAY = model_of(
    {"v": w, "w": 0},
    events=(Event(v - 2.1, 1, (("w", -S.One),)), Event(v - 2.1, -1, (("w", S.One),))),
)


def test_bounces_that_are_briefer_than_the_samples_are_found():
    truth = solvers.reference(BALL, initial={"v": 1}, duration=2.99997)
    assert (truth.status, truth["v"].min()) == ("ok", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(
    ("model", "options", "time"),
    [
        (BALL, {"initial": {"v": 1}}, "3|2.9999"),
        (RELAY, {"initial": {"w": 1}}, "2.1"),
        ("adaptive-exponential", {"parameters": {"V_r": -40}}, "61"),
    ],
)
def test_resets_without_end_have_no_true_solution(model, options, time):
    with pytest.raises(ValueError, match=f"without end at t = ({time})"):
        solvers.reference(model, **options)


def test_a_relay_chatters_about_its_threshold():
    for resets in ("end", "interpolated"):
        run = solvers.simulate(RELAY, "euler", 0.13, resets=resets, initial={"w": 1})
        assert run["v"][-1] == pytest.approx(2.1, abs=0.14)


def test_an_equilibrium_past_the_threshold_is_left_out():
    assert solvers.equilibria(LEAKY) == []
    assert [e.state for e in solvers.equilibria(LEAKY, parameters={"i": 0.5})] == [{"v": 0.5}]


def test_the_true_path_of_a_step_resets():
    path = finish(step_at(solvers.simulate(LEAKY, "exponential-euler", 0.5), 0.6)).true_path[0]
    assert (path.max(), path[-1]) == pytest.approx((1, 2 - 2 * np.exp(PERIOD - 1)))


def test_too_long_a_noise_is_refused_at_once():
    with pytest.raises(ValueError, match="noise changes"):
        solvers.reference(WIENER, duration=1.5e6)


def test_pickling():
    for model in (solvers.get_model("izhikevich"), WIENER):
        runs = [
            solvers.simulate(m, "euler", 0.1) for m in (model, pickle.loads(pickle.dumps(model)))
        ]
        assert runs[0].states.tolist() == runs[1].states.tolist()


@pytest.mark.parametrize(
    ("simulator", "model", "options", "words"),
    [
        ("brian2", "izhikevich", {}, ""),
        ("brian2", "izhikevich", {"resets": "interpolated"}, ""),
        ("xppaut", "izhikevich", {}, ""),
        ("xppaut", "izhikevich", {"resets": "interpolated"}, ""),
        ("xppaut", "izhikevich", {"resets": "interpolated", "initial": {"v": 31}}, ""),
        ("myokit", "izhikevich", {}, "has resets"),
        ("xppaut", WIENER, {}, "own noise"),
    ],
)
def test_a_simulator_is_advised_if_it_has_resets_and_there_is_no_noise(
    simulator, model, options, words
):
    problem = checked_problem(solvers.get_model(model), options)
    reason = SIMULATORS[simulator].objection(solvers.get_method("euler"), problem)
    assert words in reason if words else not reason
