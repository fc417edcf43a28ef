"""Damaged files, from a fixed seed. Only a ValueError that names its cause may come out."""

import random
import re
from pathlib import Path

import pytest

import solvers
from tests.ode.test_features import CASES, read

BURSTER = (Path(__file__).parent / "files/burster.ode").read_text("utf-8")
PIECES = [
    *"()+-*/^<>&|=,;'!#@\\\n\t .019etj{}[]%\"é²İ\ud800",
    *["if", "par ", "aux ", "init ", "wiener ", "table ", "global ", "special ", "exp(", "ran("],
    *["1e308", "9999999999", "/0", "..", "[j]", "[0..2]", "(0)", "i'", "shift(", "x", "y0", "w("],
]
_PLACED = re.compile(
    r"(Line \d+( of '.*')?, column \d+: |The text is empty|There is no diff|.* missing).*[.?]$",
    re.S,
)


def damaged(text, draw):
    letters = list(text)
    for _ in range(draw.randint(1, 3)):
        place = draw.randrange(len(letters) + 1)
        inserted = draw.choices(PIECES, k=draw.randint(0, 2))
        removed = draw.choice([0, 1, 1, 5])
        letters[place : place + removed] = inserted
    return "".join(letters)


def count_loaded(texts, load):
    """Return how many texts load. Fail on a refusal that gives no place or no full sentence."""
    loaded = 0
    for text in texts:
        try:
            load(text)
            loaded += 1
        except ValueError as error:
            if not _PLACED.match(str(error)):
                pytest.fail(f"{text!a} gives {error!a}")
    return loaded


def test_the_reader():
    draw = random.Random(13)
    texts = [damaged(draw.choice(CASES)[0], draw) for _ in range(2000)]
    assert 200 < count_loaded(texts, read) < 1800


@pytest.mark.filterwarnings("ignore:Line")
def test_whatever_is_read_can_be_run():
    def run(text):
        solvers.simulate(solvers.model_from_text(text), "rk4", 0.5, duration=2)

    draw = random.Random(11)
    short = BURSTER.replace("total=400", "total=4")
    assert 3 < count_loaded([damaged(short, draw) for _ in range(40)], run) < 37
