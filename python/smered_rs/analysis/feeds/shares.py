"""Whether a batch's share of something is far from what its source's history leads one to expect."""

from __future__ import annotations

import math
from typing import Final, NamedTuple

import numpy as np

from smered_rs.core.arrays import Mask

_SURPRISE: Final = math.log(1e5)
"""A night makes some dozens of checks, so each may go off by chance at most once in 100,000."""
_FEWEST_EARLIER: Final = 20


class Share(NamedTuple):
    part: int
    whole: int

    @classmethod
    def of(cls, marked: Mask) -> Share:
        return cls(int(np.count_nonzero(marked)), len(marked))

    @property
    def rate(self) -> float:
        return self.part / max(self.whole, 1)

    def __str__(self) -> str:
        return f"{self.rate:.0%}"

    def is_no_accident(self, usual: Share) -> bool:
        """By the likelihood ratio of two rates against one, which allows for a short history too."""
        both = Share(self.part + usual.part, self.whole + usual.whole)
        gain = self._log_likelihood + usual._log_likelihood - both._log_likelihood
        return usual.whole >= _FEWEST_EARLIER and gain > _SURPRISE

    @property
    def _log_likelihood(self) -> float:
        return sum(
            count * math.log(count / self.whole) for count in (self.part, self.whole - self.part) if count
        )
