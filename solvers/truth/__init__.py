"""The true solution, from SciPy, for one cell or a network.

`problems` is the way in for one cell. `jumps` cuts a run into pieces on which the equations are
smooth. `driver` follows each piece, a window of samples at a time, and finds the spikes. `events`
locates resets within a window, and `integrator` calls SciPy. `checking` then finds how far the
result can be trusted.
"""
