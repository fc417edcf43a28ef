"""A fixed sample of generated cells. `python -m benchmarks.generated SEED --shrink FOLDER` explains one."""

import pytest

from tests.generated.properties.advice import TOO_SLOW
from tests.generated.trials import UNSOLVED, examine, trial_of

# The later ones add twists and quirks. Seed 16 is a long train, which is left to the long run.
SEEDS = (*range(16), 17, 18, 19, 25, 37, 43, 47, 56, 59, 76)
# Faults that are still to be mended. A seed that passes must be taken out.
KNOWN_TO_FAIL = {0, 1, 12, 19}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_cell_has_every_property(seed: int, request: pytest.FixtureRequest) -> None:
    if seed in KNOWN_TO_FAIL:
        request.applymarker(pytest.mark.xfail(strict=True))
    trial = trial_of(seed)
    outcome = examine(trial)
    assert outcome.doubt != UNSOLVED
    assert [failure for failure in outcome.failures if failure.kind != TOO_SLOW] == [], trial
