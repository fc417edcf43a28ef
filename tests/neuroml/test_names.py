"""The names that a cell gets are stored in users' links, so they must not change."""

from tests.neuroml import cells
from tests.neuroml.test_meaning import read


def test_names_are_cleaned_cut_and_numbered():
    ids = ["t", "exp", "2__b_", "a-b", "a.b", "a b", "n" * 23 + "_long"]
    gates = "".join(cells.gate("gateHHrates", cells.RATES, name) for name in ids)
    names = read(cells.gated(gates)).names
    assert names == ("V", "t_2", "exp_2", "x2_b", "a_b", "a_b_2", "a_b_3", "n" * 23)
