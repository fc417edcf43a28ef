"""Stability functions, the families of methods, and the table of named ones."""

from solvers.methods.families import (
    Family,
    Method,
    Slot,
    Stage,
    composition,
    euler_type,
    symmetric_composition,
)
from solvers.methods.hybrids import hybrid
from solvers.methods.named import (
    EXTRAPOLATED,
    METHODS,
    OWN,
    PAPER_METHODS,
    get_method,
    objection,
    opening_methods,
)
from solvers.methods.schemes import is_reduced, scheme_for
from solvers.methods.stability import NAMED, StabilityFunction
