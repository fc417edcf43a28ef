from functools import cache
from pathlib import Path

import solvers

CASES = Path(__file__).parent / "cases"


def text_of(name):
    return (CASES / f"{name}.ode").read_text("utf-8")


@cache
def case(name):
    return solvers.model_from_text(text_of(name))
