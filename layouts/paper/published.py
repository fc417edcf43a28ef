"""The numbers that Chen, Raman and Stern state. They are shown beside ours, never in their place."""

from dataclasses import dataclass

import numpy as np

from layouts.components import text

LIMIT_RADIUS = 2  # of the Van der Pol cycle, as ε → 0
LIMIT_JUMP_HEIGHT = 2 / 3  # |y2| at its jumps, as ε → ∞
MIDPOINT_SLOPE = 3  # the power of h in exponential midpoint's error in the radius

ERROR_STEPS = np.geomspace(0.005, 0.5, 13)  # the range of their Figure 3
STIFF_STEPS = (0.0001, 0.001, 0.01)
# Their Table 1: |y1| at each step, then |y2| at each step. None is an unstable run.
RETURN_POINTS = {
    "euler": (2.01, 2.03, None, 0.68, 0.77, None),
    "exponential-euler": (2.01, 2.07, 3.18, 0.69, 0.88, 7.52),
    "si-euler": (2.01, 2.10, 4.34, 0.70, 0.99, 22.82),
    "exponential-midpoint": (2.00, 2.00, 2.07, 0.68, 0.68, 0.87),
    "lie-trotter": (2.00, 2.00, 2.00, 0.68, 0.68, 0.68),
    "symplectic-euler": (2.01, 2.03, 2.37, 0.68, 0.77, 2.06),
    "strang": (2.00, 2.00, 2.00, 0.68, 0.68, 0.68),
    "stormer-verlet": (2.00, 2.00, 1.97, 0.68, 0.67, 0.57),
}

NEURON_STEPS = (0.1, 0.4, 0.8)
# None is an unstable run; a step that is missing has no stated count.
SPIKE_COUNTS: dict[str, dict[float, int | None]] = {
    "euler": {0.1: None, 0.4: None, 0.8: None},
    "exponential-euler": {0.1: 7, 0.4: 6, 0.8: 5},
    "si-euler": {0.1: 6, 0.4: 5},
    "exponential-midpoint": {0.4: 6},
    "lie-trotter": {0.1: 7, 0.4: 7, 0.8: 6},
    "symplectic-euler": {0.1: None, 0.4: None, 0.8: None},
    "strang": {0.1: 7, 0.4: 7, 0.8: 6},
    "stormer-verlet": {0.1: 7, 0.8: None},
}

CURRENTS = (10, 6, 5)
# The true solution's number of spikes, by model and current.
TRUE_COUNTS: dict[str, dict[float, int]] = {
    "hodgkin-huxley": {10: 7, 6: 1, 5: 1},
    "hodgkin-huxley-reduced": {10: 8, 6: 7, 5: 1},
}

_AGREES = "agrees ✓"


@dataclass(frozen=True)
class Claim:
    """A number of the paper's beside ours. None is an unstable run."""

    ours: float | None
    theirs: float | None
    decimals: int = 0

    @property
    def gap(self) -> float:
        """The difference between the two numbers, at the precision that the paper prints."""
        if self.ours is None or self.theirs is None:
            return 0 if self.ours is self.theirs else float("inf")
        difference = round(self.ours, self.decimals) - round(self.theirs, self.decimals)
        return round(abs(difference), 9)  # drops the subtraction's rounding error

    def shown(self, value: float | None) -> str:
        return "unstable" if value is None else text.fixed(value, self.decimals)

    def __str__(self) -> str:
        if not self.gap:
            return f"{self.shown(self.ours)} = {self.shown(self.theirs)} ✓"
        return f"{self.shown(self.ours)} ≠ {self.shown(self.theirs)}"

    def row(self, what: str) -> list[str]:
        agreement = f"differs by {self.gap:g}" if self.gap else _AGREES
        return [what, self.shown(self.ours), self.shown(self.theirs), agreement]


def agreement_cell(agrees: bool) -> str:
    return _AGREES if agrees else "differs"


def agreement(claims: list[Claim], what: str) -> str:
    """Return a sentence on how many of the paper's numbers we reproduce."""
    misses = [claim.gap for claim in claims if claim.gap]
    if not misses:
        return f"We get all {len(claims)} {what} that the paper states."
    return (
        f"We get {len(claims) - len(misses)} of the paper's {len(claims)} {what} to the printed "
        f"digit; the largest difference is {max(misses):g}."
    )
