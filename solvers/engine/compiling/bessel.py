"""The addresses of SciPy's compiled Bessel functions.

`scipy.special.cython_special` is public, but it offers each of these for a real and for a complex
argument, under names that Cython makes up. No public name leads to the real one, and a call
through Python would need the GIL at every evaluation.
"""

from numba.extending import get_cython_function_address

MODULE = "scipy.special.cython_special"
# What we call them as. The last argument is Cython's own, and is passed as 0.
SIGNATURE = "double (double, double, int __pyx_skip_dispatch)"


def exported_name(name: str) -> str:
    """Cython's name for the variant of jv, yv or iv that takes a real argument."""
    return f"__pyx_fuse_1{name}"


def address(name: str) -> int:
    return get_cython_function_address(MODULE, exported_name(name))
