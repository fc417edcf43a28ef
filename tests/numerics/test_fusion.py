"""A fused step gives the same bits as the instructions that it replaces."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest

import solvers
from solvers.engine.fusing import fusion

Both = Callable[..., list[Any]]
HH = "hodgkin-huxley"
FORCED = "x'=-x+y*sin(t)+k(x)\ny'=-y*x^2+1\nk(u)=ln(1+u^2)\ninit x=1\n@ total=20"
CONSERVING = "a'=-3*a*a+b\nb'=3*a*a-b\ninit a=1\n@ total=10"
NOISY = "wiener w\nx'=-x+w\n@ total=10"


@pytest.fixture
def both(monkeypatch: pytest.MonkeyPatch) -> Iterator[Both]:
    """Runs some work on each path, and checks that the second was the fused one."""
    fuse, calls = fusion._fuse, []

    def counted(*arguments: Any) -> fusion.Fused:
        calls.append(arguments)
        return fuse(*arguments)

    def run(work: Callable[[], Any], fuses: bool = True) -> list[Any]:
        results = []
        for threshold in (math.inf, 0):
            fusion._usage.cache_clear()
            calls.clear()
            monkeypatch.setattr(fusion, "WORTH_COMPILING", threshold)
            results.append(work())
        assert bool(calls) == fuses
        return results

    monkeypatch.setattr(fusion, "_fuse", counted)
    yield run
    fusion._usage.cache_clear()


def facts(result: Any) -> list[Any]:
    if isinstance(result, solvers.Sweep):
        return list(vars(result).values())
    found = [result.t, result.spike_times, result.message, result.evaluations]
    return found + [
        value for value in vars(result).values() if isinstance(value, np.ndarray | dict)
    ]


def assert_same(both: Both, work: Callable[[], list[Any]], fuses: bool = True) -> list[Any]:
    plain, fused = both(work, fuses)
    np.testing.assert_equal(list(map(facts, fused)), list(map(facts, plain)))
    return fused


@pytest.mark.parametrize("method", solvers.METHODS)
def test_every_method(both: Both, method: str) -> None:
    over = {"amplitude": np.linspace(-30, 60, 19)}
    wave = solvers.Sine(amplitude=20, period=20)

    def work() -> list[Any]:
        cases = [(h, s) for h in (0.02, 0.09, 0.8) for s in ({}, {"stimulus": wave})]
        return [solvers.simulate(HH, method, h, **s) for h, s in cases] + [
            solvers.sweep(HH, method, h, over=over, **s) for h, s in cases
        ]

    assert_same(both, work, fuses="rosenbrock" not in method)


def test_warnings_and_blow_ups(both: Both) -> None:
    over = {"amplitude": np.linspace(-30, 60, 9), "g_K": [20, 36, 50]}
    steps = np.geomspace(0.01, 1, 12)
    sweeps = assert_same(both, lambda: [solvers.sweep(HH, "euler", h, over=over) for h in steps])
    assert {*np.ravel([each.status for each in sweeps])} == {"ok", "warning", "unstable"}


@pytest.mark.parametrize("model", ["van-der-pol", "fitzhugh-nagumo", FORCED, CONSERVING, NOISY])
def test_other_models(both: Both, model: str) -> None:
    chosen = solvers.model_from_text(model) if "=" in model else model
    cases = [(method, h) for method in ("euler", "exponential-euler") for h in (0.001, 0.3)]
    assert_same(both, lambda: [solvers.simulate(chosen, *case) for case in cases])


@pytest.mark.parametrize("method", ["exponential-euler", "strang", "exponential-midpoint", "euler"])
def test_networks(both: Both, method: str) -> None:
    network = solvers.get_network("cobahh", size=203)
    runs = assert_same(
        both,
        lambda: [
            solvers.simulate_network(network, method, 0.1, duration=40, threads=n) for n in (1, 2)
        ],
    )
    np.testing.assert_equal(*map(facts, runs))


def test_threads_may_share_a_sweep_while_it_is_fused(both: Both) -> None:
    over = {"amplitude": np.linspace(0, 20, 1024)}
    with ThreadPoolExecutor(2) as pool:
        assert_same(both, lambda: [solvers.sweep(HH, "strang", 0.2, over=over, executor=pool)])


def test_a_short_run_compiles_nothing(monkeypatch: pytest.MonkeyPatch) -> None:
    fusion._usage.cache_clear()
    monkeypatch.delattr(fusion, "_fuse")
    assert solvers.simulate(HH, "strang", 0.01).status == "ok"
