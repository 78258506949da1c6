"""What counts of individuals allow for, beyond what the draws show.

No draw holds the true links that the search for candidates missed. The run estimated those by planting
individuals, and kept that in `Fit.unreached`.
"""

from __future__ import annotations

from typing import Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats, Integers, Mask, pairs_among
from smered_rs.core.run import Fit

_PLANTING_ERROR: Final = 0.4
"""The relative error of the missed links. Planting takes the fields' errors to be independent."""


class Allowance:
    """It has a row for each pattern of sources that the missed links would make more or less common."""

    def __init__(self, fit: Fit, records: int, n_entities: Integers) -> None:
        """`records` may have grown since the fit, and the missed links are taken to have grown with them."""
        self._sources: list[list[int]] = fit.unreached["sources"].to_list()
        self._rows = fit.unreached["individuals"].to_numpy() * records / fit.learned["records"]
        counts, random = n_entities.ravel(), np.random.default_rng(0)
        missed = max(-float(self._rows.sum()), 1e-9)
        drawn = random.poisson(missed * random.gamma(_PLANTING_ERROR**-2, _PLANTING_ERROR**2, len(counts)))
        self._scale = drawn / max(drawn.mean(), missed / 2)
        everyone = self.corrected(counts[None], np.ones((1, len(self._rows)), np.bool_))[0]
        self.individuals: NDArray[np.int64] = everyone.round().clip(1, records).astype(np.int64)
        """The number of individuals, for each draw."""

    @property
    def links(self) -> Floats:
        """For each draw, the linked pairs that the search missed."""
        sizes = np.array([len(sources) for sources in self._sources], np.int64)
        return np.asarray(self._rows @ pairs_among(sizes) * self._scale)

    def present(self, sources: int) -> Mask:
        """Whether each row's individuals are in each source."""
        present = np.zeros((len(self._sources), sources), np.bool_)
        for row, listed in enumerate(self._sources):
            present[row, listed] = True
        return present

    def corrected(self, counts: Integers | Floats, rows: Mask | Floats) -> Floats:
        """`counts` has a line of draws for each kind of individual, and `rows` each row's share in it."""
        return np.asarray(np.maximum(counts + np.outer(rows @ self._rows, self._scale), 0))
