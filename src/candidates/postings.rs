//! The candidates of a single row, from lists of the records that have each value, or its start or its end.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Index;
use super::sketch::{Sketch, parts};
use crate::data::catalog::{Catalog, Field};
use crate::data::records::{MISSING, Records};
use crate::model::Outline;
use crate::support::lists::Lists;

/// The shortest lists are read while they hold no more records than this together.
const BUDGET: usize = 500;
/// But this many lists of values are read, up to so many records of each, unless a record that is so many
/// nats over the floor has been found.
const LEAST_LISTS: usize = 2;
const LONGEST: usize = 20_000;
const DECISIVE: f64 = 17.0;
/// The token of a value that is unseen. It is no other value's, and is not that of a missing one.
const UNSEEN: i16 = 1;

/// The records by one part of a field's values.
struct ByPart {
    /// For the hash of each part, its list and its token.
    known: FxHashMap<u64, (u32, i16)>,
    records: Lists,
}

struct ByField {
    records: Lists,
    /// Empty if its values have no near misses.
    parts: Vec<ByPart>,
}

/// The lists, and every record's sketch.
pub struct Postings {
    fields: Vec<ByField>,
    is_used: Vec<bool>,
    sketch: Sketch,
    /// The score, in half nats, of a record that makes the long lists needless.
    enough: i16,
}

impl ByField {
    fn new(field: &Field, codes: impl Iterator<Item = u32> + Clone, tokens: &[[i16; 3]]) -> Self {
        let held = codes.zip(0..).filter(|entry| entry.0 != MISSING);
        let by_part = |side: usize, hashes: &dyn Fn(&str) -> [u64; 2]| {
            let mut known = FxHashMap::default();
            let list_of = |code: u32| {
                let entry = (known.len() as u32, tokens[code as usize][1 + side]);
                known.entry(hashes(field.value(code))[side]).or_insert(entry).0
            };
            let lists: Vec<u32> = (0..field.levels() as u32).map(list_of).collect();
            let records = Lists::grouped(
                known.len(),
                held.clone().map(|(code, record)| (lists[code as usize], record)),
            );
            ByPart { known, records }
        };
        let parts = parts(field).map_or(Vec::new(), |hashes| vec![by_part(0, &hashes), by_part(1, &hashes)]);
        Self { parts, records: Lists::grouped(field.levels(), held) }
    }
}

impl Postings {
    /// Only records whose rough log ratio reaches `floor` will be found.
    pub fn new(catalog: &Catalog, index: &Index, records: &Records, outline: &[Outline], floor: f64) -> Self {
        let by_field = |(at, field): (usize, &Field)| {
            let codes = (0..records.len() as u32).map(|record| records.row(record)[at]);
            ByField::new(field, codes, &index.tokens.0[at])
        };
        let fields = catalog.fields.par_iter().enumerate().map(by_field).collect();
        Self {
            fields,
            is_used: outline.iter().map(|outline| outline.weight > 0.0).collect(),
            sketch: Sketch::new(index, records, outline, floor),
            enough: (2.0 * (floor + DECISIVE)) as i16,
        }
    }

    /// The records that have a value.
    pub fn holders(&self, field: usize, code: u32) -> &[u32] {
        self.fields[field].records.get(code)
    }

    /// Fills `found` with the rough log ratio, in half nats, and the number of each record that is like a row.
    /// The row is given by its `codes` and their `values`. A record may be found more than once.
    pub fn near(
        &self,
        catalog: &Catalog,
        index: &Index,
        codes: &[u32],
        values: &[Option<&str>],
        found: &mut Vec<(i16, u32)>,
    ) {
        // Each list, and whether it is a part's.
        let (mut lists, mut cells) = (Vec::<(&[u32], bool)>::new(), vec![[0; 3]; self.fields.len()]);
        for (at, (field, by)) in catalog.fields.iter().zip(&self.fields).enumerate() {
            let Some(value) = values[at].filter(|_| self.is_used[at]) else { continue };
            let known = index.tokens.0[at].get(codes[at] as usize);
            cells[at][0] = known.map_or(UNSEEN, |tokens| tokens[0]);
            lists.extend(known.map(|_| (by.records.get(codes[at]), false)));
            let hashes = parts(field).into_iter().flat_map(|hashes| hashes(value));
            for (side, (part, hash)) in by.parts.iter().zip(hashes).enumerate() {
                if let Some(&(list, token)) = part.known.get(&hash) {
                    cells[at][1 + side] = token;
                    lists.push((part.records.get(list), true));
                }
            }
        }
        let row = self.sketch.row_of(&cells);
        lists.sort_by_key(|(list, _)| list.len());
        let mut read = 0;
        // Where the row has few values that are known, lists of parts make up the number.
        let of_values = lists.iter().filter(|(_, is_part)| !is_part).count().min(LEAST_LISTS);
        let mut owed = [of_values, 2 * (LEAST_LISTS - of_values)];
        found.clear();
        for (list, is_part) in lists {
            let owed = &mut owed[usize::from(is_part)];
            if read + list.len() <= BUDGET
                || (*owed > 0 && found.iter().all(|&(score, _)| score < self.enough))
            {
                (*owed, read) = (owed.saturating_sub(1), read + list.len());
                let scored =
                    |&record: &u32| Some((self.sketch.score(&row, self.sketch.row(record))?, record));
                found.extend(list.iter().take(LONGEST).filter_map(scored));
            }
        }
    }
}
