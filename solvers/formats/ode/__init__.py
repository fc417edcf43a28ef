"""XPPAUT's .ode format: text → lines → statements → SymPy → a model, and back to text.

A file is read in one of two ways, and `is_exact` says which. The *exact* reading does what XPPAUT
does, slips and all, and notes each surprise. If XPPAUT would reject the file, the *lenient* reading
takes it as its author presumably meant it.

We keep XPPAUT's words. A *fixed* quantity is a named formula, worked out at every step. A *derived*
one (!name=) is worked out once, from parameters. An *aux* is an output, a *global* is an event, and
a *special* is a weighted sum over an array.
"""

from solvers.formats.ode.reading import read, recognises

__all__ = ["read", "recognises"]
