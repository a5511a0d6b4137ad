"""The exact algebra of finite-rank series: ranks, recurrences, the canonical form and extension."""

from hankelkit.algebra.canonical import CanonicalForm, canonical_form
from hankelkit.algebra.recurrences import (
    all_recurrences,
    extend,
    minimal_recurrence,
    multiplication_matrix,
    rank,
    rank_profile,
    seasonal_roots,
    tangent_space,
    trend_roots,
)

__all__ = [
    "CanonicalForm",
    "all_recurrences",
    "canonical_form",
    "extend",
    "minimal_recurrence",
    "multiplication_matrix",
    "rank",
    "rank_profile",
    "seasonal_roots",
    "tangent_space",
    "trend_roots",
]
