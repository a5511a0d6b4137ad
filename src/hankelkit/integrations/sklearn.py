"""`HankelDenoiser`, a transformer for scikit-learn."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from hankelkit import _checks
from hankelkit._types import Array
from hankelkit.linalg.vectors import interpolated
from hankelkit.solvers import Solver, VariableProjection
from hankelkit.verbs.approximate import approximate

__all__ = ["HankelDenoiser"]


class HankelDenoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Replace each row, taken as a series, by its nearest series of low rank. NaN entries are filled.

    Rows are treated on their own, so `fit` learns only their length. A complete row of at most `2 · rank`
    values already has the rank, and is returned as it is.

    Args:
        rank: As in `hk.approximate`; None chooses it for each row.
        solver: One of `hk.solvers`. By default `VariableProjection()`, since a global search for each of
            many rows is slow.
    """

    def __init__(self, rank: int | None = 2, solver: Solver | None = None) -> None:
        self.rank, self.solver = rank, solver

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.rank is not None:
            _checks.integer("rank", self.rank, 1)
        validate_data(self, X, ensure_all_finite="allow-nan")
        return self

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        rows = np.array(validate_data(self, X, reset=False, dtype=float, ensure_all_finite="allow-nan"))
        for row in rows:
            observed = np.count_nonzero(~np.isnan(row))
            if observed > 2 * (self.rank or 1):
                row[:] = approximate(row, self.rank, solver=self.solver or VariableProjection()).values
            elif 0 < observed < len(row):  # too few values to fit; straight lines between them
                row[:] = interpolated(row, ~np.isnan(row))
        return rows

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
