"""Advice is safe to follow."""

import numpy as np
import pytest

import solvers
from tests.trust.support import case
from tests.truths import HH


def followed(model, advice, **options):
    return [solvers.simulate(model, one.method, one.h, **options) for one in advice]


def test_every_advised_run_of_a_markov_scheme_is_right_and_keeps_its_sum():
    runs = followed(case("markov"), solvers.advise(case("markov")))
    assert len(runs) > 3
    for run in runs:
        assert run["v"][-1] == pytest.approx(-33.00124, abs=1)
        np.testing.assert_allclose(run["c"] + run["o"] + run["x"], 1, atol=2e-3)


def test_a_broken_sum_is_a_warning():
    run = solvers.simulate(case("markov"), "exponential-euler", 0.1)
    assert (run.status, run.message[:26]) == ("warning", "c + o + x is not conserved")
    assert solvers.simulate(case("markov"), "euler", 0.001).status == "ok"


def test_a_weighted_sum_is_found():
    model = solvers.model_from_text("a'=2*(d-30*a^2)\nd'=30*a^2-d\ninit a=1\n@ total=5")
    assert "d is not conserved" in solvers.simulate(model, "si-euler", 0.1).message


def test_a_concentration_that_goes_negative_is_a_warning():
    run = solvers.simulate(case("pump"), "euler", 0.36)
    assert (run.status, run.message[:16]) == ("warning", "ca goes negative")


def test_a_variable_that_truly_changes_sign_is_none():
    model = solvers.model_from_text("x'=-y\ny'=x\ninit x=1,y=1")
    assert solvers.simulate(model, "rk4", 0.1).status == "ok"


def test_a_model_without_spikes_is_judged_on_its_traces():
    advice = solvers.advise(case("pump"))
    assert len(advice) == 10
    assert all(0 < one.error <= 0.01 for one in advice)
    assert any("judged on their traces" in note for note in advice.notes)
    for run in followed(case("pump"), advice):
        assert run["ca"][-1] == pytest.approx(4.16667e-6, rel=0.02)
        assert run["ca"].min() > 0


def test_a_long_run_is_shortened_and_says_so():
    advice = solvers.advise(case("long-pacing"), 0.5, "strang")
    assert advice[0].method == "strang"
    assert advice[0].h >= 0.1
    assert any(
        "shortened" in note for note in solvers.advise(case("long-pacing"), 0.01, "euler").notes
    )
    run = solvers.simulate(case("long-pacing"), "strang", advice[0].h)
    assert run.spike_count == 100
    assert run.timing_error(solvers.reference(case("long-pacing"))) <= 0.5


def test_chaos_gets_advice_with_its_limit():
    advice = solvers.advise(case("chaos"), methods="rk4")
    assert [one.method for one in advice] == ["rk4"]
    assert "firing rate beyond" in advice.notes[0]


def test_the_search_reaches_a_files_own_step():
    assert solvers.simulate(case("heart"), "euler", 0.01).spike_count == 4
    (advice,) = solvers.advise(case("heart"), methods="euler")
    assert 0.005 < advice.h < 0.02  # twice the fastest time constant is 0.016


def test_the_largest_step_that_keeps_all_seven_spikes():
    (count,), (timing,) = (
        solvers.advise(HH, methods="strang", criterion=c) for c in ("count", "timing")
    )
    assert timing.h < 0.36 < count.h < 0.8  # the paper has 7 at 0.4, and 6 at 0.8
    assert solvers.simulate(HH, "strang", count.h).spike_count == 7


def test_the_trace_criterion_bounds_every_variable():
    (advice,) = solvers.advise(HH, 0.02, "strang", criterion="trace")
    run, truth = solvers.simulate(HH, "strang", advice.h), solvers.reference(HH)
    for name in "Vnmh":
        miss = run[name] - np.interp(run.t, truth.t, truth[name])
        assert 0.002 < np.sqrt(np.mean(miss**2)) / np.ptp(truth[name]) < 0.0205


def test_an_unknown_criterion_lists_the_choices():
    with pytest.raises(ValueError, match="timing, count, trace"):
        solvers.advise(HH, criterion="speed")


def test_every_method_is_advised_or_rejected_with_a_reason():
    advice = solvers.advise("hodgkin-huxley-reduced", 1e-3)
    assert isinstance(advice, list)
    assert sorted([*(one.method for one in advice), *advice.rejected]) == sorted(solvers.METHODS)
    assert advice.rejected["euler"].startswith("needs a step below")
    assert "not linear in V" in advice.rejected["strang"]
