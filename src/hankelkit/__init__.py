"""Denoise, decompose, fill and forecast time series by Hankel low-rank approximation and completion."""

from hankelkit import algebra, norms, solvers, structures
from hankelkit._errors import ConvergenceWarning, InputError
from hankelkit._version import __version__
from hankelkit.solvers.problem import Status
from hankelkit.verbs.approximate import approximate, cost_front, modes
from hankelkit.verbs.decompose import Decomposition, decompose
from hankelkit.verbs.fit import Fit

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "Fit",
    "InputError",
    "Status",
    "__version__",
    "algebra",
    "approximate",
    "cost_front",
    "decompose",
    "modes",
    "norms",
    "solvers",
    "structures",
]
