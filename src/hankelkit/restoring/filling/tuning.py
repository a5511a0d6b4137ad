"""The numbers that steer the choice among fills. They are empirical."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # What is hidden
    stretch: int = 4000
    stretch_in_gaps: int = 12
    """The choice is made on `stretch` values, or on this many of the longest gap if that is more."""
    known_per_hidden: int = 10
    """One known value in so many is hidden, ..."""
    least_known_per_hidden: int = 5
    """... or up to one in so many, if it takes that to hide two of the longest runs."""
    known_per_run: int = 6
    """No hidden run takes more than one known value in so many."""
    final_runs: int = 12
    final_hidden: tuple[int, int] = (1000, 8000)
    """The final, of the best whole-series fill against the local one, hides so many runs of the mean length,
    within these limits on the number of values."""
    final_stretch: int = 40_000
    final_known_per_hidden: int = 20
    """Its stretch has so many values, or so many for each hidden one: enough for a sound to change."""

    # What is tried
    ranks: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40)
    longest_window: int = 600
    window_in_gaps: int = 3
    """The longest window is `longest_window` or this many of the longest gap, up to half the series."""
    window_divisors: tuple[int, ...] = (1, 2, 5, 15)
    """The windows tried are the longest over these."""
    shortest_window: int = 4
    patience: int = 4
    least_gain: float = 0.98
    """Ranks rise until `patience` in a row fail to bring the error under this share of the best."""
    fit_extra_rank: int = 2
    fit_max_rank: int = 16
    """The least-squares fit goes `fit_extra_rank` beyond SSA's best rank, up to this: it is the dearer."""
    fit_steps: int = 12
    """Its steps at each rank."""

    # What is chosen
    rank_price: float = 0.5
    """Each unit of rank raises the score by this share, divided by the number of hidden values."""
    near_equal: float = 1.15
    runners_up: int = 2
    """So many other members are averaged in, if their score is within `near_equal` times the best."""
    long_series: int = 40_000
    """Beyond this length one pass is dear enough: no runners-up, and no climb through the lower ranks."""

    # Several series, or an image
    joint_longest_window: int = 300
    joint_window_divisors: tuple[int, ...] = (1, 4)
    joint_rank_price: float = 0.01
    """Each unit of rank raises the score by this share."""
    joint_scattered: float = 0.04
    """The share of the values that is hidden singly."""
    joint_least_known: float = 0.75
    """The gaps' own pattern is hidden too, if more than this share of the values is known."""


TUNING = Tuning()


@dataclass(frozen=True)
class LocalTuning:
    """For the recurrences that are fitted around each gap."""

    # What is tried
    orders: tuple[int, ...] = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
    """The last spans a period of the lowest notes. Twice that did no better, at four times the cost."""
    values_per_order: int = 4
    gap_in_orders: int = 4
    """No order is tried that goes more often than this into the mean gap: its fill fades out halfway."""
    blended: int = 3
    """So many neighbouring orders are blended."""
    patience: int = 2
    """Orders rise until so many in a row bring no real gain."""
    hopeless: float = 1.25
    """At this many times the error of the whole-series fill, the longer reach is not worth a try."""
    far_least_known: float = 0.75
    """Nor is it if less than this share is known: the solve's cost goes as the cube of the missing share."""
    reaches: tuple[int, int] = (2, 6)
    """How many orders a stretch goes on to each side: speech likes the first, and a held note the second."""
    score_parts: int = 12
    least_part: int = 50
    """The hidden values are scored in so many parts of at least this size, lest one onset decide."""

    # One stretch
    core_in_orders: int = 2
    least_core: int = 256
    """Gaps that lie within so many orders, or so many values, share a stretch."""
    least_unit: int = 64
    """Lower orders reach as far as this one, since a shorter stretch says too little."""
    least_clean: float = 0.1
    """The first fit stops at the order at which only this share of the stretch is free of gaps."""
    rounds: int = 2
    """More rounds fit the recurrence to its own fill, and gain nothing."""
    clipped_rounds: int = 8
    settled: float = 0.03
    """Clipped values start far off, so they get more, until they move by this share of their size."""
    active_set_steps: int = 4
    """More steps for the bounds did not restore clipped sound any better."""


LOCAL = LocalTuning()
