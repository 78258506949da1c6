//! Who a row is, among the individuals of a finished run. Nothing changes, so any number of threads may ask.
//!
//! A row is taken to be of a known individual or of nobody known with equal chance, and of any known one with
//! equal chance. The model then weighs each candidate's records with the row against those without it.

use std::ops::Range;
use std::sync::Arc;

use crate::candidates::Postings;
use crate::compare::{NearMisses, Variants};
use crate::data::comparers::Comparers;
use crate::data::conditions::Conditions;
use crate::data::excerpt::{Excerpt, Unseen};
use crate::data::records::{MISSING, Records};
use crate::documents::{Corpus, Query, Subject};
use crate::model::{Fitted, PairEvidence, Prepared, Scratch};
use crate::run::cache::Cache;
use crate::support::error::{Interrupt, Result, require};
use crate::support::lists::Lists;

/// The log odds that a candidate's sketch must reach.
const ROUGH_FLOOR: f64 = -9.0;
/// The model weighs at least this many candidates, unless their sketches are so many half nats behind the best.
const WEIGHED: usize = 8;
const BEHIND: i16 = 24;
/// The records of an individual that are weighed.
const MOST_RECORDS: usize = 32;

/// Among so many look-alikes, the row's own individual adds next to nothing.
const MANY: f64 = 100.0;
/// An individual that is less likely than this is not listed.
const LEAST_SHOWN: f64 = 0.001;

/// An individual that a row may be.
struct Candidate {
    individual: u32,
    /// Its record that is most like the row.
    record: u32,
    /// The log ratio of their sketches, unless it was found by its document or by an index.
    rough: Option<f64>,
}

/// One thing that a row may be.
pub struct Answer {
    /// The row's place among those that were asked about.
    pub row: u32,
    /// An individual, or [`MISSING`] for nobody.
    pub individual: u32,
    /// Its probability.
    pub chance: f64,
    /// If reasons were asked for: the individual's record that is most like the row, and what the two show.
    pub reasons: Option<(u32, PairEvidence)>,
}

/// Some rows to look up.
pub struct Queries<'a> {
    /// For each row, a code for every field and then a source, which is one past the last if it is not known.
    pub codes: &'a [u32],
    /// The values that no record has.
    pub unseen: &'a Unseen,
    /// For each row, a record that an id shows to be of the same individual, or [`MISSING`].
    pub known: &'a [u32],
    /// What the rules read of each row.
    pub conditions: &'a Conditions,
    /// The most individuals for a row.
    pub top: usize,
    /// Whether to give reasons.
    pub explains: bool,
}

/// The index, and the model.
pub struct Lookup {
    cache: Arc<Cache>,
    records: Arc<Records>,
    parameters: Vec<f64>,
    variants: Vec<Variants>,
    model: Prepared,
    comparers: Arc<Comparers>,
    postings: Postings,
    individual_of: Vec<u32>,
    members: Lists,
    conditions: Conditions,
    /// For things: the documents, and each one's records.
    documents: Option<(Arc<Corpus>, Lists)>,
}

impl Lookup {
    /// `individual_of` numbers each record's individual from 0. `variants` are each field's, with any values.
    pub fn new(
        (cache, records): (Arc<Cache>, Arc<Records>),
        (spec, parameters): (&Fitted, Vec<f64>),
        variants: Vec<Variants>,
        (individual_of, conditions): (Vec<u32>, Conditions),
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let (catalog, count) =
            (&cache.catalog, individual_of.iter().max().map_or(0, |&last| last as usize + 1));
        let fits = individual_of.len() == records.len() && count <= records.len();
        require(fits && variants.len() == records.fields(), "the individuals do not fit the records")?;
        conditions.check(records.len())?;
        let (model, corpus) =
            (Prepared::new(spec, cache.inputs(interrupt), interrupt), cache.corpus(interrupt));
        let outline = cache.outline(spec, &parameters, &records, interrupt);
        let postings =
            Postings::new(catalog, cache.index(), &records, &outline, ROUGH_FLOOR + (count as f64).ln());
        let documents = corpus.map(|corpus| (corpus.clone(), corpus.of_records(&records).1));
        let members = Lists::grouped(count, individual_of.iter().copied().zip(0..));
        let comparers = cache.comparers().clone();
        interrupt.check()?;
        Ok(Self {
            comparers,
            cache,
            records,
            parameters,
            variants,
            model,
            postings,
            individual_of,
            members,
            conditions,
            documents,
        })
    }

    /// Fails unless the queries fit the run.
    pub fn check(&self, queries: &Queries) -> Result<()> {
        let Queries { codes: rows, unseen, known, conditions, .. } = *queries;
        conditions.check(known.len())?;
        let shape = |rules: &Conditions| (rules.agreeing, rules.ordered);
        require(shape(conditions) == shape(&self.conditions), "the rows do not fit the rules")?;
        let exists = |&record: &u32| record == MISSING || (record as usize) < self.records.len();
        require(known.iter().all(exists), "there is no such record")?;
        let (catalog, width) = (&self.cache.catalog, self.records.fields() + 1);
        require(
            rows.len() == known.len() * width && unseen.len() + 1 == width,
            "the rows do not fit the fields",
        )?;
        let is_known = |(at, &code): (usize, &u32)| match unseen.get(at % width) {
            Some(unseen) => code == MISSING || (code as usize) < catalog.levels(at % width) + unseen.len(),
            None => (code as usize) <= catalog.source_sizes.len(),
        };
        require(rows.iter().enumerate().all(is_known), "a code is out of range")
    }

