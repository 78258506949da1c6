"""The methods of `Posterior` by which a person checks a result."""

from __future__ import annotations

from functools import cached_property
from os import PathLike

import numpy as np
import polars as pl

from smered_rs.analysis import (
    columns,
    questions,
    review,
)
from smered_rs.analysis.learning import choosing
from smered_rs.analysis.learning.state import check_teachable
from smered_rs.analysis.subgroups import Subgroups
from smered_rs.analysis.trust import quality
from smered_rs.analysis.trust.audit import DESIGN, Frame
from smered_rs.api.base import Base
from smered_rs.core.arguments import check_seed, whole_number
from smered_rs.display.review.page import write_page
from smered_rs.ingest import Source
from smered_rs.ingest.decisions.mentions import Reference


class Checking(Base):
    def review(self, limit: int | None = None, min_doubt: float = questions.MIN_DOUBT) -> pl.DataFrame:
        """Doubtful pairs for a person to judge: first those that they can answer, and that would change most.

        One row per pair whose probability is at least `min_doubt` from both 0 and 1, for up to `limit`
        entities: `entity`, its `set_probability`, the pair's `probability`, whether `clusters()` has it
        `linked`, an empty `decision`, and then `record`, `source`, `row`, `id` (given an id column)
        and each field, twice, ending in `_a` and `_b`. `read_decisions` reads the answers back.
        """
        return review.sheet(self._clusters, limit, min_doubt)

    def questions(self, n: int = 20, seed: int | None = None) -> pl.DataFrame:
        """The pairs whose answers would teach the model most, in the form of `review()`, for `learn`.

        They include pairs that the model is sure of, and none that a decision has settled. There are fewer
        than `n` if no more are left. `seed` decides only their order.

        >>> post.review_page("questions.html", post.questions())
        """
        count, seed = whole_number("n", n, 1, 10_000) or 20, check_seed(seed)
        check_teachable(self._run)
        random = np.random.default_rng(self._run.settings.seed if seed is None else seed)
        return review.sheet_of(self._clusters, choosing.chosen(self._results, count, random))

    def review_page(self, path: str | PathLike[str], table: pl.DataFrame | None = None) -> None:
        """Write one HTML file on which a person answers questions by key, with no network and no server.

        `table` is from `review()`, `questions()` or `audit()`, and by default the first 500 rows of
        `review()`. The model's opinion is shown only for a review's rows in their own order. The answers
        download as a file for `read_decisions`, `learn` or `quality`. The page quotes the records, so share
        it as you would the data.

        >>> post.review_page("audit.html", post.audit())
        """
        write_page(self._results, path, table, lambda: self._audit_frame)

    def quality(
        self, audit: Source | None = None, by: str | None = None, interval: float = 0.9
    ) -> pl.DataFrame:
        """The "precision", "recall" and "f1" of `clusters()`, and the number of "individuals".

        The columns are `quantity`, `estimate`, `lower`, `upper` and `basis`. With the basis "model", a figure
        is the model's own view, and holds only if the model does. Pass a filled-in `audit()`, as a frame or a
        file, for scores that rest on its answers instead. A score that no answer bears on is null. `by` names
        a field or a column, for figures by subgroup.

        >>> post.quality("audit.xlsx", by="region")
        """
        return quality.table(
            self._results, None if audit is None else (self._audit_frame, audit), by, interval
        )

    def audit(self, n: int = 200, seed: int | None = None, by: str | None = None) -> pl.DataFrame:
        """A random sample of `n` linked and unlinked pairs, in the form of `review()`, for a person to judge.

        With `decision` filled in, it is the `audit` of `quality`. Keep `entity`, `linked` and the two
        probabilities from whoever judges, since they give the model's opinion away. `by` shares the questions
        equally among subgroups, as in `quality`, and adds the column `audit_by`, by which it weighs them.
        """
        count, random = whole_number("n", n, 1, 10**6) or 200, np.random.default_rng(check_seed(seed))
        groups = None if by is None else Subgroups.of(self._results, by)
        pairs = self._audit_frame.sample(count, random, groups.of_record if groups else None)
        sheet = review.sheet_of(self._clusters, pairs)
        return sheet.with_columns(pl.lit(groups.name).alias(DESIGN)) if groups else sheet

    def explain(self, a: Reference, b: Reference) -> pl.DataFrame:
        """Each field's evidence about a pair: `field`, `value_a`, `value_b`, `level`, `log_ratio`.

        `log_ratio` is the natural log of the likelihood of one individual over that of two. The last rows
        are "<group>", which takes back what relatives or other strangers would share too, "<answers>" once
        the model has learned from any, and "<prior>". The column adds up to the log odds of a link, were
        there no other record to join. The values of "<group>" list the fields that are identity and context.
        A row "<rules>" with an infinite ratio says that a rule decides the pair.
        """
        first, second = self._locate([a, b]).tolist()
        return columns.with_reading(
            review.explain(self._results, first, second), self._run.records, [first, second]
        )

    @cached_property
    def _audit_frame(self) -> Frame:
        return Frame(self._results)
