"""Solvers for `approximate(x, rank, solver=...)`."""

from hankelkit.solvers.base import Solver
from hankelkit.solvers.cadzow import Cadzow
from hankelkit.solvers.global_search import GlobalSearch
from hankelkit.solvers.variable_projection import VariableProjection

__all__ = ["Cadzow", "GlobalSearch", "Solver", "VariableProjection"]
