"""Denoise, decompose, fill and forecast time series by Hankel low-rank approximation and completion."""

from importlib import import_module
from typing import TYPE_CHECKING

from hankelkit import algebra, norms, solvers, structures
from hankelkit._errors import ConvergenceWarning, InputError
from hankelkit._version import __version__
from hankelkit.solvers.problem import Status
from hankelkit.verbs.approximate import approximate, cost_front, modes
from hankelkit.verbs.backtest import backtest
from hankelkit.verbs.complete import complete, complete_path
from hankelkit.verbs.decompose import decompose
from hankelkit.verbs.decomposition import Decomposition
from hankelkit.verbs.diagnostics import heterogeneity, monte_carlo_ssa
from hankelkit.verbs.divisor import common_divisor
from hankelkit.verbs.fill import fill
from hankelkit.verbs.fit import Fit
from hankelkit.verbs.forecast import Forecast, forecast
from hankelkit.verbs.many import forecast_many
from hankelkit.verbs.systems import System, identify, realize

if TYPE_CHECKING:
    from hankelkit import plot
    from hankelkit.io.reader import read

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "Fit",
    "Forecast",
    "InputError",
    "Status",
    "System",
    "__version__",
    "algebra",
    "approximate",
    "backtest",
    "common_divisor",
    "complete",
    "complete_path",
    "cost_front",
    "decompose",
    "fill",
    "forecast",
    "forecast_many",
    "heterogeneity",
    "identify",
    "modes",
    "monte_carlo_ssa",
    "norms",
    "plot",
    "read",
    "realize",
    "solvers",
    "structures",
]


def __getattr__(name: str) -> object:
    """pandas and Matplotlib are slow to import, so what needs them is loaded on first use."""
    if name == "read":
        return import_module("hankelkit.io.reader").read
    if name == "plot":
        return import_module("hankelkit.plot")
    raise AttributeError(f"module 'hankelkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
