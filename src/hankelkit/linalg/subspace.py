"""Subspace iteration, for a matrix whose leading vectors are already nearly known."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import Triplets, dense_svd


def orthonormal(block: Array) -> tuple[Array, Array]:
    """Orthonormal rows `basis` and `coordinates` with `block = coordinates @ basis`."""
    gram = block @ block.conj().T
    sizes = np.sqrt(gram.diagonal().real)
    # Rows that are nearly orthogonal, of whatever lengths, lose nothing in a Cholesky factorisation.
    if sizes.min(initial=1) > 1e-140 and (np.abs(gram) @ (1 / sizes) < 1.9 * sizes).all():
        triangle = np.linalg.cholesky(gram / sizes / sizes[:, None])
        return (np.linalg.inv(triangle) / sizes) @ block, sizes[:, None] * triangle
    basis, triangle = np.linalg.qr(block.T)
    return basis.T, triangle.T


def sweep(operator: Operator, right: Array) -> Triplets:
    """One product on each side. The triplets are those of `A` projected on the span of `A right`."""
    left = orthonormal(operator.multiply(right))[0]
    basis, coordinates = orthonormal(operator.multiply_adjoint(left))
    small = dense_svd(coordinates.conj())
    return Triplets(small.left @ left, small.values, small.right @ basis)
