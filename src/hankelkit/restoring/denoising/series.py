"""Denoising one series, or several channels on one time axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.restoring.denoising import whole
from hankelkit.restoring.denoising.arguments import checked_levels, checked_values
from hankelkit.restoring.denoising.channel import Channel, bounded, prepare
from hankelkit.restoring.denoising.joint import denoise_apart, denoise_jointly
from hankelkit.restoring.denoising.local import GLOBAL, STRETCH
from hankelkit.restoring.denoising.mixing import Mixture
from hankelkit.restoring.denoising.residuals import is_steady, is_steady_between_steps, noises_of_residuals
from hankelkit.restoring.denoising.result import METHODS, Estimate, RiskVerdict, describe
from hankelkit.restoring.denoising.spectral import shrink_spectra

ROUGH_FRAME = 256
"""Without a global fit, the residuals of frames of this length show whether coloured noise is steady."""
EXACT = 1e-8
"""A global fit within this share of the data's size is exact, and fills gaps best."""
ERUPTION = 3.0
"""A fit that strays this many times further from the mean than the data do has run away in a gap."""
MOST_SHARING = 16
"""Unasked, the global fit is sought for at most this many channels; its cost grows faster than the rest."""


def denoise_series(
    data: Array, noise: float | Array | None = None, method: str = "auto", seed: int = 0
) -> Estimate:
    """Estimate the signal in a noisy series, by low rank in frames of many lengths and in the whole.

    Parameters
    ----------
    data
        Shape (time,) or (time, channels), real or complex, scaled to about 1. NaN marks a gap.
    noise
        The standard deviation of the noise: a number, or one for each channel. By default it is estimated.
        For complex data it is that of the modulus, `√E|n|²`.
    method
        "local" mixes estimates from frames, "global" fits one recurrence to the whole record, and "auto"
        has that fit as one more candidate in the mixture.
    seed
        For the simulated noise by which risks are estimated. Equal input gives equal output.

    Returns
    -------
    Estimate
        If the estimated error exceeds that of the data, the data come back instead, with a note. A fit
        that was asked for by `method="global"` is returned even so; see its verdict.
    """
    return denoise_records([data], [noise], method, seed)[0]


@dataclass(frozen=True)
class _Record:
    """One problem on its way through the stages."""

    shape: tuple[int, ...]
    rows: Array
    """The data as they came, a row for each channel."""
    channels: list[Channel]
    noise_given: bool
    rng: np.random.Generator
    fit: whole.GlobalFit | None = None
    fit_note: str = ""

    @cached_property
    def noisy(self) -> list[int]:
        """The channels that have noise to take out."""
        return [k for k, channel in enumerate(self.channels) if channel.noisy and len(channel.data) > 1]

    def fitted(self, k: int) -> tuple[Array, float] | None:
        """A channel's global fit in units of its noise, and the noise energy which that absorbs."""
        noise = self.channels[k].noise
        return (
            None if self.fit is None else (self.fit.values[k] / noise.level, self.fit.freedom(noise.colour))
        )

    @property
    def distinct(self) -> bool:
        return self.fit is not None and self.fit.distinct


def denoise_records(
    records: Sequence[Array], noises: Sequence[float | Array | None], method: str, seed: int
) -> list[Estimate]:
    """`denoise_series` of each record. They have one shape and type, and are worked on as stacks."""
    _checks.choice("method", method, METHODS)
    prepared = _prepared([checked_values(data, (1, 2)) for data in records], noises, seed)
    fits = _global_fits([record.channels for record in prepared], method, seed)
    fitted = [replace(each, fit=fit, fit_note=note) for each, (fit, note) in zip(prepared, fits, strict=True)]
    refined = _with_refined_noise(fitted)
    return [_finished(*each, method) for each in zip(refined, _all_estimates(refined, method), strict=True)]


def _prepared(records: list[Array], noises: Sequence[float | Array | None], seed: int) -> list[_Record]:
    """A record's channels draw from its generator in turn, so a stack has one channel of each record."""
    shape = records[0].shape
    data = np.ascontiguousarray(np.reshape(records, (len(records), shape[0], -1)).swapaxes(1, 2))
    count = data.shape[1]
    if (empty := np.isnan(data).all(axis=2).any(axis=0)).any():
        raise InputError(f"channel {empty.argmax()} has no known value; leave it out")
    levels = [checked_levels(noise, count) for noise in noises]
    rngs = [np.random.default_rng(seed) for _ in records]
    stacks = [prepare(data[:, row], [own[row] for own in levels], rngs) for row in range(count)]
    return [
        _Record(shape, data[k], [stack[k] for stack in stacks], noise is not None, rngs[k])
        for k, noise in enumerate(noises)
    ]


