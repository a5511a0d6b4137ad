"""Several channels: each is denoised alone, and again along the channels' principal axes.

Channels that share a signal gather it in a few principal components, while their independent noise stays
spread over all. Channels that share nothing would only be muddled, so the two estimates are mixed by risk.
"""

from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_rounds
from hankelkit.restoring.denoising.candidates import THREADS_FROM
from hankelkit.restoring.denoising.channel import Channel
from hankelkit.restoring.denoising.local import GLOBAL, denoise_locally, denoise_stack
from hankelkit.restoring.denoising.mixing import Mixture, Trial, mix
from hankelkit.restoring.denoising.result import blend

RELATED = 0.3
"""The principal axes are tried if two channels correlate by more than this; less would gain under 0.2 dB."""
PASSES = 2
"""Each of the two local mixings spends a probe."""
ALONE, JOINT = "alone", "principal components of the channels"


def denoise_jointly(
    channels: list[Channel],
    fits: Sequence[tuple[Array, float] | None],
    distinct: bool,
    rng: np.random.Generator,
) -> list[Mixture]:
    """Each channel's estimate in units of its noise. `fits` has its global fit, and the energy that absorbs.

    `distinct` says whether the rank of that fit is beyond doubt.
    """
    axes = _principal_axes(channels)
    trials = [channel.trial(PASSES + (axes is not None), rng) for channel in channels]

    def denoised(k: int) -> Mixture:
        fit = fits[k]
        whole = None if fit is None else trials[k].versions_of(*fit)
        return denoise_locally(trials[k], channels[k].noise.colour, whole, distinct)

    alone = spread_rounds(denoised, range(len(channels)), len(channels[0].data), THREADS_FROM)
    if axes is None or all(mixture.shares.get(GLOBAL) == 1 for mixture in alone):
        return alone
    mixtures = []
    for trial, own, joint in zip(trials, alone, _along(axes, trials, channels), strict=True):
        mixture = mix(trial.spent().spent(), {ALONE: own.values, JOINT: joint})
        mixtures.append(Mixture(mixture.values, blend(mixture.shares, ALONE, own.shares), mixture.risk))
    return mixtures


def denoise_apart(
    channels: Sequence[Channel],
    fits: Sequence[tuple[Array, float] | None],
    distinct: Sequence[bool],
    rngs: Sequence[np.random.Generator],
) -> list[Mixture]:
    """`denoise_jointly` for each alone of short channels with one length and colour, as one stack."""
    trials = [channel.trial(PASSES, rng) for channel, rng in zip(channels, rngs, strict=True)]
    wholes = [fit and trial.versions_of(*fit) for trial, fit in zip(trials, fits, strict=True)]
    return denoise_stack(trials, channels[0].noise.colour, wholes, distinct)


def _principal_axes(channels: list[Channel]) -> Array | None:
    """One axis a column, for the channels in units of their noise; None if they are unrelated."""
    if not 1 < len(channels) < len(channels[0].data):
        return None
    rows = np.array([channel.filled() / channel.noise.level for channel in channels])
    rows -= rows.mean(axis=1, keepdims=True)
    gram = rows @ rows.conj().T
    sizes = np.sqrt(gram.diagonal().real)
    related = np.abs(np.triu(gram, 1)) > RELATED * np.outer(sizes, sizes)
    return np.linalg.eigh(gram)[1] if related.any() else None


def _along(axes: Array, trials: list[Trial], channels: list[Channel]) -> Array:
    """The channels' estimates from their denoised principal components."""
    versions = np.tensordot(axes.conj().T, [trial.versions for trial in trials], 1)
    probes = np.tensordot(axes.conj().T, [trial.probes for trial in trials], 1)
    seen = np.abs(axes.T) ** 2 @ [trial.seen for trial in trials] > 0.5

    def denoised(k: int) -> Array:
        colour = channels[int(np.argmax(np.abs(axes[:, k])))].noise.colour
        return denoise_locally(Trial(versions[k], probes[k], seen[k]), colour).values

    estimates = spread_rounds(denoised, range(len(channels)), len(channels[0].data), THREADS_FROM)
    return np.tensordot(axes, estimates, 1)
