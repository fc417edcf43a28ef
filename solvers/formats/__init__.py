"""Models from files: one reader for each format, and guesses at what a file leaves open."""

from solvers.formats.guesses.firing import firing_input
from solvers.formats.loading import complete_model, draft_model
from solvers.formats.ode.writing import ode_text
from solvers.formats.text import MOST_BYTES, decoded
