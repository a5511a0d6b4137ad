"""Spreading the batches over processes or a cluster."""

import warnings
from typing import Any

import pandas as pd

from hankelkit.forecasting import origins
from hankelkit.linalg.parallel import using
from hankelkit.panels.job import Job

SERIES_PER_WORKER = 100
"""Starting a worker process costs about as much as forecasting this many short series one at a time."""
DEFAULT_PER_WORKER = 300
"""And as this many in the default method's stacks."""
STACKED_PER_WORKER = 500
"""And as this many in those of SSA."""


def _in_worker(frame: pd.DataFrame, job: Job) -> pd.DataFrame:
    """The other cores have workers of their own."""
    with using(1):
        return job.run(frame)


def _series_per_worker(job: Job, mean_length: float) -> int:
    if job.request.is_stacked and job.recurrence is None:
        return STACKED_PER_WORKER
    is_short = mean_length < origins.TUNING.long_series
    if is_short and job.request.settings.method in ("auto", "pinned"):
        return DEFAULT_PER_WORKER
    return SERIES_PER_WORKER


def on_cores(frame: pd.DataFrame, job: Job, pooled: bool, jobs: int | None) -> pd.DataFrame:
    import joblib

    job = job.with_pool([job.pool_rows(frame)]) if pooled else job
    codes, names = pd.factorize(frame["unique_id"], use_na_sentinel=False)
    per_worker = _series_per_worker(job, len(frame) / max(len(names), 1))
    jobs = min(jobs, len(names)) if jobs else min(joblib.cpu_count(), len(names) // per_worker)
    if jobs <= 1:
        result = job.run(frame)
    else:
        batches = (batch for _, batch in frame.groupby(codes * min(8 * jobs, len(names)) // len(names)))
        calls = (joblib.delayed(_in_worker)(batch, job) for batch in batches)
        result = pd.concat(joblib.Parallel(jobs)(calls), ignore_index=True)
    if len(failed := result[result["error"].notna()]):
        name, reason = failed.iloc[0][["unique_id", "error"]]
        message = (
            f"{len(failed)} of {len(names)} series could not be forecast (see the column "
            f"'error'); {name}: {reason}"
        )
        warnings.warn(message, stacklevel=3)
    return result


def on_dask(frame: Any, job: Job, pooled: bool) -> Any:
    import dask
    import dask.dataframe as dd

    parts = frame.shuffle("unique_id", ignore_index=True)
    if not pooled:
        return parts.map_partitions(_in_worker, job, meta=job.empty(), clear_divisions=True)
    pieces = parts.to_delayed()
    shared = dask.delayed(job.with_pool)([dask.delayed(job.pool_rows)(piece) for piece in pieces])
    return dd.from_delayed(
        [dask.delayed(_in_worker)(piece, shared) for piece in pieces], meta=job.empty(), verify_meta=False
    )
