"""Singular spectrum analysis on arrays: grouping, continuation and gap filling."""
