"""The true solution, from SciPy, for one cell or a network."""
