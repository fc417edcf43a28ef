"""The engine's own elementary functions, against libm."""

import os
import subprocess
import sys

import numpy as np
import pytest
import sympy
from scipy.special import exprel

from solvers.engine.evaluation import coefficients
from solvers.models import get_model
from solvers.symbolic import functions
from solvers.symbolic.exponentials import shortcuts
from solvers.system.equations import Equations

RANDOM = np.random.default_rng(2)
POINTS = np.concatenate(
    [RANDOM.uniform(-s, s, 20_000) for s in (1e-9, 0.4, 3, 700)] + [[0.0, 709.78, -708.3]]
)


def compiled(function, values):
    equations = Equations({"x": function(sympy.Symbol("u"))}, {"u": 1})
    return coefficients(equations, np.zeros((1, len(values))), np.array([values], float))[1][0]


def ulps(ours, theirs):
    return np.max(np.abs(ours - theirs) / np.spacing(np.abs(theirs)))


def test_exp_is_within_two_ulp():
    assert ulps(compiled(functions.exp, POINTS), np.exp(POINTS)) <= 2


def test_exp_lets_overflow_and_nan_through():
    edges = [np.nan, np.inf, -np.inf, 709.79, 1e300, -1e300, -746, -740]
    with np.errstate(over="ignore"):
        np.testing.assert_array_equal(compiled(functions.exp, edges), np.exp(edges))


def test_rates_are_accurate_through_0_over_0():
    typed = compiled(lambda u: u / (functions.exp(u) - 1), POINTS)
    assert ulps(typed, 1 / exprel(POINTS)) <= 8


def test_a_processor_without_wide_vectors_gives_the_same_results(cache):
    checks = (
        "from tests.numerics import test_vector_math as t, test_reference_values as r;"
        "from solvers.engine.compiling.vectormath import WIDTH; assert WIDTH == 4;"
        "t.test_exp_is_within_two_ulp(); t.test_exp_lets_overflow_and_nan_through();"
        "r.test_neuron_state_at_60_ms('strang')"
    )
    plain = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(cache.mkdir("generic")),
    }
    assert subprocess.run([sys.executable, "-c", checks], env=plain).returncode == 0


def test_exponentials_that_share_work_are_still_accurate():
    exp = functions.exp
    x = RANDOM.uniform(-150, 150, 20_000)
    x[:2000] = 13 + RANDOM.uniform(-2, 2, 2000)

    def rates(u, exp, rate):
        return (
            rate((13 - u) / 4) * rate((u - 40) / 5) * exp((10 - u) / 40) / (1 + exp((40 - u) / 5))
        )

    ours = compiled(lambda u: rates(u, exp, functions.bernoulli), x)
    true = rates(x.astype(np.longdouble), np.exp, lambda z: z / np.expm1(z))
    np.testing.assert_allclose(ours, true.astype(float), rtol=2e-14)


def test_capped_rates_still_share_their_exponentials():
    equations = get_model("hodgkin-huxley").equations
    rates = [part for form in equations.finite_forms for part in (form.a, form.b)]
    definitions = equations.regular.definitions
    assert any(isinstance(node, functions.capped) for node in definitions.nodes(rates))
    shared = shortcuts(rates, definitions)
    kinds = functions.exp, functions.bernoulli
    written = {node for node in definitions.nodes(rates) if isinstance(node, kinds)}
    bases = {base for value in shared.values() for base in value.atoms(functions.exp)}
    assert (len(written), len(written - shared.keys() | bases)) == (6, 2)


def test_sharing_keeps_exp_of_zero_exact_under_a_root():
    exp = functions.exp
    root = sympy.Function("sqrt")
    for x in range(1, 12):
        rate = compiled(lambda u, x=x: root(1 - exp((x - u) / 2)) + exp((x - u) / 10), [x])
        assert rate == pytest.approx(1, abs=1e-15)
