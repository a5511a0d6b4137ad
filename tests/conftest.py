import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers of pytest-xdist already fill the cores
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest


@pytest.fixture(params=["dense", "fft"])
def route(request, monkeypatch):
    """Force every truncated SVD down one route."""
    monkeypatch.setattr("hankelkit.linalg.svd.prefers_dense", lambda shape, count: request.param == "dense")
