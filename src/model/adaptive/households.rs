//! Finds out whether a pilot run has linked relatives, and which fields tell them apart.
//!
//! Errors in unrelated fields seldom fall together. Where two such fields are nearly always missed in the
//! same pairs, those pairs are either relatives (another first name and birth date) or people who moved
//! (another street and number), or the fields are beside the point (a visit's date and cost). The kinds
//! of field that differ and agree in those pairs tell which.

use serde::{Deserialize, Serialize};

use super::dependence::ancestry;
use super::{Comparers, Parent};
use crate::data::catalog::{Catalog, Field, Kind};
use crate::data::records::{MISSING, Records};
use crate::similarity::MISS;
use crate::support::lists::Lists;

/// About this many linked pairs are looked at, over all the records of a run.
const PAIRS: f64 = 50_000.0;
/// A field with less entropy than this agrees too often by chance for a miss to be nearly certain.
const TELLING: f64 = 2.0;

/// For a sample of linked pairs, the fields that both records hold and those that they miss, as bits.
#[derive(Default, Serialize, Deserialize)]
pub struct Misses(Vec<[u128; 2]>);

impl Misses {
    /// Compares each record of a sample of the `individuals` with the one before it.
    pub fn observe(catalog: &Catalog, comparers: &Comparers, records: &Records, individuals: &Lists) -> Self {
        let compare = |pair: &[u32]| {
            let (a, b) = (records.row(pair[0]), records.row(pair[1]));
            let (mut observed, mut missed) = (0, 0);
            for field in (0..records.fields()).filter(|&field| a[field] != MISSING && b[field] != MISSING) {
                observed |= 1 << field;
                missed |= u128::from(comparers.level(field, a[field], b[field]) == MISS) << field;
            }
            // Two values in each other's columns are one slip, and no sign of another person.
            let value = |row: &[u32], field: usize| catalog.fields[field].value(row[field]);
            let swapped = |&f: &usize| {
                let long = value(a, f).len() > 2;
                long && members(missed).any(|g| value(a, f) == value(b, g) || value(a, g) == value(b, f))
            };
            let swapped = members(missed).filter(swapped).fold(0, |bits, field| bits | 1 << field);
            [observed & !swapped, missed & !swapped]
        };
        let stride = (catalog.records() / PAIRS / 2.0).ceil() as usize;
        Self(individuals.iter().step_by(stride).flat_map(|set| set.windows(2)).map(compare).collect())
    }

