"""What must hold for every generated cell. A check yields a `Failure` for each thing that does not.

1. The file opens, and its true solution, spikes and equilibria are the generator's (truth.py).
2. Every writing of a cell gives the same behaviour, verdicts and advice (writings.py).
3. The true solution and a run that looks like it pass, and a spoiled run fails (verdicts.py).
4. Advice ends in time with something to do, and its steps meet the goal (advice.py).
5. An exported stepper meets that goal too (steppers.py).
6. Nothing raises but a ValueError that names a true cause (errors.py).
"""

from collections.abc import Iterator
from typing import NamedTuple


class Failure(NamedTuple):
    property: int
    kind: str  # the same words for every cell that fails in this way
    detail: str = ""


Failures = Iterator[Failure]
