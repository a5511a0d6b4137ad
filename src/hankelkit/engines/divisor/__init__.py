"""A short common divisor of long polynomials, at a cost about linear in their degree."""

from hankelkit.engines.divisor.form import quotient
from hankelkit.engines.divisor.growth import search, suits

__all__ = ["quotient", "search", "suits"]
