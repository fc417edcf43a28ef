"""Cells that the tests invent, with true solutions that owe nothing to `solvers`.

A seed picks a `Plan` (plans.py), whose parts (membranes.py, additions.py, inputs.py, twists.py) make
a `Cell` (cells.py) of formulas (formulas.py). SciPy solves it (solving.py), measures.py holds a run
to that solution, and doubts.py and rests.py find knife edges and equilibria. A `Style` gives it other
units, names and spellings (styles.py, spellings.py), and writers.py and quirks.py put it in a file.
None of these imports `solvers`.

opening.py loads a writing, properties/ says what must hold of it, and trials.py checks and shrinks.
"""
