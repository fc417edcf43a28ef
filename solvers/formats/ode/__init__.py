"""XPPAUT's .ode format: text → lines → statements → SymPy → a model, and back to text."""

from solvers.formats.ode.reading import read, recognises

__all__ = ["read", "recognises"]
