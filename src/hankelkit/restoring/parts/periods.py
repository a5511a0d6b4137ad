"""Choosing the periods: proposing them, gathering harmonics under their season, and testing each."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.vectors import interpolated
from hankelkit.norms.burg import burg
from hankelkit.patterns.seasons import LONGEST, MAX_HARMONICS, find_seasons
from hankelkit.restoring.parts.admission import LEAST_EVIDENCE, SHORT, admitted, confirmed
from hankelkit.restoring.parts.background import without_line
from hankelkit.restoring.parts.cycles import BAND, unexplained_peak
from hankelkit.restoring.parts.gathering import NESTED, gathered, nested_order, unrelated_orders
from hankelkit.restoring.parts.harmonics import FAR_APART, Period
from hankelkit.restoring.parts.model import Model
from hankelkit.restoring.parts.priors import evidence
from hankelkit.restoring.parts.trend import SLOWNESS, slow_trend

CLEAR = 7.0
"""A harmonic is clear at this many times the noise's power, which chance gives once in a thousand."""
DOMINANT = 0.5
"""Events above this share of the largest are removed first: the smaller ones may be a season's peaks."""
MASKING = 0.1
"""Events with this share of the power of the differences may have misled the search."""
CLEAR_GAIN = 5.0
"""A smaller difference between the costs of two fits is put down to chance."""
SPLIT_ALLOWANCE, SPLIT_ALLOWANCE_EACH = 15.0, 0.005
"""Separate tones are preferred to their common period unless they cost so much more, and so much a value."""
PERSISTENT = 20.0
"""The log odds that admit a longer season which does not lower the cost."""
MAX_PERIODS = 6
"""More columns than this would be a spectrum, not a decomposition."""
SIDE_LOBES = 2.0
"""A line within this many cycles over the record of a known harmonic is a change in that harmonic."""
SEASON_WIDTH = 0.03
"""So is one within this share of the season's frequency."""
MATERIAL = 0.1
"""A further tone holds this share of the residual's power. Long records have many faint lines, as where the
week's pattern changes with the year."""
IDLE = 0.01
"""A wandering cycle with less than this share of the power of a tone in its band is that tone's error."""
SURROUNDINGS = 20
"""A line is judged against the spectrum within so many times the reach of the search for it."""
CLIPPED = 3
"""So many differences cover a spike, or the two edges of a dip, and one more."""


def choose_model(data: Array, expected: Sequence[float]) -> Model:
    """The fit with the seasons and the cycle that the data support."""
    return confirmed(_with_cycle_or_tones(_with_seasons(data, expected)))


def _with_seasons(data: Array, expected: Sequence[float]) -> Model:
    """The fit with the seasons that the search finds. It looks again if steps or spikes were in its way."""
    model = admitted(data, _proposed(data, expected))
    kept = [period.length for period in model.periods if period.origin == "expected"]
    cleaned = model.without_events()
    masked = _roughness(cleaned) < (1 - MASKING) * _roughness(data)
    if masked or len(kept) < len(expected):
        proposed = _proposed(model.without_events(DOMINANT), kept)
        if masked and len(proposed) == len(kept):
            proposed = _proposed(cleaned, kept)
        if not _same(proposed, model.periods, len(data)):
            other = admitted(data, proposed)
            model = other if other.periods or not model.periods else model
    if not model.periods and (period := _likeliest_whole_period(data)):
        other = admitted(data, [Period(period, "found")])
        model = other if other.periods else model
    regrouped = _regrouped(model)
    return model if regrouped is model else _regrouped(regrouped)


def _with_cycle_or_tones(lines: Model) -> Model:
    """The fit with a wandering cycle, if there is one, and with any further periods."""
    cycle = _with_cycle(lines)
    if cycle is lines:
        return _extended(lines)
    # Two close tones beat as a wandering cycle does, and the search may have seen only one of them.
    extended = _extended(lines)
    if len(extended.periods) == len(lines.periods) + 1 and extended.cost() < cycle.cost() - CLEAR_GAIN:
        return extended
    both = _extended(cycle)
    steady = [period for period in both.periods if period.origin != "wandering"]
    if not _stood_in(both, steady):
        return both
    if _same(steady, extended.periods, len(both.data)):
        return extended
    return min(extended, admitted(both.data, steady), key=Model.cost)


def _stood_in(model: Model, steady: list[Period]) -> bool:
    """Whether the wandering cycle stood in for a tone that was found later, and is now idle."""
    powers = dict(zip(model.periods, map(np.var, model.solution.seasons), strict=True))
    return any(
        1 / BAND < tone.length / cycle.length < BAND and powers[cycle] < IDLE * powers[tone]
        for cycle in set(model.periods) - set(steady)
        for tone in steady
    )


