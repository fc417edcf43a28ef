"""The functions that equations may use.

SymPy knows nothing about them, so it never rewrites them or spends time on their arguments.
`engine.compiling.functions` gives them their meaning.
"""

from sympy import Function, Symbol

TIME = Symbol("t")

exp = Function("exp")
ln = Function("ln")
power = Function("power")  # for exponents that are not small whole numbers
bernoulli = Function("bernoulli")  # u / (exp(u) − 1), which is 1 at u = 0
bernoulli_given_exp = Function("bernoulli_given_exp")  # of u and exp(u)
choose = Function("choose")  # the second argument if the first is not 0, and else the third
frozen = Function("frozen")  # its argument, which the split into a x + b leaves whole
lookup = Function("lookup")  # of a table's number in the equations, and a place in that table
capped = Function("capped")  # its argument, but no larger than FASTEST_RATE

FASTEST_RATE = 1e280  # leaves room to multiply by a step and a state
# bernoulli(u) + u/2, in powers of u²
BERNOULLI_SERIES = [
    1,
    1 / 12,
    -1 / 720,
    1 / 30240,
    -1 / 1209600,
    1 / 47900160,
    -691 / 1307674368000,
]

# XPPAUT's own, with their numbers of arguments.
BUILT_IN = {
    **dict.fromkeys(["exp", "ln", "log", "log10", "sqrt", "abs", "erf", "erfc", "lgamma"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"], 1),
    **dict.fromkeys(["heav", "sign", "flr", "ceil"], 1),
    **dict.fromkeys(["atan2", "max", "min", "mod", "besselj", "bessely", "besseli"], 2),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
STEPWISE = ("heav", "sign", "flr", "ceil", *COMPARISONS)
