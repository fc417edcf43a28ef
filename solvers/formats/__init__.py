"""Models from files: one reader for each format, and guesses at what a file leaves open."""

from solvers.formats.choices import Choice, choices_of, whole_text
from solvers.formats.entries import SeveralModelsError
from solvers.formats.gathering import JUNK_ENDINGS, JUNK_FOLDERS, MAX_FILES, MAX_SENT_BYTES
from solvers.formats.guesses.firing import firing_input
from solvers.formats.loading import complete_model, draft_model
from solvers.formats.ode.writing import ode_text
from solvers.formats.randomness import is_random
from solvers.formats.text import MAX_BYTES, MAX_CHARACTERS, decoded
from solvers.formats.uploads import Upload, read_upload
