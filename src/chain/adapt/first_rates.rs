//! The visit rates with which a chain starts. Most records are plainly in place, and need no visit to show it.

use super::OPTIONS;
use crate::candidates::Edge;
use crate::chain::context::SearchResult;
use crate::moves::visit_rate::VisitRate;
use crate::support::lists::Lists;

/// What its pairs say of one record.
#[derive(Clone, Copy)]
struct Standing {
    /// The first record of its set, and the others in that.
    first: u32,
    others: u32,
    /// Its likeliest partner there, or itself.
    partner: u32,
    /// Its edges within the set, and the least of their log odds. That is zero for a record that is alone.
    inside: u32,
    weakest: f32,
    doubt: f32,
    /// The log odds of its second likeliest edge within the set, and of its likeliest that leaves it.
    second: f32,
    leaving: f32,
}

/// For a chain that starts with the `linked` sets. `edges` has the likeliest first. If the sets are
/// `from_pilot`, a record that two pairs hold in a large one far better than any draws it out is in place too.
pub fn first_rates(
    search: &SearchResult,
    linked: &Lists,
    edges: &[Edge],
    from_pilot: bool,
) -> Vec<VisitRate> {
    let alone = |first| Standing {
        first,
        others: 0,
        partner: first,
        inside: 0,
        weakest: 0.0,
        doubt: 0.0,
        second: f32::MIN,
        leaving: 0.0,
    };
    let mut all: Vec<Standing> = (0..search.layout.chained() as u32).map(alone).collect();
    for set in linked.iter() {
        for &record in set {
            let (others, partner) = (set.len() as u32 - 1, set[usize::from(record == set[0])]);
            all[record as usize] = Standing { others, partner, ..alone(set[0]) };
        }
    }
    for &Edge { pair: [a, b], log_odds } in edges {
        for [own, other] in [[a, b], [b, a]] {
            let (Standing { first, others, .. }, pairs) = (all[other as usize], &mut all[own as usize]);
            if pairs.first == first {
                pairs.partner = if pairs.inside == 0 { other } else { pairs.partner };
                pairs.second = if pairs.inside == 1 { log_odds } else { pairs.second };
                (pairs.inside, pairs.weakest) = (pairs.inside + 1, log_odds);
            } else {
                pairs.leaving = pairs.leaving.max(log_odds);
                // One pair says too little of the odds of joining several records.
                let is_known = others == 0 && pairs.inside >= pairs.others;
                pairs.doubt += if is_known { (log_odds - pairs.weakest).exp() } else { 1.0 };
            }
        }
    }
    let rate = |(record, pairs): (u32, Standing)| {
        let doubt = pairs.doubt + if pairs.others > 0 { (-pairs.weakest).exp() } else { 0.0 };
        let by_pairs = (pairs.leaving - pairs.second).exp();
        if search.graph.candidates.get(record).is_empty() {
            VisitRate::idle(record)
        } else if from_pilot
            && by_pairs < OPTIONS.settled_doubt
            && search.graph.competitors.get(record).is_empty()
        {
            VisitRate::new(pairs.partner, by_pairs.into(), search.limits)
        } else if doubt < OPTIONS.settled_doubt
            && pairs.inside >= pairs.others
            && search.graph.competitors.get(record).is_empty()
        {
            VisitRate::new(pairs.partner, doubt.into(), search.limits)
        } else {
            VisitRate::unknown(pairs.partner)
        }
    };
    (0..).zip(all).map(rate).collect()
}
