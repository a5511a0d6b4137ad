"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""A NumPy array; numerical ones are float64 or complex128."""

Data: TypeAlias = Any
"""What a user passes or gets back: an array, a list, or a pandas Series or DataFrame."""
