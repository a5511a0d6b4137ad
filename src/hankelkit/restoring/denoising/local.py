"""The two passes of local denoising, for series or an image in noise of unit variance.

The first mixes estimates from frames of many lengths. The second uses that mixture as a pilot, to find
similar frames and to set Wiener gains, and mixes again.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_rounds
from hankelkit.restoring.denoising.candidates import (
    DATA,
    EXTRAS,
    FOURIER,
    IMAGE,
    SERIES,
    Plan,
    first_candidates,
    second_candidates,
)
from hankelkit.restoring.denoising.colour import Colour
from hankelkit.restoring.denoising.mixing import Mixture, Trial, mix, mix_each
from hankelkit.restoring.denoising.result import blend

GLOBAL = "global fit"
PILOT = "first pass"
CLEARLY = 2.5
"""The global fit stands alone unless another estimate is better by this many standard errors."""
STRETCH = 2**16
"""A longer series is denoised in stretches of about this length, which bounds the memory. From half
of it on, the costly candidates must earn their place."""
MARGIN = 2**12
"""Stretches overlap by twice this, and fade into each other."""
SAMPLE = 2**11
"""In a long series, each costly candidate is first tried on so many values of each stretch."""
WORTH = 0.12
"""It is then used if it takes this share off the error there, which is about half a decibel."""


def denoise_locally(
    trial: Trial, colour: Colour, whole: Array | None = None, distinct: bool = False
) -> Mixture:
    """The final mixture.

    `whole` is the global fit in the trial's versions, if there is one. If its rank is `distinct`, beyond
    doubt, it gets the benefit of the doubt in risk too: any admixture would spoil a fit that is right.
    """
    size = len(trial.seen)
    if trial.seen.ndim > 1 or size <= STRETCH // 2:
        return denoise_stack([trial], colour, [whole], [distinct])[0]
    edges = np.linspace(0, size, max(round(size / STRETCH), 1) + 1).astype(int)
    values, totals = np.zeros_like(trial.versions[:-2]), np.zeros(size)
    shares: dict[str, float] = {}
    risk = 0.0
    parts = [slice(max(start - MARGIN, 0), end + MARGIN) for start, end in pairwise(edges)]
    mixtures = _stretches(trial, colour, whole, distinct, parts)
    for (start, end), part, mixture in zip(pairwise(edges), parts, mixtures, strict=True):
        ramp = np.minimum(np.arange(1.0, mixture.values.shape[1] + 1), 2 * MARGIN) ** 2
        fade = np.minimum(ramp, ramp[::-1])
        values[:, part] += fade * mixture.values
        totals[part] += fade
        risk += mixture.risk * (end - start) / size
        for name, share in mixture.shares.items():
            shares[name] = shares.get(name, 0) + share * (end - start) / size
    return Mixture(values / totals, shares, risk)


def denoise_stack(
    trials: Sequence[Trial], colour: Colour, wholes: Sequence[Array | None], distinct: Sequence[bool]
) -> list[Mixture]:
    """`denoise_locally` for trials of one shape, each in one piece. All have a global fit, or none has."""
    stack, fits = Trial.stack(trials), [whole for whole in wholes if whole is not None]
    plan = SERIES if len(stack.shape) == 1 else IMAGE
    firsts, candidates = _two_passes(plan, stack, colour, np.stack(fits, axis=1) if fits else None)
    return _final(stack.spent(), colour, firsts, candidates, distinct)


def _stretches(
    trial: Trial, colour: Colour, whole: Array | None, distinct: bool, parts: list[slice]
) -> list[Mixture]:
    """For each, the mixture of the cheap candidates, and of those costly ones that pay on a sample."""

    def passes(part: slice, plan: Plan) -> tuple[Trial, list[Mixture], dict[str, Array]]:
        piece = trial.within(part)
        return piece.spent(), *_two_passes(plan, piece, colour, None if whole is None else whole[:, part])

    def cheaply(part: slice) -> Mixture | Plan:
        """The mixture, or else the wider plan that this stretch calls for if the global fit leaves room."""
        spent, first, candidates = passes(part, FOURIER)
        mixture = _final(spent, colour, first, candidates, [distinct])[0]
        extras = [] if list(mixture.shares) == [GLOBAL] else _worthwhile(spent, colour, candidates)
        return sum(extras, FOURIER) if extras else mixture

    def in_full(item: tuple[slice, Plan]) -> Mixture:
        spent, first, candidates = passes(*item)
        return _final(spent, colour, first, candidates, [distinct])[0]

    # A wider plan takes several times as long, so those stretches are shared out in rounds of their own.
    outcomes = spread_rounds(cheaply, parts, STRETCH, 0)
    wider = [(part, found) for part, found in zip(parts, outcomes, strict=True) if isinstance(found, Plan)]
    redone = iter(spread_rounds(in_full, wider, STRETCH, 0))
    return [next(redone) if isinstance(found, Plan) else found for found in outcomes]


def _worthwhile(trial: Trial, colour: Colour, candidates: dict[str, Array]) -> list[Plan]:
    """The extras that improve on the candidates where the pilot keeps most noise, as around a jump."""
    kept_noise = uniform_filter1d(trial.optimism(candidates[PILOT]), SAMPLE, mode="constant")
    start = max(min(int(np.argmax(kept_noise)) - SAMPLE // 2, len(kept_noise) - SAMPLE), 0)
    part = slice(start, start + SAMPLE)
    sample = trial.within(part)
    rivals = {name: each[:, part] for name, each in candidates.items()}
    best = mix(sample, rivals)
    error = max(best.risk, np.sqrt(2 / SAMPLE))  # no risk is known better than its standard error
    chosen = []
    for extra in EXTRAS:
        found = first_candidates(sample, colour, extra)
        found |= second_candidates(sample, colour, extra, rivals[PILOT])
        wider = mix(sample, rivals | found)
        # By Pythagoras, a best mixture gains as much as it moves; and that scatters less than its risk.
        if np.mean(np.abs(wider.values[0] - best.values[0]) ** 2) > WORTH * error:
            chosen.append(extra)
            rivals |= found
            best = wider
    return chosen


def _two_passes(
    plan: Plan, trial: Trial, colour: Colour, whole: Array | None
) -> tuple[list[Mixture], dict[str, Array]]:
    """The first mixture of each series, and the candidates for the second."""
    firsts = mix_each(trial, first_candidates(trial, colour, plan) | {DATA: trial.versions})
    pilots = np.stack([first.values for first in firsts], axis=1) if trial.stacked else firsts[0].values
    candidates = {PILOT: pilots} | second_candidates(trial.spent(), colour, plan, pilots)
    if whole is not None:
        candidates[GLOBAL] = whole[:-1]
    return firsts, candidates


def _final(
    trial: Trial,
    colour: Colour,
    firsts: list[Mixture],
    candidates: dict[str, Array],
    distinct: Sequence[bool],
) -> list[Mixture]:
    """For each series: the second mixture, or a distinct global fit that no candidate beats."""
    chosen: dict[int, Mixture] = {}
    for k in np.flatnonzero(distinct).tolist() if GLOBAL in candidates else []:
        own, rivals = trial.member(k, candidates)
        whole = rivals.pop(GLOBAL)
        if not any(_beats(own, colour, each, whole) for each in rivals.values()):
            chosen[k] = Mixture(whole[:-1], {GLOBAL: 1.0}, own.risk(whole))
    if len(chosen) < len(firsts):
        for k, (first, second) in enumerate(zip(firsts, mix_each(trial, candidates), strict=True)):
            chosen.setdefault(
                k, Mixture(second.values, blend(second.shares, PILOT, first.shares), second.risk)
            )
    return [chosen[k] for k in range(len(firsts))]


def _beats(trial: Trial, colour: Colour, other: Array, whole: Array) -> bool:
    """Whether `other` clearly has the lower risk. The data and the probe each add to the doubt."""
    difference = (other[0] - whole[0]) * trial.seen
    energy = np.sum(np.abs(colour.tint(difference)) ** 2)
    doubt = np.sqrt(8 * energy) / max(int(trial.seen.sum()), 1)
    return bool(trial.risk(other) < trial.risk(whole) - CLEARLY * doubt)
