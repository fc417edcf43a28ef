"""The kinds of component that NeuroML 2 defines, so that nobody needs the standard's own files."""

from solvers.formats.neuroml.standard import cells, channels, inputs, membranes
from solvers.formats.neuroml.standard.notation import STANDARD

__all__ = ["STANDARD", "cells", "channels", "inputs", "membranes"]
