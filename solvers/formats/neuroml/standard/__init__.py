"""The types of component that NeuroML 2 defines, so that nobody needs the standard's own files.

Importing each module adds its types to STANDARD. `notation` explains how they are written.
"""

from solvers.formats.neuroml.standard import cells, channels, inputs, membranes, pynn
from solvers.formats.neuroml.standard.notation import STANDARD

__all__ = ["STANDARD", "cells", "channels", "inputs", "membranes", "pynn"]
