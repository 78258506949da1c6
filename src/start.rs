//! A first partition that has weight: it obeys the constraints, and has no more individuals than labels.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::stage::Stage;

/// The sets of more than one record with which a chain starts.
///
/// They are the `earlier` ones that are still allowed, then the bonds. If that leaves more than `most`
/// individuals, neighbours are merged, into sets as small as will do, for the chain to sort out.
pub fn linked(stage: &Stage, earlier: &Lists, most: usize) -> Result<Lists> {
    let mut scratch = Vec::new();
    let mut allowed = |set: &[u32]| {
        let sources = set.iter().map(|&record| stage.records.source(record));
        set.iter().all(|&record| stage.records.block(record) == stage.records.block(set[0]))
            && stage.classifier.classify(sources, &mut scratch).is_some()
            && stage.constraints.allow(set)
    };
    let records = 0..stage.records.len() as u32;
    let mut first: Vec<u32> =
        records.clone().map(|record| stage.constraints.bond(record).unwrap_or(record)).collect();
    for set in earlier.iter().filter(|set| set.len() > 1 && allowed(set)) {
        set.iter().for_each(|&record| first[record as usize] = set[0]);
    }
    let linked = records.clone().filter(|&record| first[record as usize] != record).count();
    if linked == 0 && stage.constraints.is_empty() && records.len() <= most {
        return Ok(Lists::default());
    }
    let units = Lists::grouped(first.len(), first.iter().copied().zip(records));
    if !units.iter().all(|unit| unit.is_empty() || allowed(unit)) {
        return Err(Error::Input("the constraints contradict each other, the blocks or `duplicates`".into()));
    }
    let surplus = (first.len() - linked).saturating_sub(most);
    let sizes = (0..=first.len().ilog2() + 1).map(|power| 1 << power);
    sizes.into_iter().find_map(|largest| pack(stage, &units, surplus, largest, &mut allowed)).ok_or_else(|| {
        Error::Input(
            "the population is too small: no linkage was found with so few individuals that obeys the blocks, \
             `duplicates` and the constraints. Raise `population` or `expected_entities`"
                .into(),
        )
    })
}

/// First fit within each block, until `surplus` merges are made. None if sets of `largest` cannot do it.
fn pack(
    stage: &Stage,
    units: &Lists,
    mut surplus: usize,
    largest: usize,
    allowed: &mut dyn FnMut(&[u32]) -> bool,
) -> Option<Lists> {
    let (mut packed, mut trial) = (Lists::default(), Vec::new());
    for block in stage.map.layout.blocks.windows(2) {
        // A set that has turned a source away is not offered it again, so each is tried a few times only.
        let (mut sets, mut cursors) = (Vec::<Vec<u32>>::new(), FxHashMap::default());
        for unit in (block[0]..block[1]).map(|first| units.get(first)).filter(|unit| !unit.is_empty()) {
            let cursor = cursors.entry(stage.records.source(unit[0])).or_insert(0);
            let mut placed = false;
            while surplus > 0 && !placed && *cursor < sets.len() {
                trial.clone_from(&sets[*cursor]);
                trial.extend_from_slice(unit);
                trial.sort();
                placed = trial.len() <= largest && allowed(&trial);
                if placed {
                    std::mem::swap(&mut sets[*cursor], &mut trial);
                    surplus -= 1;
                } else {
                    *cursor += 1;
                }
            }
            if !placed {
                sets.push(unit.to_vec());
            }
        }
        sets.into_iter().filter(|set| set.len() > 1).for_each(|set| packed.push(set));
    }
    (surplus == 0).then_some(packed)
}
