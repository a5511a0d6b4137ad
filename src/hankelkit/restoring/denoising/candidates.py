"""The estimates that each pass mixes, for one image or a stack of series in noise of unit variance."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_from
from hankelkit.restoring.denoising.colour import Colour
from hankelkit.restoring.denoising.frames import shrink_frames
from hankelkit.restoring.denoising.mixing import Trial
from hankelkit.restoring.denoising.pieces import average_pieces
from hankelkit.restoring.denoising.similar import Stacking, shrink_similar
from hankelkit.restoring.denoising.spectral import shrink_spectra

DATA = "data as they are"
THREADS_FROM = 1000
"""From so many values, threads share out the candidates: most of the time is then spent in long calls."""
APART_FROM = 2**13
"""From so many values each version is worked on alone. Smaller ones share the calls."""

_Jobs: TypeAlias = dict[str, list[Callable[[], Array]]]
"""For each candidate, the calls that give its versions."""


@dataclass(frozen=True)
class Plan:
    """The candidates. Neighbouring lengths differ by a factor of about 4; mixing covers the rest."""

    short: tuple[int, ...] = ()
    """Frames whose Hankel matrix is decomposed; the cost per value grows with the length."""
    long: tuple[int, ...] = ()
    """Frames whose singular values come from the DFT."""
    wiener: tuple[int, ...] = ()
    """Frames of the second pass."""
    stackings: tuple[Stacking, ...] = ()
    pieces: tuple[int, ...] = ()
    """The longest piece between jumps."""

    def __add__(self, other: "Plan") -> "Plan":
        return replace(self, **{name: own + getattr(other, name) for name, own in vars(self).items()})


FOURIER = Plan(long=(64, 256, 1024, 4096, 16384), wiener=(32, 128, 512, 2048, 8192))
"""The cheap candidates of a series. Together they cost less than any one of the others."""
SERIES = FOURIER + Plan(
    short=(20, 96), stackings=(Stacking(32, 16, 2048, 64), Stacking(128, 32, 4096, 32)), pieces=(128,)
)
EXTRAS = (Plan(pieces=(48,)), Plan(short=(20,)), Plan(stackings=(Stacking(32, 16, 1024, 48),)))
"""What a long series may have beside the cheap candidates, where it is worth the cost."""
IMAGE = Plan(long=(8, 16, 64), wiener=(8, 32), stackings=(Stacking(6, 4, 16, 64),))


def first_candidates(trial: Trial, colour: Colour, plan: Plan) -> dict[str, Array]:
    """The estimates that need no pilot, in each of the trial's versions."""
    groups, size, levels = _groups(trial.versions, trial), min(trial.shape), len(trial.shape)
    jobs: _Jobs = {}
    for length in sorted({min(length, size) for length in plan.short}):
        jobs[f"frames of {length}"] = [partial(shrink_frames, each, length, colour) for each in groups]
    for length in plan.long:
        if length <= size or not jobs:
            jobs[f"frames of {length}"] = [
                partial(shrink_spectra, each, length, colour, None, levels) for each in groups
            ]
    for longest in plan.pieces:
        jobs["pieces between jumps"] = [partial(_between_jumps, each, longest, colour) for each in groups]
    return _run(jobs, trial)


def second_candidates(trial: Trial, colour: Colour, plan: Plan, pilots: Array) -> dict[str, Array]:
    """The estimates that are guided by an earlier one, in each of the trial's versions."""
    groups = list(zip(_groups(trial.versions, trial), _groups(pilots, trial), strict=True))
    size, levels = min(trial.shape), len(trial.shape)
    jobs: _Jobs = {}
    for length in plan.wiener:
        if length <= size:
            jobs[f"frames of {length}"] = [
                partial(shrink_spectra, data, length, colour, pilot, levels) for data, pilot in groups
            ]
    for stacking in plan.stackings:
        if 2 * stacking.length <= size:  # a call for each version, so that threads can share them out
            jobs[f"similar frames of {stacking.length}"] = [
                partial(shrink_similar, data, pilot, stacking, colour, levels)
                for data, pilot in zip(trial.versions, pilots, strict=True)
            ]
    return _run(jobs, trial)


def _groups(versions: Array, trial: Trial) -> list[Array]:
    """The versions of all the trial's series along one axis, in the groups that share a call."""
    every = versions.reshape(-1, *trial.shape)
    return np.split(every, len(every) if math.prod(trial.shape) >= APART_FROM else 1)


def _between_jumps(versions: Array, longest: int, colour: Colour) -> Array:
    scale = np.sqrt(colour.spectrum(np.zeros(1)))  # a piece's mean has the noise of low frequencies
    return np.asarray(scale * average_pieces(versions / scale, longest))


def _run(jobs: _Jobs, trial: Trial) -> dict[str, Array]:
    """Each candidate's versions, stacked. The last are the costliest, so the threads begin with those."""
    calls = [call for own in jobs.values() for call in own]
    done = spread_from(operator.call, calls[::-1], math.prod(trial.shape), THREADS_FROM)
    return {
        name: np.stack([done.pop() for _ in own]).reshape(trial.versions.shape) for name, own in jobs.items()
    }