    /// Adds the pairs of other individuals.
    pub fn absorb(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Among the pairs that miss all of `given` and hold `field`: how many miss it too, and what share.
    fn missed(&self, field: usize, given: u128) -> (usize, Option<f64>) {
        let pairs =
            self.0.iter().filter(|[observed, missed]| missed & given == given && observed >> field & 1 == 1);
        let (all, missed) =
            pairs.fold((0, 0), |(all, n), [_, missed]| (all + 1, n + (missed >> field & 1) as usize));
        (missed, (all > 0).then(|| missed as f64 / f64::from(all)))
    }

    /// Whether most of the pairs that hold a field miss it.
    pub fn mostly_missed(&self, field: usize) -> bool {
        self.missed(field, 0).1.is_some_and(|share| share > 0.5)
    }

    /// The fields that tell relatives apart, if the pairs hold relatives. `parents` are the strong ones.
    pub fn personal(&self, catalog: &Catalog, parents: &[Option<Parent>]) -> Vec<usize> {
        let telling: Vec<usize> =
            (0..catalog.fields.len()).filter(|&field| catalog.fields[field].entropy() >= TELLING).collect();
        let root =
            |field: usize| ancestry(parents, field).take_while(|&column| column < parents.len()).last();
        let mut suspects = Vec::new();
        for (&f, &g) in
            telling.iter().flat_map(|f| telling.iter().map(move |g| (f, g))).filter(|(f, g)| f < g)
        {
            let ((pairs, g_given_f), (_, f_given_g)) = (self.missed(g, 1 << f), self.missed(f, 1 << g));
            let (Some(g_given_f), Some(f_given_g)) = (g_given_f, f_given_g) else { continue };
            let common = pairs >= 5.max(self.0.len() / 200);
            if common
                && root(f) != root(g)
                && g_given_f.max(f_given_g) >= 0.7
                && g_given_f.min(f_given_g) >= 0.3
            {
                suspects.push((pairs, 1u128 << f | 1 << g));
            }
        }
        suspects.sort_by_key(|&(pairs, _)| std::cmp::Reverse(pairs));
        suspects
            .into_iter()
            .take(16)
            .find_map(|(_, both)| self.relatives(catalog, &telling, both))
            .unwrap_or_default()
    }

    /// The telling fields that go with `both`, if the pairs that miss those two look like relatives.
    fn relatives(&self, catalog: &Catalog, telling: &[usize], both: u128) -> Option<Vec<usize>> {
        let shares: Vec<Option<f64>> =
            (0..catalog.fields.len()).map(|field| self.missed(field, both).1).collect();
        let with_share = |test: fn(f64) -> bool| -> Vec<usize> {
            telling.iter().copied().filter(|&field| shares[field].is_some_and(test)).collect()
        };
        let (differing, agreeing) = (with_share(|share| share >= 0.6), with_share(|share| share < 0.2));
        let count = |fields: &[usize], role| {
            fields.iter().filter(|&&field| Role::of(&catalog.fields[field]) == role).count()
        };
        let is_even = |field: &usize| (0.5..0.8).contains(&catalog.fields[*field].entropy());
        let sexes: Vec<f64> = (0..shares.len()).filter(is_even).filter_map(|field| shares[field]).collect();
        // Among many two-valued fields, some differ by mere chance.
        let sex_differs = sexes.len() <= 3 && sexes.iter().any(|&share| share >= 0.25);
        let is_birth = |fields: &[usize]| count(fields, Role::Date) > 0 || count(fields, Role::Number) > 1;
        let one_address = count(&differing, Role::Code) == 0 && count(&agreeing, Role::Code) > 0;
        let related = if is_birth(&agreeing) {
            // What agrees may then be the household's own date, but that takes more proof.
            is_birth(&differing) && sex_differs
        } else {
            is_birth(&differing) || sex_differs || (one_address && sexes.iter().all(|&share| share > 0.01))
        };
        (related && count(&differing, Role::Name) > 0).then_some(differing)
    }
}

/// What a field's values look like.
#[derive(PartialEq)]
enum Role {
    /// Letters.
    Name,
    /// Mostly with digits, as a postcode, a telephone number or an address is.
    Code,
    Date,
    Number,
    Category,
}

impl Role {
    fn of(field: &Field) -> Self {
        let sample = (0..field.levels() as u32).step_by(field.levels() / 100 + 1);
        let coded =
            sample.clone().filter(|&code| field.value(code).contains(|c: char| c.is_ascii_digit())).count();
        match field.kind {
            Kind::Date => Self::Date,
            Kind::Number => Self::Number,
            Kind::Point => Self::Code,
            Kind::Name => Self::Name,
            Kind::Category => Self::Category,
            Kind::String | Kind::Text if 2 * coded > sample.len() => Self::Code,
            Kind::String | Kind::Text => Self::Name,
        }
    }
}

fn members(fields: u128) -> impl Iterator<Item = usize> {
    (0..(u128::BITS - fields.leading_zeros()) as usize).filter(move |field| fields >> field & 1 == 1)
}

/// Parts each individual into people: records that miss most of the `personal` fields they share.
pub fn separate(comparers: &Comparers, records: &Records, individuals: Lists, personal: &[usize]) -> Lists {
    if personal.is_empty() {
        return individuals;
    }
    let relatives = |a: u32, b: u32| {
        let cells = personal.iter().map(|&field| (field, records.row(a)[field], records.row(b)[field]));
        let observed = cells.filter(|&(_, x, y)| x != MISSING && y != MISSING);
        observed.map(|(field, x, y)| if comparers.level(field, x, y) == MISS { 1 } else { -1 }).sum::<i32>()
            > 0
    };
    /// A household is no larger, and the bound keeps the cost linear.
    const MOST_PEOPLE: usize = 20;
    let (mut people, mut rest) = (Lists::default(), Vec::new());
    for set in individuals.iter() {
        rest.extend_from_slice(set);
        for person in 1..=MOST_PEOPLE {
            let Some(&first) = rest.first() else { break };
            people
                .push(rest.extract_if(.., |&mut record| person == MOST_PEOPLE || !relatives(first, record)));
        }
    }
    people
}
