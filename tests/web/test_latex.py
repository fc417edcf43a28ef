"""The printed equations are the ones that are solved: read them back, and compare."""

import re

import numpy as np
import pytest
import sympy
from sympy.parsing.sympy_parser import T, parse_expr

import solvers
from layouts import latex
from solvers.engine.field import slopes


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
    names = [*values, *map(str, model.definitions)]

    def value_of(line):
        right = read_back(line.split(" = ", 1)[1], names)
        return float(right.subs({sympy.Symbol(name): value for name, value in values.items()}))

    for symbol, line in zip(
        model.definitions,
        map(latex.definition, model.formulas, model.formulas.values()),
        strict=True,
    ):
        values[str(symbol)] = value_of(line)
    constants = np.array([[values[constant.name]] for constant in model.constants])
    printed = [value_of(line) for line in map(latex.equation, model.rates, model.rates.values())]
    assert printed == pytest.approx(slopes(model, state, constants)[:, 0], rel=1e-6)
