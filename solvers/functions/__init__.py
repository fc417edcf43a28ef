"""The mathematical functions that equations may use. `table.py` gives each one all of its forms."""

from solvers.functions.entry import Entry
from solvers.functions.table import FUNCTIONS, entry_of
