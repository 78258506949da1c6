"""A sitting of `smered teach`. One thread learns and saves, while others take the answers."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import numpy as np

from smered_rs.analysis.learning.state import check_teachable
from smered_rs.api.changing import answering
from smered_rs.api.posterior import Posterior
from smered_rs.core.arrays import Integers, pack, pairs_among
from smered_rs.display.html.markup import counted
from smered_rs.display.review.cards import cards
from smered_rs.errors import InputError, SmeredError
from smered_rs.service import journal
from smered_rs.service.journal import Answer, Decision, Pair

_ROUND: Final = 5
"""It learns after so many answers, or once nobody has answered for `_PAUSE` seconds."""
_PAUSE: Final = 10.0
_AHEAD: Final = 40
"""The questions that are kept ready, so that nobody waits while it learns."""
_LATELY: Final = 20
_LITTLE: Final = 0.01
"""More answers are unlikely to help once the last `_LATELY` have changed under this share of the links."""


class Lesson:
    def __init__(self, base: Posterior, save: str, answers: str) -> None:
        """`save` and `answers` are paths. Any answers that are there already are taken up."""
        check_teachable(base._run)
        self._base, self._save, self._path, self.records = base, save, answers, base._run.records
        self._changed = threading.Condition()
        self._answers, self._answered_at = journal.read(answers, self.records), 0.0
        self._post, self._learned = base, list[Answer]()
        self._linkages = [(0, base._clusters.entity)]
        """After so many decisions."""
        self._queue: list[Pair] = []
        self._effect, self._problem, self._is_stopping, self._has_more = "", "", False, True
        self._learn(self._answers)

    def state(self) -> dict[str, Any]:
        with self._changed:
            pair, decisions = next(iter(self._queue), None), [each.decision for each in self._answers]
            waiting = len(_decided(self._answers)) - len(self._learned)
            return {
                "pair": pair,
                "card": pair and next(cards(self._base._results, np.array([pair]), with_opinion=False)),
                "yes": decisions.count("yes"),
                "no": decisions.count("no"),
                "skipped": decisions.count("skip"),
                "progress": min(max(waiting, 0) / _ROUND, 1),
                "is_learning": self._is_due(),
                "effect": self._effect,
                "problem": self._problem,
            }

    def answer(self, pair: Pair, decision: Decision) -> None:
        """Refused unless it is to the question that is showing, and can hold together with all others."""
        with self._changed:
            if self._queue[:1] != [pair]:
                raise InputError("That question is no longer the one that is asked.")
            answers = [*self._answers, Answer(pair, decision)]
            try:
                answering([journal.sheet_of(self.records, answers)], self._base._run)
            except InputError:
                raise InputError(
                    "That contradicts earlier answers or a rule. Skip it, or undo one."
                ) from None
            self._record(answers, self._queue[1:])

    def undo(self) -> None:
        with self._changed:
            if self._answers:
                pair = self._answers[-1].pair
                self._record(self._answers[:-1], [pair, *(each for each in self._queue if each != pair)])

    @contextmanager
    def learning(self) -> Iterator[None]:
        """In the background. At the end, whatever is left is learned and saved."""
        learner = threading.Thread(target=self._keep_learning, name="smered-learner")
        learner.start()
        try:
            yield
        finally:
            with self._changed:
                self._is_stopping = True
                self._changed.notify()
            learner.join()
            if _decided(self._answers) != self._learned:
                self._learn(self._answers)

    def _record(self, answers: list[Answer], queue: list[Pair]) -> None:
        journal.write(self._path, self.records, answers)
        self._answers, self._queue, self._answered_at, self._problem = answers, queue, time.monotonic(), ""
        self._changed.notify()

    def _is_due(self) -> bool:
        decided, learned = _decided(self._answers), self._learned
        has_paused = time.monotonic() - self._answered_at > _PAUSE or not self._queue
        return not self._problem and (
            decided[: len(learned)] != learned
            or len(decided) - len(learned) >= (1 if has_paused else _ROUND)
            or (self._has_more and len(self._queue) < _ROUND)
        )

    def _keep_learning(self) -> None:
        while True:
            with self._changed:
                while not (self._is_stopping or self._is_due()):
                    self._changed.wait(1)
                if self._is_stopping:
                    return
                answers = self._answers
            try:
                self._learn(answers)
            except (SmeredError, MemoryError) as error:
                self._problem = f"Your answers are on disk, but learning or saving failed: {error}"

    def _learn(self, answers: list[Answer]) -> None:
        """An answer that was undone is unlearned by starting again from the run as it came."""
        decided, post = _decided(answers), self._post
        if decided != self._learned:
            post = post if decided[: len(self._learned)] == self._learned else self._base
            post = post.learn(journal.sheet_of(self.records, decided), progress=False) if decided else post
        if post is not self._post or not self._queue:
            post.save(self._save)
        wanted = _AHEAD + len(answers) - len(decided)
        pairs = np.sort(post.questions(wanted).select("record_a", "record_b").to_numpy(), axis=1)
        effect = self._effect if decided == self._learned else self._effect_of(len(decided), post)
        with self._changed:
            asked = {*(each.pair for each in self._answers), *self._queue[:1]}
            self._queue = self._queue[:1] + [(a, b) for a, b in pairs.tolist() if (a, b) not in asked]
            self._post, self._learned, self._effect = post, decided, effect
            self._has_more = len(pairs) == wanted

    def _effect_of(self, count: int, post: Posterior) -> str:
        entity, (before, last) = post._clusters.entity, self._linkages[-1]
        cause = f"The last {counted(count - before, 'answer')}" if count > before else "Undoing"
        effect = (
            f"{cause} changed {counted(_changed_links(last, entity), 'link')}, of {_links(entity):,} in all."
        )
        earlier = [each for each in self._linkages if each[0] <= count - _LATELY][-1:]
        self._linkages = [
            *earlier,
            *(each for each in self._linkages if count - _LATELY < each[0] < count),
            (count, entity),
        ]
        if earlier and _changed_links(earlier[0][1], entity) <= _LITTLE * _links(entity):
            effect += f" The last {count - earlier[0][0]} changed little, so more are unlikely to help."
        return effect


def _decided(answers: list[Answer]) -> list[Answer]:
    return [answer for answer in answers if answer.decision != "skip"]


def _links(labels: Integers) -> int:
    return int(pairs_among(np.unique(labels, return_counts=True)[1]).sum())


def _changed_links(before: Integers, after: Integers) -> int:
    """The pairs that only one of two linkages links."""
    return _links(before) + _links(after) - 2 * _links(pack(before, after))
