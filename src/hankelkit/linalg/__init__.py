"""Numerical kernels. A block of vectors is always a C-ordered array with one vector per row."""
