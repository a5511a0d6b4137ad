"""Norms of the Hankel matrix, each with the norm on the series that equals it exactly."""

from abc import abstractmethod

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Data
from hankelkit.norms.base import Norm, checked_hermitian, checked_weights, require_length, square_root
from hankelkit.norms.correlated import General
from hankelkit.norms.elementwise import Weighted
from hankelkit.norms.metric import Metric
from hankelkit.structures import Hankel


class MatrixNorm(Norm):
    """A norm on matrices of one `shape`, applied to the Hankel matrix of the residuals."""

    shape: tuple[int, int]

    @abstractmethod
    def vector_norm(self) -> Weighted | General:
        """The norm on series with `vector_norm()(e) = ‖H(e)‖` for every `e`."""

    @property
    def _window(self) -> int:
        return self.shape[0]

    @property
    def _hankel(self) -> Hankel:
        return Hankel(sum(self.shape) - 1, self.shape[0])

    def _metric(self, length: int) -> Metric:
        require_length(f"a norm on {self.shape[0]} × {self.shape[1]} matrices", sum(self.shape) - 1, length)
        return self.vector_norm()._metric(length)


class MatrixWeighted(MatrixNorm):
    """`Σ Z[i, j] |X[i, j]|²`, with weights from 0 to `inf`."""

    def __init__(self, weights: Data) -> None:
        self.weights = checked_weights("Z", weights, 2)
        self.shape = (self.weights.shape[0], self.weights.shape[1])

    def vector_norm(self) -> Weighted:
        return Weighted(self._hankel.adjoint(self.weights))


class MatrixGeneral(MatrixNorm):
    """`vec(X)ᴴ W vec(X)` for matrices of `window` rows, where `vec` stacks the columns."""

    def __init__(self, matrix: Data, window: int) -> None:
        self.matrix = checked_hermitian("W_m", matrix)
        rows = _checks.integer("window", window, 1, len(self.matrix))
        if len(self.matrix) % rows:
            raise InputError(f"W_m has {len(self.matrix)} rows, which is not a multiple of the window {rows}")
        square_root("W_m", self.matrix)
        self.shape = (rows, len(self.matrix) // rows)

    def vector_norm(self) -> General:
        hankel = self._hankel
        places = hankel.dense(np.arange(hankel.size)).ravel(order="F")
        total = np.zeros((hankel.size, hankel.size), self.matrix.dtype)
        np.add.at(total, np.ix_(places, places), self.matrix)
        return General(total)
