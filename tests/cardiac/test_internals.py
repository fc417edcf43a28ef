"""What we assume of Myokit's insides. Run these before allowing a newer Myokit."""

import sys

import pytest

from solvers.formats.cardiac import internals
from solvers.formats.cardiac.library import myokit


def test_myokit_still_has_the_private_eval():
    library = myokit()
    cause = "Myokit's private Expression._eval(subst, precision) has changed. Mend internals.py."
    x = library.Name(library.Model().add_component("cell").add_variable("x"))
    third = library.Divide(x, library.Number(3))
    try:
        value = internals.evaluate(third, {x: library.Number(1)})
    except Exception as error:
        pytest.fail(f"{cause} {error!r}")
    assert value == 1 / 3, cause


def test_a_trace_function_can_still_stop_myokits_parser():
    library = myokit()
    text = "[[model]]\n[cell]\nt = 0 bind time\n" + "".join(f"x{n} = t + 1\n" for n in range(500))
    tracer = sys.gettrace()
    try:
        with internals.time_limit(-1):
            library.parse_model(text)
    except internals.OutOfTime:
        assert sys.gettrace() is tracer
    else:
        pytest.fail("Myokit's parser is no longer pure Python, or it catches BaseException.")
