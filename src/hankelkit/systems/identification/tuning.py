"""The tuned numbers of identification."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """For signals scaled to unit variance. Set by trial on simulations and laboratory records."""

    horizons: tuple[int, ...] = (8, 24)
    """The least block rows of the subspace starts. A short one suits noise, a long one slow poles."""
    windows_per_column: int = 3
    """A subspace regression with fewer windows than this for each column would fit the noise."""
    max_windows: int = 10_000
    """More add little to a start."""

    screened_starts: int = 2
    screening_steps: int = 4
    """So many of the best starts are descended so far. That is enough to pick among orders and dead times."""
    balancing_rounds: int = 4
    balancing_steps: int = 2
    """The most rounds, and the steps in each, with each output in units of its own error."""
    max_steps: int = 200
    tol: float = 0.005
    """A descent ends when a step gains under this share of what all the parameters gain from noise."""
    free_damping: float = 1e-8
    clear_easing: float = 0.5
    """A small gain under more damping may be the damping's doing, if the step lets it fall by this factor."""
    first_damping: float = 1e-5
    max_damping: float = 1e4
    damping_factor: float = 8.0
    exact: float = 1e-22
    """A mean square error at which the fit is exact to rounding."""
    negligible: float = 1e-15
    """Smaller mean square errors count as equal when models are compared."""
    collinear: float = 1e-13
    """Directions with a smaller share of the regressors' energy are not determined."""
    max_radius: float = 1 - 1e-12
    """Of a stable model's poles. An integrator is within rounding of it."""
    max_growth: float = 1e3
    """A mode that grows by more over the record is run backward in time."""

    max_order: int = 30
    patience: int = 4
    """The search ends after so many orders in a row that do not improve. A resonance takes two."""
    noise_gain: float = 1.5
    """States that cut the error by less are tested against a noise model."""
    search_rows: int = 5000
    """Of a longer record, the liveliest stretch of this length settles the order and the dead times."""
    threads_from: int = 30_000
    """From a Jacobian of so many entries for each state, threads share out the orders and dead times."""
    max_noise_order: int = 12
    noise_rounds: int = 2
    """The noise model and the system are fitted in turn so many times."""
    noise_steps: int = 6
    """In each turn. From a consistent start, a few Gauss-Newton steps are as precise as the optimum."""
    test_lags: int = 20
    test_deviations: float = 3.0
    """So many lags of the inputs may explain the innovations so many standard deviations over chance."""

    max_delay: int = 100
    delay_output_lags: int = 8
    """The past outputs in the regression that finds the dead times."""
    poles_per_octave: float = 2.0
    """On the grid of time constants that finds the dead times of slow inputs."""
    least_explained: float = 0.05
    """An input that explains a smaller share of the outputs' variance on that grid gets no dead time."""
    pilot_order: int = 4
    """With no order given, the guesses at the dead times are compared at this one."""
    delay_reach: int = 3
    """The search goes so far beyond the longest guess."""
    delay_price: int = 2
    """A dead time is picked from many, so it counts as this many parameters."""
    delay_gain: float = 1.2
    """A dead time that the given order could hold adds states unasked. It must cut the error so far."""

    offset_gain: float = 1.5
    """Offsets that cut the error so far stay. A model without them would bend a spare pole to 1 instead."""

    unstable_gain: float = 2.0
    sound_error: float = 0.1
    decisive_gain: float = 10.0
    """The data show instability if it cuts the error by `unstable_gain`, or by `decisive_gain` where the
    stable model's error is under `sound_error`. Spare unstable poles gain a little by looking ahead."""

    trial_corrections: tuple[int, ...] = (1, 5)
    max_corrections: int = 50
    """The steps of an errors-in-variables fit that was not asked for: in two trials, and then in all."""

    held_out_share: float = 0.25
    held_out_steps: int = 15
    """Of the plain descent without that part, which is only a check."""
    useless: float = 0.95
    """A simulation with this share of the mean's error explains next to nothing."""
    worse: float = 1.25
    """On held-out data, a simulation with so many times the mean's error, beyond luck, is misleading."""
    rest_allowance: float = 4.0
    """A record starts at rest if that costs under this many noise variances for each state."""
    gap_steps: int = 300
    """The most steps of the least-squares estimate of missing inputs."""


TUNING = Tuning()