def _with_refined_noise(records: list[_Record]) -> list[_Record]:
    """With each noise that was not given corrected by what a fit leaves, and by the quiet parts."""
    unknown = {k: record for k, record in enumerate(records) if not record.noise_given}
    if not unknown:
        return records
    stacks = [bounded(_refined(list(unknown.values()), row)) for row in range(len(records[0].rows))]
    channels = dict(zip(unknown, map(list, zip(*stacks, strict=True)), strict=True))
    return [replace(record, channels=channels.get(k, record.channels)) for k, record in enumerate(records)]


def _finished(record: _Record, mixtures: list[Mixture], method: str) -> Estimate:
    channels, noisy, notes = record.channels, record.noisy, {GLOBAL: record.fit_note}
    values = _without_denoising(channels, record.fit, method)
    kept = {k: each for k, each in zip(noisy, mixtures, strict=True) if each.risk < 1 or method == "global"}
    for k, mixture in kept.items():
        values[k] = mixture.values[0] * channels[k].noise.level

    count = sum(int(channels[k].seen.sum()) for k in noisy)
    verdict = RiskVerdict.of(fmean(each.risk for each in mixtures), count) if noisy else None
    outliers = np.array([channel.outliers for channel in channels]).T.reshape(record.shape)
    notes["noise"] = "; ".join(dict.fromkeys(channel.noise.reason for channel in channels))
    notes["mixture"] = _shares(list(kept.values())) or (GLOBAL if method == "global" else "data as they are")
    notes["check"] = str(verdict or "not made, as no noise was found")
    if refused := len(noisy) - len(kept):
        notes["check"] += f"; {refused} of {len(channels)} series left unchanged, as denoising would not help"
    if outliers.any():
        notes["outliers"] = f"{outliers.sum():,} set aside and filled like gaps"
    found = np.array([channel.noise.level for channel in channels])
    return Estimate(values.T.reshape(record.shape), found, outliers, notes, verdict)


def _without_denoising(channels: list[Channel], fit: whole.GlobalFit | None, method: str) -> Array:
    """What comes back where no noise is taken out: the data with its gaps filled, or the fit if asked for."""
    if fit is not None and method == "global":
        return fit.values.copy()
    values = np.array([channel.filled() for channel in channels])
    if fit is not None:
        for row, channel, fitted in zip(values, channels, fit.values, strict=True):
            if np.nanmax(np.abs(fitted - channel.data)) <= EXACT * np.abs(row).max():
                np.copyto(row, fitted, where=~channel.seen)
    return values


def _global_fits(
    records: list[list[Channel]], method: str, seed: int
) -> list[tuple[whole.GlobalFit | None, str]]:
    """For the channels of each record: the global fit, if it is worth its cost, and a note."""
    outcomes: dict[int, tuple[whole.GlobalFit | None, str]] = {}
    stacks: dict[tuple[int, int], dict[int, Array]] = {}
    for k, channels in enumerate(records):
        if isinstance(ranks := _ranks_to_try(channels, method), str):
            outcomes[k] = None, ranks
            continue
        (most, near), data = ranks, np.array([channel.data / _scale(channel) for channel in channels])
        if method == "auto" and len(data) == 1 and whole.can_stack(data[0]):
            stacks.setdefault((data.size, most), {})[k] = data[0]
        else:
            outcomes[k] = _vetted(whole.fit_globally(data, most, near, seed), channels, method)
    for (_, most), rows in stacks.items():
        for k, fit in zip(rows, whole.fit_each(np.array(list(rows.values())), most, seed), strict=True):
            outcomes[k] = _vetted(fit, records[k], method)
    return [outcomes[k] for k in range(len(records))]


