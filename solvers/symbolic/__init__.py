"""What is derived from a model's equations with SymPy."""
