"""The functions that equations may use.

SymPy knows nothing about them, so it never rewrites them or spends time on their arguments.
`engine.codegen` gives them their meaning.
"""

import sympy

TIME = sympy.Symbol("t")


class exp(sympy.Function):
    """The exponential."""


class bernoulli(sympy.Function):
    """u / (exp(u) − 1), which is 1 at u = 0."""