    /// For each of some rows, its likeliest individuals and nobody, the likeliest first.
    pub fn answer(&self, queries: &Queries, rows: Range<usize>) -> Vec<Answer> {
        let (catalog, width, unseen) = (&self.cache.catalog, self.records.fields() + 1, queries.unseen);
        let (mut excerpted, mut asked, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let mut documents = Vec::new();
        for at in rows {
            let row = &queries.codes[at * width..][..width];
            let value =
                |at: usize| (row[at] != MISSING).then(|| catalog.fields[at].value_or(&unseen[at], row[at]));
            let values: Vec<_> = (0..width - 1).map(value).collect();
            let query = self.documents.as_ref().and_then(|(corpus, _)| corpus.query(row, &values));
            let (candidates, rest) = match queries.known[at] {
                MISSING => {
                    self.postings.near(catalog, self.cache.index(), row, &values, &mut found);
                    let mut near = self.with_near_values(&values);
                    near.push(self.with_near_text(row, query.as_ref()));
                    self.candidates(
                        |record| self.may_join(queries, at, record),
                        &mut found,
                        near,
                        queries.top,
                    )
                }
                record => (
                    vec![Candidate { individual: self.individual_of[record as usize], record, rough: None }],
                    0.0,
                ),
            };
            documents.extend(query);
            for candidate in &candidates {
                self.weighed(candidate).for_each(|record| excerpted.extend(self.records.row(record)));
            }
            excerpted.extend(row);
            asked.push((at, row, candidates, rest));
        }
        let excerpt = Excerpt::new(catalog, &self.variants, unseen, excerpted);
        let (model, parameters) = (self.model.over_excerpt(&excerpt, documents), &self.parameters);
        let (mut answers, mut scratch, mut set, mut next) = (Vec::new(), Scratch::default(), Vec::new(), 0);
        for (at, row, candidates, rest) in asked {
            let place = |candidate: &Candidate| {
                let first = next;
                next += self.weighed(candidate).count() as u32;
                first..next
            };
            let places: Vec<Range<u32>> = candidates.iter().map(place).collect();
            let own = next;
            next += 1;
            let log_ratio = |places: &Range<u32>| {
                set.clear();
                set.extend(places.clone());
                let without =
                    if set.len() > 1 { model.log_ratio(parameters, &set, &mut scratch) } else { 0.0 };
                set.push(own);
                model.log_ratio(parameters, &set, &mut scratch) - without
            };
            let chances = if queries.known[at] == MISSING {
                let log_ratios: Vec<f64> = places.iter().map(log_ratio).collect();
                self.chances(&candidates, &log_ratios, (rest, self.is_vague(row)), queries.top)
            } else {
                vec![(candidates[0].individual, 1.0), (MISSING, 0.0)]
            };
            for (individual, chance) in chances {
                let explained =
                    candidates.iter().position(|each| queries.explains && each.individual == individual);
                let reasons = explained.and_then(|which| {
                    let pairs = places[which].clone().zip(self.weighed(&candidates[which]));
                    let scored = pairs.map(|(place, record)| {
                        (model.log_ratio(parameters, &[place, own], &mut scratch), place, record)
                    });
                    let (_, place, record) = scored.min_by(|a, b| b.0.total_cmp(&a.0))?;
                    Some((record, model.findings(parameters, [place, own])))
                });
                answers.push(Answer { row: at as u32, individual, chance, reasons });
            }
        }
        answers
    }

    /// Whether the blocks and the rules let a row join a record's individual.
    fn may_join(&self, queries: &Queries, at: usize, record: u32) -> bool {
        let (fields, rules) = (&self.cache.catalog.fields, &self.conditions);
        let row = &queries.codes[at * (fields.len() + 1)..];
        let mut cells = fields.iter().zip(row).zip(self.records.row(record));
        cells.all(|((field, &own), &other)| !field.blocking || own == MISSING || own == other)
            && (rules.is_empty() || {
                let members = self.members.get(self.individual_of[record as usize]).iter();
                rules.allow_rows(
                    members.map(|&member| rules.row(member)).chain([queries.conditions.row(at as u32)]),
                )
            })
    }

    /// Some records of each document that is near a row's, the nearest first.
    fn with_near_text(&self, row: &[u32], query: Option<&Query>) -> Vec<u32> {
        let Some((corpus, holders)) = &self.documents else { return Vec::new() };
        let Some(own) = query.map(Subject::Unseen).or(corpus.document(row).map(Subject::Held)) else {
            return Vec::new();
        };
        let mut nearest = [false, true].map(|foreign| corpus.nearest_to(own, foreign)).concat();
        nearest.sort_by(|a, b| b.similarity.total_cmp(&a.similarity));
        let documents = own.held().into_iter().chain(nearest.iter().map(|near| near.document));
        documents.flat_map(|document| holders.get(document).iter().take(WEIGHED)).copied().collect()
    }

    /// The same for each field that has an index of its own.
    fn with_near_values(&self, values: &[Option<&str>]) -> Vec<Vec<u32>> {
        let records = |(field, near): (usize, &NearMisses)| {
            let codes = near.nearest_to(values[field]?).into_iter();
            Some(
                codes
                    .flat_map(|code| self.postings.holders(field, code).iter().take(WEIGHED))
                    .copied()
                    .collect(),
            )
        };
        self.comparers.indexed().filter_map(records).collect()
    }

    /// The individuals to be weighed, and the sum of the rough ratios of the rest over that of the last of those.
    fn candidates(
        &self,
        may_join: impl Fn(u32) -> bool,
        found: &mut Vec<(i16, u32)>,
        near: Vec<Vec<u32>>,
        top: usize,
    ) -> (Vec<Candidate>, f64) {
        let individual = |record: u32| self.individual_of[record as usize];
        found.retain(|&(_, record)| may_join(record));
        found.sort_unstable_by_key(|&(score, record)| (individual(record), -score, record));
        found.dedup_by_key(|(_, record)| individual(*record));
        found.sort_unstable_by_key(|&(score, record)| (-score, record));
        let close = found.partition_point(|&(score, _)| score + BEHIND >= found[0].0);
        let (best, rest) = found.split_at(close.min(WEIGHED.max(top)));
        let sketched = |&(score, record): &(i16, u32)| Candidate {
            individual: individual(record),
            record,
            rough: Some(f64::from(score) / 2.0),
        };
        let mut candidates: Vec<Candidate> = best.iter().map(sketched).collect();
        if near.iter().all(Vec::is_empty) {
            let behind = |&(score, _): &(i16, u32)| (f64::from(score - best[best.len() - 1].0) / 2.0).exp();
            return (candidates, rest.iter().map(behind).sum());
        }
        for records in near {
            let most = candidates.len() + WEIGHED.max(top);
            for record in records.into_iter().filter(|&record| may_join(record)) {
                if candidates.len() < most
                    && candidates.iter().all(|each| each.individual != individual(record))
                {
                    candidates.push(Candidate { individual: individual(record), record, rough: None });
                }
            }
        }
        (candidates, 0.0)
    }

    /// The records of a candidate that are weighed, the most alike first.
    fn weighed(&self, candidate: &Candidate) -> impl Iterator<Item = u32> {
        let others = self.members.get(candidate.individual).iter().copied();
        [candidate.record]
            .into_iter()
            .chain(others.filter(|&record| record != candidate.record))
            .take(MOST_RECORDS)
    }

    /// Whether more individuals have all of a row's values than need be found. A stranger's ratio has a mean
    /// of one, so theirs then add up to the number of individuals.
    fn is_vague(&self, row: &[u32]) -> bool {
        let cells = self.cache.catalog.fields.iter().zip(row).filter(|&(_, &code)| code != MISSING);
        let shares = cells.map(|(field, &code)| {
            if (code as usize) < field.levels() {
                f64::from(field.holders(code)) / field.observed
            } else {
                0.0
            }
        });
        shares.product::<f64>() >= (MANY / self.members.len() as f64).min(1.0)
    }

    /// The `top` individuals and nobody. Those that were not weighed count by their sketches, which are scaled
    /// to the middling one of the last few that were.
    fn chances(
        &self,
        candidates: &[Candidate],
        log_ratios: &[f64],
        (rest, is_vague): (f64, bool),
        top: usize,
    ) -> Vec<(u32, f64)> {
        let nobody = (self.members.len() as f64).ln();
        let highest = log_ratios.iter().copied().fold(nobody, f64::max);
        let weight = |log_ratio: f64| (log_ratio - highest).exp();
        let gaps = candidates.iter().zip(log_ratios).filter_map(|(each, exact)| Some(exact - each.rough?));
        let mut gaps: Vec<f64> = gaps.rev().take(3).collect();
        gaps.sort_by(f64::total_cmp);
        let last = candidates.last().and_then(|last| Some(last.rough? + gaps[(gaps.len() - 1) / 2]));
        let unweighed = last.map_or(0.0, |last| rest * weight(last.min(highest)));
        let found = unweighed + log_ratios.iter().map(|&each| weight(each)).sum::<f64>();
        let total = weight(nobody) + if is_vague { found.max(weight(nobody)) } else { found };
        let mut chances: Vec<(u32, f64)> = candidates
            .iter()
            .zip(log_ratios)
            .map(|(each, &exact)| (each.individual, weight(exact) / total))
            .collect();
        chances.sort_by(|a, b| b.1.total_cmp(&a.1));
        chances.truncate(top.min(chances.partition_point(|chance| chance.1 >= LEAST_SHOWN)));
        let nobody = weight(nobody) / total;
        chances.insert(chances.partition_point(|chance| chance.1 > nobody), (MISSING, nobody));
        chances
    }
}
