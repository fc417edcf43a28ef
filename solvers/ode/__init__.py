"""XPPAUT's .ode format: bytes → lines → statements → SymPy → a model, and back to text."""
