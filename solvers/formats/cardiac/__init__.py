"""CellML and Myokit's .mmt, the formats of heart cells. Myokit parses both."""

from solvers.formats.cardiac.reading import read, recognises
