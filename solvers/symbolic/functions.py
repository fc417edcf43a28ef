"""The functions that equations may use.

SymPy knows nothing about them, so it never rewrites them or spends time on their arguments.
`engine.functions` gives them their meaning.
"""

from sympy import Function, Symbol

TIME = Symbol("t")

exp = Function("exp")
power = Function("power")  # for exponents that are not small whole numbers
bernoulli = Function("bernoulli")  # u / (exp(u) − 1), which is 1 at u = 0
bernoulli_given_exp = Function("bernoulli_given_exp")  # of u and exp(u)
choose = Function("choose")  # the second argument if the first is not 0, and else the third

# XPPAUT's own, with their numbers of arguments.
BUILT_IN = {
    **dict.fromkeys(["exp", "ln", "log", "log10", "sqrt", "abs", "erf", "erfc", "lgamma"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"], 1),
    **dict.fromkeys(["heav", "sign", "flr", "ceil"], 1),
    **dict.fromkeys(["atan2", "max", "min", "mod", "besselj", "bessely", "besseli"], 2),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
STEPWISE = ("heav", "sign", "flr", "ceil", *COMPARISONS)
