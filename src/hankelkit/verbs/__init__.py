"""The public functions and their results: they validate, choose defaults, and handle pandas labels."""
