"""Questions that take many runs. Each public module here defines one, as STUDY."""

from solvers.core.discovery import entries_of
from solvers.studies._adaptive import Adaptive
from solvers.studies._common import GRID, Question, Study, chosen_methods
from solvers.studies._search import Search
from solvers.studies.advice import RANKS, Advice, Nearest, Report, advice_of
from solvers.studies.bifurcation import Bifurcation, Branches
from solvers.studies.convergence import Convergence
from solvers.studies.firing import FiringRates
from solvers.studies.maps import SpikeMap

STUDIES: dict[str, Study] = entries_of(__name__, "STUDY")
