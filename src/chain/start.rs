//! A first partition that has weight: it obeys the constraints, and has no more individuals than labels.

use rustc_hash::FxHashMap;

use crate::candidates::Edge;
use crate::chain::context::SweepContext;
use crate::chain::shards::{PLAIN, cliques};
use crate::data::constraints::CONTRADICTION;
use crate::model::Scratch;
use crate::support::error::{Error, Result};
use crate::support::lists::Lists;
use crate::support::union_find::UnionFind;

/// A few sweeps gather any fewer records than this.
const SLOW_TO_GATHER: usize = 5;

/// The sets that are beyond doubt: those in which every pair is all but certain, and each large group whose
/// records are, on average, more likely than not to join it. A mere chain of likely pairs is not. The groups are
/// those that plain pairs hold together, and the given `groups`, which moves would be slow to gather.
pub fn obvious(
    context: &SweepContext,
    edges: &[Edge],
    groups: &Lists,
    parameters: &[f64],
    log_prior_odds: f64,
) -> Lists {
    let (layout, records) = (&context.search.layout, context.search.layout.chained());
    let (plain, mut joined) =
        (&edges[..edges.partition_point(|edge| edge.log_odds >= PLAIN)], UnionFind::new(records));
    for &Edge { pair: [a, b], .. } in plain {
        joined.join(a, b);
    }
    let (is_clique, mut sets) = (cliques(&mut joined, plain, records), UnionFind::new(records));
    for set in joined.into_lists().iter().filter(|set| set.len() > 1) {
        if set.iter().any(|&record| is_clique[record as usize]) {
            set.iter().for_each(|&record| _ = sets.join(set[0], record));
        }
    }
    let positions = if layout.large.is_empty() { Vec::new() } else { layout.positions() };
    let large =
        layout.large.iter().map(|group| group.iter().map(|&record| positions[record as usize]).collect());
    for mut set in
        large.chain(groups.iter().filter(|group| group.len() >= SLOW_TO_GATHER).map(<[u32]>::to_vec))
    {
        set.sort_unstable();
        // The prior's odds for one more record grow with the size of the set.
        let (log_ratio, size) =
            (context.model.log_ratio(parameters, &set, &mut Scratch::default()), set.len() as f64);
        if log_ratio / size + log_prior_odds + size.ln() > 1.0 {
            set.iter().for_each(|&record| _ = sets.join(set[0], record));
        }
    }
    sets.into_lists()
}

/// The sets of an earlier linkage, by each record's label, as far as `edges` still hold them together. No move
/// would else part a set whose records have changed, or whose bridge has gone.
pub fn connected(labels: &[u32], edges: &[Edge]) -> Lists {
    let mut sets = UnionFind::new(labels.len());
    for &Edge { pair: [a, b], .. } in edges {
        if labels[a as usize] == labels[b as usize] {
            sets.join(a, b);
        }
    }
    sets.into_lists()
}

/// The same sets as [`obvious`], and then small ones merged along every edge that is more likely than not.
/// Every other chain starts so, with too many links where the rest start with too few.
pub fn eager(context: &SweepContext, obvious: &Lists, edges: &[Edge]) -> Lists {
    const LARGEST: usize = 4;
    let records = context.search.layout.chained();
    let mut sets = UnionFind::new(records);
    for set in obvious.iter().filter(|set| set.len() > 1) {
        for &record in &set[1..] {
            sets.join(set[0], record);
        }
    }
    // A bit for each source without duplicates that a set has. Sources beyond 64 share bits.
    let bit = |record: u32| {
        let source = context.records.source(record);
        u64::from(!context.classifier.allows_duplicates(source)) << (source % u64::BITS)
    };
    let mut sources = vec![0; records];
    (0..records as u32).for_each(|record| sources[sets.root(record) as usize] |= bit(record));
    for edge in edges.iter().take_while(|edge| edge.log_odds > 0.0) {
        let [a, b] = edge.pair.map(|record| sets.root(record));
        let [x, y] = [a, b].map(|root| sources[root as usize]);
        if sets.size(a) + sets.size(b) <= LARGEST
            && x & y == 0
            && let Some((root, _)) = sets.join(a, b)
        {
            sources[root as usize] = x | y;
        }
    }
    sets.into_lists()
}