def _extended(model: Model) -> Model:
    """The fit with any further periods that clearly improve it."""
    data = model.data
    for propose in (_enclosing, _overlooked):
        for _ in range(MAX_PERIODS):
            if not 0 < len(model.periods) < MAX_PERIODS or not (more := propose(model)):
                break
            other = _regrouped(admitted(data, gathered([*model.periods, *more], len(data))))
            if _same(other.periods, model.periods, len(data)):
                break
            # A day alone may change fast enough to imitate the week, so their costs would not tell.
            is_better = other.cost() < model.cost() - CLEAR_GAIN
            if not (is_better or (propose is _enclosing and _persists(other, more[0]))):
                break
            model = other
    return model


def _persists(model: Model, period: Period) -> bool:
    """Whether this season's steady pattern stands out from its own changes, as well as from the noise."""
    for k, (basis, ratios) in enumerate(zip(model.bases, model.steady_ratios(), strict=True)):
        if basis.period == period:
            power = np.abs(model.solution.estimates[k]) ** 2 * model.priors[k].precision
            steadiness = power[0] / (power[1:].mean(axis=0) + 1e-300)
            return evidence(basis, np.minimum(ratios, steadiness)) > PERSISTENT
    return False


def _overlooked(model: Model) -> list[Period]:
    """Periods that show once the known seasons are taken out with all their changes."""
    rest = model.without_events() - sum(model.solution.seasons)

    longest = max(model.periods).length
    swings = np.nan_to_num(rest - slow_trend(model.times, rest[model.times], SLOWNESS * longest, len(rest)))

    def is_new(period: Period) -> bool:
        for basis in model.bases:
            band = (BAND - 1 if basis.period.origin == "wandering" else SEASON_WIDTH) / basis.period.length
            if np.abs(basis.frequencies - 1 / period.length).min() < max(SIDE_LOBES / len(rest), band):
                return False
        amplitude = abs(swings @ np.exp(2j * np.pi / period.length * np.arange(len(rest))))
        return period.length > longest or 2 * amplitude**2 > MATERIAL * len(model.times) * (swings @ swings)

    more = [period for period in _proposed(rest, ()) if is_new(period)]
    return more[: MAX_PERIODS - len(model.periods)]


def _enclosing(model: Model) -> list[Period]:
    """The multiple of the shortest season, as a week is of a day, whose own harmonics stand out most."""
    shortest = min(model.periods)
    multiples = np.arange(NESTED, min(FAR_APART, int(len(model.data) / shortest.length / 3)) + 1)
    if shortest.origin == "wandering" or not len(multiples):
        return []
    size = fft.next_fast_len(4 * len(model.data), real=True)
    ratios = model.residual_ratios(size)
    scores = []
    for multiple in multiples:
        orders = np.arange(1, int(multiple * min(shortest.length / 2, NESTED)))
        places = np.rint(size * orders[orders % multiple > 0] / (multiple * shortest.length)).astype(int)
        scores.append(_line_scores(ratios[places]).sum())
    # Four weeks have all the lines of one, and some more by chance.
    best = multiples[np.argmax(scores)]
    fair = (best % multiples == 0) & (np.array(scores) >= max(scores) / 3)
    length = shortest.length * int(multiples[np.argmax(fair)])
    # A multiple that divides a longer season is a harmonic of that one.
    is_known = any(
        abs(length / period.length - 1) < SEASON_WIDTH or period.length % length == 0
        for period in model.periods
    )
    return [Period(length, "found")] if max(scores) > LEAST_EVIDENCE["found"] and not is_known else []


def _line_scores(ratios: Array) -> Array:
    """Roughly the log odds of a line, where the power is so many times the noise's."""
    return np.asarray(np.logaddexp(ratios - 3, -0.5))


