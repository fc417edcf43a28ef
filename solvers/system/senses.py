"""Itô's and Stratonovich's senses of an equation x' = f + g w, in which w is a noise.

The equations as they stand, on a path that is constant on short intervals, are Stratonovich's. Itô's
equation is Stratonovich's less ½ g g′ d[W], so the two differ only where the size of a noise depends
on a variable that the same noise moves.

[W] is the path's own quadratic variation: the sum of ΔW² over its intervals, whose mean is t. With t
in its place, no step could bring an Itô method nearer to the true solution than about √interval.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cachetools import cached
from sympy import Expr, Rational, Symbol

from solvers.symbolic.derivatives import Derivative
from solvers.symbolic.samples import Sample, arbitrary
from solvers.system.equations import Equations
from solvers.system.extras import Noise
from solvers.system.model import Model
from solvers.system.problem import Problem

# Names within g up to this size are written out, so that a root in g cancels with that in g′.
_MAX_WRITTEN_OUT = 300
_CANCELLED = 1e-9  # of the sizes of a sum's terms: less than this is rounding


class Sense(StrEnum):
    """The equation that a run solves."""

    STRATONOVICH = "Stratonovich"
    ITO = "Itô"
    NEITHER = "neither"

    @property
    def equation(self) -> str:
        """What follows "solves"."""
        if self is Sense.NEITHER:
            return "neither Itô's equation nor Stratonovich's"
        return f"{self}'s equation"


class NoiseTerm(NamedTuple):
    """One term of g g′: a noise moves `source`, which changes the noise's size in `variable`."""

    variable: int
    source: int
    is_linear: bool  # the source is the x of a x + b, and not a part of a or b
    formula: Expr


@cached(WeakKeyDictionary(), key=lambda key: key)
def noise_terms(equations: Equations) -> tuple[NoiseTerm, ...]:
    """Return the terms of g g′, for all noises."""
    terms = (term for noise in equations.noises for term in _terms_of(noise, equations))
    return tuple(term for term in terms if term.formula != 0)


def _terms_of(noise: Noise, equations: Equations) -> Iterator[NoiseTerm]:
    """Yield one noise's terms. It has none if it enters as in exp(w), which has neither sense."""
    definitions = equations.regular.definitions
    by_noise = Derivative(Symbol(noise.name), definitions)
    variables = [Symbol(name) for name in equations.names]
    parts = {}  # of each g that is not 0: the two in g = a x + b
    for i, form in enumerate(equations.forms.values()):
        a = definitions.written_out(by_noise.of(form.a), _MAX_WRITTEN_OUT)
        b = definitions.written_out(by_noise.of(form.b), _MAX_WRITTEN_OUT)
        if Symbol(noise.name) in definitions.leaves(a) | definitions.leaves(b):
            return
        if a != 0 or b != 0:
            parts[i] = (a, b)

    deviation = Symbol(noise.name) - Rational(noise.mean)
    variation = Rational(f"{noise.interval:.15g}") * deviation**2  # d[W]/dt
    for source, (source_a, source_b) in parts.items():
        push = variation * (source_a * variables[source] + source_b)
        yield NoiseTerm(source, source, True, source_a * push)
        by_source = Derivative(variables[source], definitions)
        for i, (a, b) in parts.items():
            slope = by_source.of(a) * variables[i] + by_source.of(b)
            yield NoiseTerm(i, source, False, slope * push)


def senses_differ(problem: Problem) -> bool:
    """Return whether Itô's and Stratonovich's equations are two, at these parameters."""
    terms = noise_terms(problem.model.equations)
    return bool(terms) and not vanishes(problem, [1.0] * len(terms))


def vanishes(problem: Problem, weights: Sequence[float]) -> bool:
    """Return whether the terms of g g′, with these weights, add up to 0 in every equation."""
    terms = noise_terms(problem.model.equations)
    sample = _sample_of(problem)
    by_variable = defaultdict[int, list[float]](list)
    for term, weight in zip(terms, weights, strict=True):
        value = sample(term.formula)
        if math.isnan(value):  # it is undefined at the sample, and may be anything elsewhere
            value = arbitrary(term)
        by_variable[term.variable].append(weight * value)
    sums = by_variable.values()
    return all(abs(sum(values)) <= _CANCELLED * sum(map(abs, values)) for values in sums)


def _sample_of(problem: Problem) -> Sample:
    """Return a point with the problem's parameters, and each variable somewhere in its range."""
    model = problem.model
    values = {Symbol(name): value for name, value in problem.parameters.items()}
    if problem.amplitude and model.experiment.input:  # a stimulus changes it
        values.pop(Symbol(model.experiment.input.name), None)
    for noise in model.equations.noises:
        values[Symbol(noise.name)] = noise.mean + math.sqrt(noise.variance)
    for variable in model.variables:
        low, high = variable.span
        share = arbitrary(variable.name) / 3  # in the middle third
        values[Symbol(variable.name)] = low + share * (high - low)
    return Sample(model.equations.regular.definitions, values)


def ito_model(model: Model) -> Model:
    """Return the model whose solution on a path is that of this one's equation in Itô's sense."""
    return replace(model, equations=_ito_equations(model.equations))


@cached(WeakKeyDictionary(), key=lambda key: key)  # one object, so that it is compiled once
def _ito_equations(equations: Equations) -> Equations:
    rates = dict(equations.rates)
    for term in noise_terms(equations):
        rates[equations.names[term.variable]] -= term.formula / 2
    return replace(equations, rates=rates)