/// The sets of more than one record with which a chain starts.
///
/// They are the `earlier` ones that are allowed, at least without their constrained records, and then the
/// must-link groups. If that leaves more than `most` individuals, they are merged along `edges`, the likeliest
/// first, and then at will for the chain to sort out.
pub fn linked(context: &SweepContext, earlier: &Lists, edges: &[Edge], most: usize) -> Result<Lists> {
    let mut scratch = Vec::new();
    let mut allowed = |set: &[u32]| {
        let sources = set.iter().map(|&record| context.records.source(record));
        set.iter().all(|&record| context.records.block(record) == context.records.block(set[0]))
            && context.classifier.classify(sources, &mut scratch).is_some()
            && context.constraints.allow(set)
    };
    let mut kept = Lists::default();
    for set in earlier.iter().filter(|set| set.len() > 1) {
        if allowed(set) {
            kept.push(set.iter().copied());
            continue;
        }
        let free: Vec<u32> =
            set.iter().copied().filter(|&record| !context.constraints.names(record)).collect();
        if free.len() > 1 && allowed(&free) {
            kept.push(free);
        }
    }
    let chained = context.search.layout.chained();
    if context.constraints.is_empty() && chained + kept.len() - kept.items.len() <= most {
        return Ok(kept);
    }
    let records = 0..chained as u32;
    let mut first: Vec<u32> =
        records.clone().map(|record| context.constraints.must_link_group(record).unwrap_or(record)).collect();
    for set in kept.iter() {
        set.iter().for_each(|&record| first[record as usize] = set[0]);
    }
    let mut units = vec![Vec::new(); first.len()];
    records.for_each(|record| units[first[record as usize] as usize].push(record));
    if !units.iter().all(|unit| unit.is_empty() || allowed(unit)) {
        return Err(Error::Input(CONTRADICTION.into()));
    }
    // Likely links may stand in the way of the only linkages that are few enough.
    let attempts = [join(units.clone(), first, edges, most, &mut allowed), units];
    let sizes = || (0..=context.records.len().ilog2() + 1).map(|power| 1 << power);
    let mut attempts = attempts.iter().flat_map(|units| sizes().map(move |largest| (units, largest)));
    attempts.find_map(|(units, largest)| pack(context, units, most, largest, &mut allowed)).ok_or_else(|| {
        Error::Input(
            "the population is too small: no linkage was found with so few individuals that obeys the blocks, \
             `duplicates` and the constraints. Raise `population` or `expected_entities`"
                .into(),
        )
    })
}

/// A start that has to have fewer individuals joins likely links up to this size, so that it stays linear.
const MOST_JOINED: usize = 64;

type Allowed<'a> = &'a mut dyn FnMut(&[u32]) -> bool;

fn surplus(units: &[Vec<u32>], most: usize) -> usize {
    units.iter().filter(|unit| !unit.is_empty()).count().saturating_sub(most)
}

/// Merges small units along `edges` while they are more than `most`. `first` gives each record's unit.
fn join(
    mut units: Vec<Vec<u32>>,
    mut first: Vec<u32>,
    edges: &[Edge],
    most: usize,
    allowed: Allowed,
) -> Vec<Vec<u32>> {
    let wanted = surplus(&units, most);
    let merged = |edge: &&Edge| {
        let [a, b] = edge.pair.map(|record| first[record as usize] as usize);
        if a == b || units[a].len() + units[b].len() > MOST_JOINED {
            return false;
        }
        let mut both = [&units[a][..], &units[b]].concat();
        both.sort();
        let merges = allowed(&both);
        if merges {
            both.iter().for_each(|&record| first[record as usize] = a.min(b) as u32);
            (units[a.min(b)], units[a.max(b)]) = (both, Vec::new());
        }
        merges
    };
    edges.iter().filter(merged).take(wanted).for_each(drop);
    units
}

/// First fit within each block, until no more than `most` are left. None if sets of `largest` cannot do it.
fn pack(
    context: &SweepContext,
    units: &[Vec<u32>],
    most: usize,
    largest: usize,
    allowed: Allowed,
) -> Option<Lists> {
    let mut surplus = surplus(units, most);
    let unruled = context.constraints.is_empty() && context.classifier.allows_all();
    let (mut packed, mut trial) = (Lists::default(), Vec::new());
    for block in context.search.layout.blocks.windows(2) {
        // A set that has turned a source away is not offered it again, so each is tried a few times only.
        let (mut sets, mut cursors) = (Vec::<Vec<u32>>::new(), FxHashMap::default());
        for unit in units[block[0] as usize..block[1] as usize].iter().filter(|unit| !unit.is_empty()) {
            let cursor = cursors.entry(context.records.source(unit[0])).or_insert(0);
            let mut placed = false;
            while surplus > 0 && !placed && *cursor < sets.len() {
                let set = &mut sets[*cursor];
                placed = set.len() + unit.len() <= largest
                    && (unruled || {
                        trial.clone_from(set);
                        trial.extend_from_slice(unit);
                        trial.sort();
                        allowed(&trial)
                    });
                if placed {
                    set.extend_from_slice(unit);
                    surplus -= 1;
                } else {
                    *cursor += 1;
                }
            }
            if !placed {
                sets.push(unit.to_vec());
            }
        }
        sets.iter_mut().for_each(|set| set.sort());
        sets.into_iter().filter(|set| set.len() > 1).for_each(|set| packed.push(set));
    }
    (surplus == 0).then_some(packed)
}