def _ranks_to_try(channels: list[Channel], method: str) -> tuple[int, whole.Promise | None] | str:
    """The highest rank and the one to start from, if there is any; or why no fit is sought."""
    if method == "local":
        return 'not tried, as the method is "local"'
    all_zero = not any(channel.size for channel in channels)
    if all_zero or any(channel.seen.sum() < 3 for channel in channels):
        return "not tried, as there is too little to fit"
    if method == "global":
        return whole.MOST_ASKED, None
    backgrounds = [channel.background for channel in channels if channel.background is not None]
    if len(backgrounds) < len(channels):
        return "not tried, as there is too little to fit"
    if len(channels) > MOST_SHARING:
        return f"not tried for more than {MOST_SHARING} channels"
    if len(channels[0].data) <= whole.SHORT:
        return min(whole.MOST_SHORT, len(channels[0].data) // 4), None
    promises = []
    for channel, found in zip(channels, backgrounds, strict=True):
        if (promise := whole.promising_rank(channel.interpolator.plausible, found)) is None:
            return f"not tried, as the singular values show no rank up to {whole.MOST}"
        promises.append(promise if len(channels) == 1 else whole.Promise(promise.rank))
    return whole.MOST + whole.AROUND, max(promises, key=lambda one: one.rank)


def _vetted(fit: whole.GlobalFit, channels: list[Channel], method: str) -> tuple[whole.GlobalFit | None, str]:
    """The fit in the channels' own units, unless it has run away; and a note."""
    values = fit.values * [[_scale(channel)] for channel in channels]
    if method == "auto" and any(map(_erupts, channels, values)):
        return None, f"left out, as the fit of rank {fit.rank} erupts in a gap"
    return replace(fit, values=values), f"rank {fit.rank}"


def _scale(channel: Channel) -> float:
    """What a channel is divided by, so that all have about the same noise in the shared fit."""
    floor = channel.background.floor if channel.background else 0.0
    return max(channel.noise.level, floor**0.5, 1e-3 * (channel.size or 1.0))


def _erupts(channel: Channel, fitted: Array) -> bool:
    """Whether the fit runs away where no data holds it."""
    if channel.seen.all():
        return False
    centre = np.nanmean(channel.data)
    extent = np.nanmax(np.abs(channel.data - centre)) + np.nanmax(np.abs(channel.data - fitted))
    return bool(np.abs(fitted - centre).max() > ERUPTION * extent + 1e-9 * abs(centre))


def _refined(records: list[_Record], row: int) -> list[Channel]:
    """This channel of each record, with its noise corrected by what a fit leaves."""
    channels = [record.channels[row] for record in records]
    fits = {k: record.fit for k, record in enumerate(records) if record.fit is not None}
    settled = set()
    if judged := [k for k in fits if not channels[k].repeats]:
        data = np.array([channels[k].data for k in judged])
        fitted = np.array([fits[k].values[row] for k in judged])
        parameters = np.array([fits[k].parameters for k in judged])
        for place, noise in noises_of_residuals(data, fitted, parameters).items():
            channels[judged[place]] = replace(channels[judged[place]], noise=noise)
            settled.add(judged[place])
    if mistaken := [
        k
        for k, channel in enumerate(channels)
        if k not in settled and _has_false_colour(channel, fits[k].values[row] if k in fits else None)
    ]:
        rows = np.array([records[k].rows[row] for k in mistaken])
        white = prepare(rows, [None] * len(rows), [records[k].rng for k in mistaken], coloured=False)
        for k, channel in zip(mistaken, white, strict=True):
            channels[k] = channel
    return channels


def _has_false_colour(channel: Channel, fitted: Array | None) -> bool:
    """Whether what was taken for coloured noise is too unsteady to be noise."""
    level, colour = channel.noise.level, channel.noise.colour
    if colour.white or not channel.noisy:
        return False
    if fitted is None:
        fitted = level * shrink_spectra(channel.filled() / level, ROUGH_FRAME, colour)
    return not (is_steady(channel.data - fitted, colour) or is_steady_between_steps(channel.filled(), colour))


def _all_estimates(records: list[_Record], method: str) -> list[list[Mixture]]:
    """`_estimates` of each record. Series that go in one piece, with one colour of noise, are stacked."""
    estimates: dict[int, list[Mixture]] = {}
    stacks: dict[object, dict[int, _Record]] = {}
    for k, record in enumerate(records):
        if method != "global" and record.noisy and len(record.rows) == 1 and record.rows.size <= STRETCH // 2:
            kind = record.channels[0].noise.colour, record.fit is None
            stacks.setdefault(kind, {})[k] = record
        else:
            estimates[k] = _estimates(record, method) if record.noisy else []
    for stack in stacks.values():
        parts = [(each.channels[0], each.fitted(0), each.distinct, each.rng) for each in stack.values()]
        for k, mixture in zip(stack, denoise_apart(*zip(*parts, strict=True)), strict=True):
            estimates[k] = [mixture]
    return [estimates[k] for k in range(len(records))]


def _estimates(record: _Record, method: str) -> list[Mixture]:
    """The estimates of the noisy channels, in units of their noise."""
    chosen, fits = [record.channels[k] for k in record.noisy], [record.fitted(k) for k in record.noisy]
    if method != "global" or record.fit is None:
        return denoise_jointly(chosen, fits, record.distinct, record.rng)
    mixtures = []
    for channel, (values, freedom) in zip(chosen, filter(None, fits), strict=True):
        misfit = np.nansum(np.abs(values - channel.data / channel.noise.level) ** 2)
        mixtures.append(Mixture(values[None], {GLOBAL: 1.0}, (misfit + 2 * freedom) / channel.seen.sum() - 1))
    return mixtures


def _shares(mixtures: list[Mixture]) -> str:
    names = dict.fromkeys(name for mixture in mixtures for name in mixture.shares)
    return describe({name: fmean(each.shares.get(name, 0) for each in mixtures) for name in names})
