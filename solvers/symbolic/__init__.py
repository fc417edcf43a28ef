"""What is derived from a model's equations with SymPy."""

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.linearity import LinearForm
from solvers.symbolic.printing import as_quotient, is_quotient, terms_in_order
