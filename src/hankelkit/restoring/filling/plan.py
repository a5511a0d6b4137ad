"""The record of a choice: which member fills the gaps, and how it did on hidden values."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hankelkit._types import Array
from hankelkit.engines.problem import Solution
from hankelkit.restoring.filling.local import LocalRecurrences
from hankelkit.restoring.filling.members import Baseline, Member
from hankelkit.restoring.filling.tuning import TUNING


@dataclass(frozen=True)
class Plan:
    member: Member
    error: float = math.nan
    """Root mean square error on the hidden values."""
    restored: Array | None = field(default=None, compare=False)
    """What it made of the hidden values."""
    runners_up: tuple[Member, ...] = ()
    """Other windows or methods that did almost as well."""
    check: str = ""
    """How it did beside the baselines."""
    unsound: bool = False
    """Whether it failed that check, and had to be kept all the same."""

    @property
    def rank(self) -> int:
        return self.member.rank

    @property
    def hidden(self) -> int:
        """How many values were hidden."""
        return 0 if self.restored is None else len(self.restored)

    @property
    def score(self) -> float:
        """The error, with a price on the rank: among many plans, some match a few hidden values by luck."""
        return self.error * (1 + TUNING.rank_price * self.rank / max(self.hidden, 1))

    def fill(self, values: Array, observed: Array) -> Solution:
        """The mean of the member's fill and the runners-up's: they err differently, so it errs less."""
        solution = self.member.fill(values, observed)
        if not self.runners_up:
            return solution
        others = [other.fill(values, observed).values for other in self.runners_up]
        mean = np.where(observed, values, np.mean([solution.values, *others], axis=0))
        return replace(solution, values=mean, model=None)

    def notes(self, rank_given: bool, window_given: bool) -> dict[str, object]:
        """The lines of a summary."""
        is_chosen = self.hidden and not isinstance(self.member, Baseline)
        how = " (chosen by hiding known values)" if is_chosen else ""
        notes: dict[str, object] = {
            "rank": f"{self.rank}{'' if rank_given else how}",
            "method": self.member.method,
        }
        if self.member.uses_window:
            notes["window"] = f"{self.member.window}{'' if window_given else how}"
        if isinstance(self.member, LocalRecurrences):
            notes["orders blended"] = ", ".join(map(str, self.member.orders))
        if self.runners_up:
            notes["averaged with"] = ", ".join(map(_settings, self.runners_up))
        if self.check:
            notes["check"] = self.check
        return notes

    def details(self, scale: float) -> dict[str, object]:
        """The numbers for `Fit.details`, for data that was divided by `scale`."""
        details: dict[str, object] = {"window": self.member.window}
        if math.isfinite(self.error):
            details["validation error"] = self.error * scale
            details["values hidden"] = self.hidden
        return details


def _settings(member: Member) -> str:
    if isinstance(member, LocalRecurrences):
        return "recurrences fitted around each gap"
    return f"rank {member.rank} at window {member.window}" if member.uses_window else f"rank {member.rank}"
