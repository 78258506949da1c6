"""Random sequences of changes, each held to a plain model of the records and of the decisions."""

import random
import warnings
from dataclasses import dataclass, replace

import polars as pl
import pytest

import smered_rs as sm
from living.offices import BRIEF, DE, FIELDS, UK, US, Office, Person, decisions, person, read, text_of, word

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

OFFICES = {"uk": UK, "us": US, "de": DE, "twin": Office(dates="%m/%d/%Y", sexes=("Male", "Female"))}
"""The last has the headers of the first, and none of its habits."""
REGULARS = 40
"""So many people are in every source when it starts, which shows what its columns and its codes mean."""
ID_PATTERNS = ("{}", "-{}", "={}", "'{}", "@{} x")


@dataclass(frozen=True)
class Entry:
    """One record of the model."""

    source: str
    row: int
    id: str
    number: int
    """Which person it is about."""
    values: Person
    memo: str
    dates: str
    """How its date was written."""
    is_stray: bool = False
    """Whether that is in another order than its source's, and no option said so."""

    def cells(self):
        office = replace(OFFICES[self.source], dates=self.dates)
        return {"id": self.id, **office.row(self.values), "memo": self.memo}

    def as_read(self):
        return self.values.as_read(is_transposed=self.is_stray)

    def shown(self):
        return [cell for header, cell in self.cells().items() if header not in ("id", "memo")]

    def words(self):
        own = (self.id.strip("-='@x "), self.memo, self.values.first_name, self.values.surname)
        return {text.lower() for text in (*own, self.as_read()[2], self.shown()[2])}


def other_order(dates):
    return ("%d/%m/%Y", "dmy") if dates.startswith("%m") else ("%m/%d/%Y", "mdy")


