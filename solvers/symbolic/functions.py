"""Time, and the functions that our own code writes into formulas.

SymPy knows nothing about these functions, so it never rewrites them or spends time on their
arguments. `solvers.functions` gives them their meaning.
"""

from sympy import Function, Symbol

from solvers.functions.table import BERNOULLI_SERIES as BERNOULLI_SERIES
from solvers.functions.table import COMPARISONS as COMPARISONS
from solvers.functions.table import FUNCTIONS

TIME = Symbol("t")

exp = Function("exp")
ln = Function("ln")
power = Function("power")  # for exponents that are not small whole numbers
bernoulli = Function("bernoulli")  # u / (exp(u) − 1), which is 1 at u = 0
bernoulli_given_exp = Function("bernoulli_given_exp")  # the same, from u and exp(u)
choose = Function("choose")  # the second argument if the first is not 0, and else the third
frozen = Function("frozen")  # its argument, which the split into a x + b leaves whole
lookup = Function("lookup")  # takes a table's number in the equations, and where to read it
capped = Function("capped")  # its argument, kept finite

# The functions that an .ode file may call, with their numbers of arguments.
BUILT_IN = {name: entry.arity for name, entry in FUNCTIONS.items() if entry.in_xppaut}
