"""Cells that the tests invent, with true solutions that owe nothing to `solvers`.

A seed picks a `Plan` (plans.py), whose parts (membranes.py, additions.py, inputs.py) make a `Cell`
(cells.py) of formulas (formulas.py). SciPy solves it (solving.py), and measures.py holds a run to
that solution. A `Style` gives it other units, names and spellings (styles.py, spellings.py), and
writers.py puts it in a file. doubts.py and rests.py find knife edges and equilibria. None of these
imports `solvers`.

opening.py loads a writing, properties/ holds what must be true of it, and trials.py checks and shrinks.
"""