def _likeliest_whole_period(data: Array) -> float | None:
    """A last proposal, for a series so short that an event and a season hide each other.

    The largest differences are clipped, whether or not they are significant.
    """
    count = len(data)
    if not 3 * CLIPPED <= count <= SHORT:
        return None
    changes = np.diff(interpolated(data, ~np.isnan(data)))
    changes -= np.median(changes)
    limit = np.sort(np.abs(changes))[-CLIPPED - 1]
    values = without_line(np.cumsum(np.clip(changes, -limit, limit)))
    values = values[1:] - burg(values, 1)[0][0] * values[:-1]
    power = np.abs(fft.rfft(values - values.mean(), 16 * count)) ** 2
    ratios = power * math.log(2) / (np.median(power) + 1e-30)
    periods = np.arange(2, count // 3 + 1)
    frequencies = np.arange(1, 13) / periods[:, None]
    at_harmonics = ratios.take(np.rint(16 * count * frequencies).astype(int), mode="clip")
    scores = np.sum(_line_scores(at_harmonics) * (frequencies <= 0.5), axis=1)
    return float(periods[np.argmax(scores)]) if scores.max() > 1 else None


def _proposed(data: Array, expected: Sequence[float]) -> list[Period]:
    periods = []
    for length in find_seasons(data, expected):
        is_rough = (
            len(data) > LONGEST and length % 1 and length not in expected
        )  # the search saw only the end
        length = _nearest_peak(data, length, 0.5 / LONGEST, MAX_HARMONICS) if is_rough else length
        periods.append(Period(length, "expected" if length in expected else "found"))
    return gathered(periods, len(data))


def _nearest_peak(data: Array, period: float, reach: float, harmonics: int = 1) -> float:
    """The period from the spectrum's highest point within `reach` cycles per sample of this one.

    Of so many harmonics the clearest is taken, since a season may have no power at its fundamental.
    """
    size = 2 * fft.next_fast_len(4 * len(data), real=True)
    amplitudes = np.abs(fft.rfft(without_line(interpolated(data, ~np.isnan(data))), size))

    def around(order: int, width: float) -> slice:
        centre = order / period
        return slice(max(math.floor(size * (centre - width)), 1), math.ceil(size * (centre + width)) + 1)

    def clarity(order: int) -> float:
        level = np.median(amplitudes[around(order, SURROUNDINGS * reach)])
        return float(amplitudes[around(order, reach)].max() / (level + 1e-300))

    order = max(range(1, max(min(harmonics, int(period / 2)), 1) + 1), key=clarity)
    near = around(order, reach)
    return float(order * size / (near.start + int(np.argmax(amplitudes[near]))))


def _regrouped(model: Model) -> Model:
    """The fit again, if a season turns out to be several, or a multiple of the real one."""
    periods = []
    for basis, power in zip(model.bases, _clear_powers(model), strict=True):
        period, orders = basis.period, unrelated_orders(basis.orders, power)
        has_inner = any(period.length % other.length == 0 for other in model.periods if other < period)
        if period.origin != "found" or orders == [1] or (has_inner and 1 in orders):
            periods.append(period)
        elif len(orders) == 1:
            periods.append(Period(period.length / orders[0], "found"))
        else:  # each may lie off the common grid
            rest = model.without_events()
            lengths = [_nearest_peak(rest, period.length / order, 0.5 / period.length) for order in orders]
            periods += [Period(length, "found") for length in lengths]
    if periods != model.periods:
        other = admitted(model.data, gathered(periods, len(model.data)))
        allowance = SPLIT_ALLOWANCE + SPLIT_ALLOWANCE_EACH * len(model.observed)
        model = other if other.cost() < model.cost() + allowance else model
    inner = [
        Period(basis.period.length / order, "found")
        for basis, power in zip(model.bases, _clear_powers(model), strict=True)
        if not any(basis.period.length % other.length == 0 for other in model.periods if other < basis.period)
        and (order := nested_order(basis.orders, power))
    ]
    return admitted(model.data, gathered([*model.periods, *inner], len(model.data))) if inner else model


def _clear_powers(model: Model) -> list[Array]:
    """For each season, the power of those of its harmonics that stand out from the noise."""
    pairs = zip(model.priors, model.steady_ratios(), strict=True)
    return [np.abs(prior.pattern) ** 2 * (ratios > CLEAR) for prior, ratios in pairs]


def _with_cycle(model: Model) -> Model:
    """The fit again, if there is a wandering cycle, which replaces the lines that were found in its bands."""
    cleaned = model.without_events()
    seasons = [
        (basis.period.length, basis.frequencies[ratios > CLEAR])
        for basis, ratios in zip(model.bases, model.steady_ratios(), strict=True)
    ]
    known = cleaned[model.times[0] : model.times[-1] + 1]
    cycle = unexplained_peak(interpolated(known, ~np.isnan(known)), seasons)
    if cycle is None:
        return model
    inside = [
        period
        for period in model.periods
        if cycle.origin == "wandering"
        and any(1 / BAND < order * period.length / cycle.length < BAND for order in (1, 2, 3))
    ]
    if any(period.origin == "expected" for period in inside):
        return model
    others = [period for period in model.periods if period not in inside]
    return admitted(model.data, gathered([*others, cycle], len(model.data)))


def _roughness(data: Array) -> float:
    return float(np.var(np.diff(data[~np.isnan(data)])))


def _same(first: Sequence[Period], second: Sequence[Period], length: int) -> bool:
    return len(first) == len(second) and all(
        abs(1 / one.length - 1 / other.length) * length < 0.01
        for one, other in zip(first, second, strict=True)
    )
