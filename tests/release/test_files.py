"""Stored texts still open. `files/bundle-1.txt` is in the format `spikestep-files 1`."""

import math

import pytest

import solvers
from tests.release.surface import HERE

BUNDLE = HERE / "files" / "bundle-1.txt"
EXACT_END = 1 + math.exp(-2)  # of x' = t − x from 0, at t = 2


def test_a_version_1_bundle_opens_whole_as_a_text():
    text = BUNDLE.read_text("utf-8")
    model = solvers.model_from_text(text)
    assert solvers.reference(model)["x"][-1] == pytest.approx(EXACT_END, rel=1e-8)
    assert "\n\\==== a line that only looks like a heading\n" in model.origin.text


def test_a_version_1_bundle_opens_as_a_file():
    model = solvers.load_model(BUNDLE)
    assert solvers.reference(model)["x"][-1] == pytest.approx(EXACT_END, rel=1e-8)
