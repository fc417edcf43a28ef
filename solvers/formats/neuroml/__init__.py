"""NeuroML 2 cells of one compartment, and the LEMS files that run them."""

from solvers.formats.neuroml.elements import entry_rank, recognises
from solvers.formats.neuroml.reading import read

__all__ = ["entry_rank", "read", "recognises"]
