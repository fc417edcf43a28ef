"""Round numbers, for guesses that people will read."""

import math

_OFF_TIES = 1.003  # so that rounding errors never decide which way a round number goes


def to_one_digit(value: float) -> float:
    return float(f"{value * _OFF_TIES:.1g}")


def rounded(value: float, grain: float) -> float:
    """The nearest multiple of 1, 2 or 5 times a power of ten, no coarser than the grain."""
    decade = 10.0 ** math.floor(math.log10(grain * _OFF_TIES))
    unit = decade * max(digit for digit in (1, 2, 5) if digit * decade <= grain * _OFF_TIES)
    return float(f"{unit * round(value / unit + _OFF_TIES - 1):.12g}")
