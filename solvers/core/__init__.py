"""What everything else stands on: checks, array types, time limits and long work."""

from solvers.core.arrays import Floats, Ints, Range
from solvers.core.checks import InputError, between, positive, quoted, unknown, whole
from solvers.core.discovery import entries_of
from solvers.core.parallel import mapped
from solvers.core.work import Work, as_part, finish
