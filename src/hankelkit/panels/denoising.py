"""`denoise` for many series, each on its own."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from hankelkit._errors import FitWarning
from hankelkit._types import Array, Form
from hankelkit._warnings import warn
from hankelkit.data import batch
from hankelkit.data.samples import Samples
from hankelkit.linalg.rows import groups
from hankelkit.panels.each import Failure, each
from hankelkit.restoring.denoising.result import Estimate
from hankelkit.restoring.denoising.series import denoise_records
from hankelkit.restoring.denoising.whole import can_stack
from hankelkit.results.denoised import Denoised

CHUNK_VALUES = 2**13
"""Short series are denoised together until they have about so many values, which bounds the memory."""
LEAST_LENGTH = 64
"""A shorter series takes as long as one of this length, so it counts as one."""
MOST_FITTED_SINGLY = 8
"""Series whose global fits cannot be stacked are slow. Small chunks of them keep every worker busy."""


def denoise_each(
    samples: Samples[Form], errors: batch.Errors, levels: Sequence[float | None], method: str, seed: int
) -> Denoised[Form]:
    """`errors` has the series that the door set aside, and `levels` each one's noise, if it is known."""
    series = samples.pieces(samples.values)
    usable = [k for k in range(len(series)) if k not in errors]
    chunks = [[k] for k in usable] if method == "global" else _chunks(series, usable, method)
    problems = [[(series[k], levels[k]) for k in chunk] for chunk in chunks]
    outcomes: dict[int, Estimate | Failure] = {}
    for chunk, done in zip(chunks, each(partial(_denoised, method, seed), problems), strict=True):
        outcomes.update(zip(chunk, [done] if isinstance(done, Failure) else done, strict=True))

    values, outliers = np.full_like(samples.values, np.nan), np.zeros(len(samples.values), bool)
    own_values, own_outliers = samples.pieces(values), samples.pieces(outliers)
    noise = np.full(len(series), np.nan)
    estimates: dict[int, Estimate] = {}
    for k, outcome in sorted(outcomes.items()):
        if isinstance(outcome, Failure):
            errors = errors | {k: outcome.reason}
        else:
            estimates[k] = outcome
            own_values[k][:], own_outliers[k][:], noise[k] = (
                outcome.values,
                outcome.outliers,
                outcome.noise[0],
            )
    batch.report(errors, samples, "denoised")
    worse = [k for k, one in estimates.items() if one.verdict is not None and one.verdict.far_worse]
    if worse and method == "global":
        first = f"series {samples.names[worse[0]]!r} has {estimates[worse[0]].verdict}"
        warn(
            f"no low rank fits {len(worse)} series: the global fit of {first}; use method='auto'", FitWarning
        )
    notes = _notes(list(estimates.values()), len(errors))
    return Denoised(
        _samples=samples, _values=values, _noise=noise, _outliers=outliers, _notes=notes, _errors=errors
    )


def _chunks(series: Sequence[Array], usable: list[int], method: str) -> list[list[int]]:
    """Series of one length go together."""
    kinds = groups((len(series[k]), method == "local" or can_stack(series[k])) for k in usable)
    chunks = []
    for (length, is_quick), places in kinds.items():
        members = [usable[place] for place in places]
        step = max(CHUNK_VALUES // max(length, LEAST_LENGTH), 1)
        if not is_quick:
            step = min(step, MOST_FITTED_SINGLY)
        chunks += [members[start : start + step] for start in range(0, len(members), step)]
    return chunks


def _denoised(
    method: str, seed: int, chunk: list[tuple[Array, float | None]]
) -> Sequence[Estimate | Failure]:
    """If one series of a chunk fails, each is done alone, so that the others do not."""
    try:
        return denoise_records([series for series, _ in chunk], [level for _, level in chunk], method, seed)
    except (ValueError, ArithmeticError) as error:
        if len(chunk) == 1:
            return [Failure(str(error))]
        return [_denoised(method, seed, [one])[0] for one in chunk]


def _notes(estimates: list[Estimate], failed: int) -> dict[str, object]:
    """A few lines, however many the series are."""
    reason, count = Counter(one.notes["noise"] for one in estimates).most_common(1)[0]
    ratios = [one.verdict.ratio for one in estimates if one.verdict is not None]
    notes: dict[str, object] = {"series": "each on its own", "noise": f"in {count:,} series: {reason}"}
    notes["check"] = "not made, as no noise was found"
    if ratios:
        notes["check"] = (
            f"{min(ratios):.2g} to {max(ratios):.2g} times the error of the noisy data in {len(ratios):,} "
            "series, by Stein's risk estimate"
        )
    if outliers := sum(int(one.outliers.sum()) for one in estimates):
        notes["outliers"] = f"{outliers:,} set aside and filled like gaps"
    if failed:
        notes["failed"] = f"{failed:,} series; see errors"
    return notes
