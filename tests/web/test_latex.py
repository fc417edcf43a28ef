"""The printed equations are the ones that are solved: read them back, and compare."""

import re

import numpy as np
import pytest
import sympy
from sympy.parsing.sympy_parser import T, parse_expr

import solvers
from layouts.components import latex
from solvers.engine.evaluation import slopes


def read_back(line, names):
    for i, name in sorted(enumerate(names), key=lambda pair: -len(latex.name(pair[1]))):
        line = re.sub(rf"(?<![a-z\\]){re.escape(latex.name(name))}(?![a-z])", f" Z{i} ", line)
    line = re.sub(r"\\left|\\right|\\,", " ", line).replace(r"\text{exp}", " exp")
    line = line.replace(r"\cdot", "*").replace("^", "**")
    while "{" in line:
        line = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r" ((\1)/(\2)) ", line)
        line = re.sub(r"(?<!\\frac)(?<!\})\{([^{}]*)\}", r"(\1)", line)
    symbols = {f"Z{i}": sympy.Symbol(name) for i, name in enumerate(names)}
    return parse_expr(line, symbols, transformations=T[:6])


@pytest.mark.parametrize("model", solvers.MODELS.values(), ids=list(solvers.MODELS))
def test_printed_equations_give_the_engines_slopes(model):
    state = np.array([[v.start + 0.123] for v in model.variables])
    values = dict(zip(model.names, state[:, 0], strict=True))
    values |= {constant.name: constant.value + 0.01 for constant in model.constants}
    equations = model.equations
    names = [*values, *map(str, equations.definitions)]

    def value_of(line):
        right = read_back(line.split(" = ", 1)[1], names)
        return float(right.subs({sympy.Symbol(name): value for name, value in values.items()}))

    for symbol, formula in equations.definitions.items():
        values[str(symbol)] = value_of(latex.definition(symbol, formula))
    constants = np.array([[values[constant.name]] for constant in model.constants])
    printed = [value_of(latex.equation(*item)) for item in equations.rates.items()]
    assert printed == pytest.approx(slopes(equations, state, constants)[:, 0], rel=1e-6)


def test_a_message_spells_a_name_as_it_was_typed():
    model = solvers.model_from_text("K1_infinity=1/(1+exp(v))\nv'=-K1_infinity*(v+1)")
    with pytest.raises(ValueError, match="holds K1_infinity, which"):
        solvers.simulate(model, "strang", 0.1)