class Story:
    """A run and its model. Each step changes both, and `check` compares them."""

    def __init__(self, seed, has_ids, folder):
        self.rng, self.has_ids, self.folder = random.Random(seed), has_ids, folder
        self.entries, self.decided, self.sheets = [], {}, []
        self.next_row, self.words, self.files = {}, set(), 0
        for source in ("uk", *self.rng.sample(["us", "de", "twin"], 2)):
            self.entries += self.first_entries(source)
        self.post = self.linked()
        self.path = self.new_path(".smered")

    def linked(self, **decided):
        naming = {"id_column": "id", "ignore": "memo"} if self.has_ids else {"ignore": ["id", "memo"]}
        tables = {source: pl.DataFrame([e.cells() for e in self.of(source)]) for source in self.sources()}
        return sm.link(tables, **BRIEF, **naming, **decided)

    def sources(self):
        return list(dict.fromkeys(entry.source for entry in self.entries))

    def of(self, source):
        return [entry for entry in self.entries if entry.source == source]

    def key(self, entry):
        return entry.source, entry.id if self.has_ids else entry.row

    def reference(self, entry):
        return self.rng.choice([self.entries.index(entry), self.key(entry)])

    def new_path(self, suffix):
        self.files += 1
        return self.folder / f"{self.files}{suffix}"

    def new_entry(self, source, number=None, id_=None):
        number = self.rng.randrange(3 * REGULARS) if number is None else number
        id_ = id_ or self.rng.choice(ID_PATTERNS).format(word(self.rng))
        row = self.next_row[source]
        self.next_row[source] += 1
        return Entry(source, row, id_, number, person(number), word(self.rng), OFFICES[source].dates)

    def first_entries(self, source):
        """A source that comes back has the ids that it had, in another order."""
        self.next_row[source] = 0
        numbers = self.rng.sample(range(REGULARS), REGULARS)
        return [self.new_entry(source, n, word(random.Random(f"{source}{n}"))) for n in numbers]

    def sent(self, entries):
        """By source, as frames or files whose columns are in any order."""
        tables = {}
        for source in dict.fromkeys(entry.source for entry in entries):
            table = pl.DataFrame([entry.cells() for entry in entries if entry.source == source])
            tables[source] = table.select(self.rng.sample(table.columns, table.width))
            if self.rng.random() < 0.3:
                path = self.new_path(".csv")
                tables[source].write_csv(path)
                tables[source] = path
        return tables

    def add_entries(self, entries, **options):
        self.post = self.post.add(self.sent(entries), **options)
        self.entries += entries

    def add(self):
        sources = self.rng.sample(self.sources(), self.rng.randint(1, 2))
        self.add_entries([self.new_entry(s) for s in sources for _ in range(self.rng.randint(1, 4))])

    def add_a_stray_date(self):
        entry = self.new_entry(self.rng.choice(self.sources()), 2 * self.rng.randrange(REGULARS))
        with pytest.warns(sm.SmeredWarning, match=rf"cannot be so in row 0 \(record {len(self.entries)}\b"):
            self.add_entries([replace(entry, dates=other_order(entry.dates)[0], is_stray=True)])

    def add_in_another_order(self):
        """One source's batch is written otherwise, and says so. Another source's is as usual."""
        odd, usual = map(self.new_entry, self.rng.sample(self.sources(), 2))
        dates, order = other_order(odd.dates)
        self.add_entries([replace(odd, dates=dates), usual], date_order={odd.source: order})

    def add_with_an_option_for_all(self):
        entries = [self.new_entry(source) for source in self.sources()]
        options = {"date_order": self.rng.choice(["dmy", "mdy"]), "decimal": self.rng.choice(".,")}
        keyed = self.rng.choice([{}, {"decimal": {entries[0].source: OFFICES[entries[0].source].mark}}])
        self.add_entries(entries, **options | keyed)

    def add_a_source(self):
        for source in [source for source in OFFICES if source not in self.sources()][:1]:
            self.add_entries(self.first_entries(source))

    def update(self):
        """Some rows are new, some are corrected, and most are as they were."""
        if not self.has_ids:
            return
        source = self.rng.choice(self.sources())
        rows = self.rng.sample(self.of(source), self.rng.randint(2, len(self.of(source))))
        for at in range(self.rng.randint(0, 2)):
            values = replace(rows[at].values, surname=word(self.rng))
            corrected = replace(rows[at], values=values, memo=word(self.rng))
            self.entries[self.entries.index(rows[at])] = rows[at] = corrected
        new = [self.new_entry(source) for _ in range(self.rng.randint(0, 1))]
        self.post = self.post.update(self.sent(rows + new))
        self.entries += new

    def remove_entries(self, gone):
        self.post = self.post.remove([self.reference(entry) for entry in gone])
        self.entries = [entry for entry in self.entries if entry not in gone]
        keys = set(map(self.key, self.entries))
        self.decided = {pair: same for pair, same in self.decided.items() if pair <= keys}

    def remove(self):
        self.remove_entries(self.rng.sample(self.entries, self.rng.randint(1, 4)))

    def remove_a_person(self):
        number = self.rng.choice(self.entries).number
        self.remove_entries([entry for entry in self.entries if entry.number == number])

    def remove_a_source(self):
        if len(self.sources()) > 2:
            self.remove_entries(self.of(self.rng.choice(self.sources())))

    def write_a_sheet(self):
        sheet = self.post.audit(6, seed=self.rng.randrange(100))
        pairs = [(self.entries[a], self.entries[b]) for a, b in sheet.select("record_a", "record_b").rows()]
        answers = ["yes" if a.number == b.number else "no" for a, b in pairs]
        path = self.new_path(self.rng.choice([".csv", ".xlsx", ".parquet"]))
        self.post.write(path, sheet.with_columns(decision=pl.Series(answers)))
        self.sheets.append((path, pairs))

    def apply_a_sheet(self):
        if not self.sheets:
            return self.write_a_sheet()
        path, pairs = self.rng.choice(self.sheets)
        must_link, cannot_link = sm.read_decisions(path)
        now = {self.key(entry): entry for entry in self.entries}
        found = [(now[self.key(e)], e) for pair in pairs for e in pair if self.key(e) in now]
        if not self.has_ids and any(held.shown() != named.shown() for held, named in found):
            with pytest.raises(sm.InputError, match="is not about row"):
                self.post.add(must_link=must_link, cannot_link=cannot_link)
            return None
        return self.decide(pairs, now, must_link, cannot_link)

    def decide(self, pairs, now, must_link, cannot_link):
        left = [(a, b) for a, b in pairs if self.key(a) in now and self.key(b) in now]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.post = self.post.add(must_link=must_link, cannot_link=cannot_link)
        assert any("Skipped row" in str(each.message) for each in caught) == (left != pairs)
        self.decided |= {frozenset(map(self.key, (a, b))): a.number == b.number for a, b in left}

    def withdraw(self):
        if self.decided:
            pair = self.rng.choice(list(self.decided))
            ends = [entry for entry in self.entries if self.key(entry) in pair]
            self.post = self.post.withdraw([[self.reference(entry) for entry in reversed(ends)]])
            del self.decided[pair]

    def save_and_load(self):
        self.post.save(self.path)
        held = {text for entry in self.entries for text in entry.words()}
        text = text_of(self.path)
        assert [each for each in self.words - held if each in text] == []
        assert self.entries[0].memo.lower() in text
        self.post = sm.load(self.path)

    def erase_while_another_job_works(self):
        self.save_and_load()
        other = sm.load(self.path)
        self.remove()
        self.save_and_load()
        with pytest.raises(sm.InputError, match="another job has changed it"):
            other.save(self.path)

    def link_again_in_another_order(self):
        """A fresh sheet is applied to a new run of the same rows, each written as its source usually does."""
        self.write_a_sheet()
        path, pairs = self.sheets[-1]
        must_link, cannot_link = sm.read_decisions(path)
        shuffled = self.rng.sample(self.entries, len(self.entries))
        sources = sorted(self.sources(), key=list(OFFICES).index)
        if sources[0] != "uk":
            return
        self.entries = [
            replace(entry, row=row, dates=OFFICES[source].dates, is_stray=False)
            for source in sources
            for row, entry in enumerate(each for each in shuffled if each.source == source)
        ]
        self.next_row = {source: len(self.of(source)) for source in sources}
        self.sheets, self.decided = [], {}
        if self.has_ids:
            self.post = self.linked(must_link=must_link, cannot_link=cannot_link)
            self.decided = {frozenset(map(self.key, (a, b))): a.number == b.number for a, b in pairs}
        else:
            with pytest.raises(sm.InputError, match=r"is not about row|has no record with row"):
                self.linked(must_link=must_link, cannot_link=cannot_link)
            self.post = self.linked()

    def look_up(self):
        """A row under a source's own headers gets the answer of the same row in unmistakable spelling."""
        source = self.rng.choice([source for source in self.sources() if source in ("us", "de")] or [None])
        if source:
            who = self.rng.choice(self.entries).values
            plain = dict(zip(FIELDS[:3], who.as_read(), strict=False))
            own = dict(list(OFFICES[source].row(who).items())[:3])
            assert self.post.lookup(own)["entity"].to_list() == self.post.lookup(plain)["entity"].to_list()

    def check(self):
        self.words |= {text for entry in self.entries for text in entry.words()}
        clusters = self.post.clusters()
        assert clusters.select("source", "row").rows() == [(e.source, e.row) for e in self.entries]
        if self.has_ids:
            assert clusters["id"].to_list() == [entry.id for entry in self.entries]
        values = list(zip(*(read(self.post, name) for name in FIELDS), strict=True))
        assert values == [entry.as_read() for entry in self.entries]

        number = {self.key(entry): at for at, entry in enumerate(self.entries)}
        expected = {tuple(sorted(map(number.get, pair))): same for pair, same in self.decided.items()}
        must_link, cannot_link = decisions(self.post)
        assert dict.fromkeys(must_link, True) | dict.fromkeys(cannot_link, False) == expected
        entity = clusters["entity"]
        assert {(a, b): entity[a] == entity[b] for a, b in expected} == expected


STEPS = {
    Story.add: 3,
    Story.add_a_stray_date: 1,
    Story.add_in_another_order: 1,
    Story.add_with_an_option_for_all: 1,
    Story.add_a_source: 1,
    Story.update: 3,
    Story.remove: 2,
    Story.remove_a_person: 1,
    Story.remove_a_source: 1,
    Story.write_a_sheet: 2,
    Story.apply_a_sheet: 3,
    Story.withdraw: 1,
    Story.save_and_load: 2,
    Story.erase_while_another_job_works: 1,
    Story.link_again_in_another_order: 1,
    Story.look_up: 1,
}
"""How often each step comes in one round."""


@pytest.mark.parametrize("has_ids", [True, False], ids=["ids", "rows"])
@pytest.mark.parametrize("seed", range(2))
def test_a_run_follows_its_model_through_any_changes(seed, has_ids, tmp_path):
    story = Story(seed, has_ids, tmp_path)
    story.check()
    steps = [step for step, count in STEPS.items() for _ in range(count)]
    for step in (*story.rng.sample(steps, len(steps)), Story.save_and_load):
        print(step.__name__)
        step(story)
        story.check()
