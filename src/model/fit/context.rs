//! Fits the context's weights and its curve, to links and to strangers.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Shard, pairs};
use crate::compare::MISS;
use crate::data::catalog::Catalog;
use crate::data::scope::Scope;
use crate::model::context::{Context, Curve, HIGHEST, Part, deciding};
use crate::model::{Fitted, Prepared};

/// A covariance is shrunk as if so many more pairs had shown none.
const UNCORRELATED: f64 = 20.0;
/// A correlation under this is none. A few false links, or values that are rare together, make that much.
const FAINT: f64 = 0.3;
/// The passes over the weights.
const PASSES: usize = 50;
/// A weight within this of one is one, which is quicker to score. One within this of zero is none.
const NEGLIGIBLE: f64 = 0.05;
/// A field is dropped if it gives a link fewer nats than this on average. It has so many in hand, for few links.
const LEAST_EVIDENCE: f64 = 0.03;
const BENEFIT_OF_THE_DOUBT: f64 = 3.0;
/// Scores within this of a knot are about the same. Most strangers among those are under the knot, which makes the
/// ratio too low by about the slack.
const WINDOW: f64 = 1.5;
const SLACK: f64 = 0.5;
/// The strangers that are taken to reach any score, beside those that are seen to.
const UNSEEN_STRANGERS: f64 = 0.1;
/// The most relatives that an individual has on average. A larger crowd shares no birth dates or given names.
const MOST_RELATIVES: f64 = 5.0;
/// Twins differ too little to be counted as strangers, so a file that shows no relatives may have so many.
const UNSEEN_RELATIVES: f64 = 0.2;

/// Pairs, with the log ratio of each field of the context.
#[derive(Default, Serialize, Deserialize)]
struct Scored {
    /// The pairs that each stands for.
    weights: Vec<f64>,
    /// For each field, a log ratio for each pair.
    ratios: Vec<Vec<f32>>,
}

impl Scored {
    fn scores(&self, weights: &[f64]) -> Vec<f64> {
        let mut scores = vec![0.0; self.weights.len()];
        for (ratios, weight) in self.ratios.iter().zip(weights) {
            scores.iter_mut().zip(ratios).for_each(|(score, &ratio)| *score += weight * f64::from(ratio));
        }
        scores
    }

    /// Of each two fields' log ratios. A field that a pair lacks counts as if it were at its mean.
    fn covariances(&self) -> Vec<Vec<f64>> {
        let centred = |ratios: &Vec<f32>| {
            let pairs = || ratios.iter().map(|&ratio| f64::from(ratio)).zip(&self.weights);
            let compared = || pairs().filter(|pair| pair.0 != 0.0);
            let mean = compared().map(|(ratio, weight)| ratio * weight).sum::<f64>()
                / compared().map(|pair| pair.1).sum::<f64>();
            pairs()
                .map(|(ratio, weight)| if ratio == 0.0 { 0.0 } else { (ratio - mean) * weight.sqrt() })
                .collect()
        };
        let (centred, total): (Vec<Vec<f64>>, _) =
            (self.ratios.par_iter().map(centred).collect(), self.total());
        let covariance = |a: usize, b: usize| {
            let sum: f64 = centred[a].iter().zip(&centred[b]).map(|(x, y)| x * y).sum();
            sum / (total + if a == b { 1.0 } else { UNCORRELATED })
        };
        let fields = 0..centred.len();
        let lower: Vec<Vec<f64>> =
            fields.clone().into_par_iter().map(|a| (0..=a).map(|b| covariance(a, b)).collect()).collect();
        fields.clone().map(|a| fields.clone().map(|b| lower[a.max(b)][a.min(b)]).collect()).collect()
    }

    fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The pairs whose scores pass a test.
    fn count(&self, scores: &[f64], test: impl Fn(f64) -> bool) -> f64 {
        scores.iter().zip(&self.weights).filter(|(score, _)| test(**score)).map(|(_, weight)| weight).sum()
    }
}

/// Links, and then strangers: pairs that differ outright in the [`deciding`] fields.
#[derive(Serialize, Deserialize)]
pub struct Examples([Scored; 2]);

impl Examples {
    pub fn new(model: &Fitted, context: &Context, shard: &Shard) -> Self {
        let (catalog, fields, rates) = (&shard.inputs.catalog, context.fields(), shard.parameters);
        let links: Vec<_> = pairs::links(shard).into_iter().map(|pair| (pair, 1.0)).collect();
        let all = [&links[..], &pairs::any(catalog, shard.records, &fields)].concat();
        let mut order: Vec<u32> = all.iter().flat_map(|(pair, _)| *pair).chain([0]).collect();
        order.sort_unstable();
        order.dedup();
        let model = Prepared::new(model, shard.inputs.clone(), shard.interrupt)
            .over(&Arc::new(shard.records.reordered(&order)));
        let placed =
            |pair: [u32; 2]| pair.map(|record| order.partition_point(|&other| other < record) as u32);
        let all: Vec<([u32; 2], f64)> =
            all.into_iter().map(|(pair, weight)| (placed(pair), weight)).collect();
        let deciding = deciding(catalog);
        let differ = |(pair, _): &&([u32; 2], f64)| {
            deciding.iter().all(|&field| model.evidence(rates, *pair, field).level == Some(MISS))
        };
        let strangers: Vec<([u32; 2], f64)> = all[links.len()..].par_iter().filter(differ).copied().collect();
        Self([&all[..links.len()], &strangers].map(|pairs| {
            // A pair's fields lie side by side in memory, so they are scored together.
            let (width, mut by_pair) = (fields.len().max(1), vec![0.0; pairs.len() * fields.len()]);
            by_pair.par_chunks_mut(width).zip(pairs).for_each(|(ratios, &(pair, _))| {
                for (ratio, &field) in ratios.iter_mut().zip(&fields) {
                    *ratio = model.unweighted(rates, pair, field) as f32;
                }
            });
            let of_field = |at: usize| by_pair.chunks(width).map(|ratios| ratios[at]).collect();
            Scored {
                weights: pairs.iter().map(|pair| pair.1).collect(),
                ratios: (0..fields.len()).into_par_iter().map(of_field).collect(),
            }
        }))
    }

    /// Adds the examples of other records.
    pub fn absorb(&mut self, other: Self) {
        for (own, more) in self.0.iter_mut().zip(other.0) {
            own.weights.extend(more.weights);
            own.ratios.iter_mut().zip(more.ratios).for_each(|(own, more)| own.extend(more));
        }
    }

    /// Before there are any links, the strangers alone decide.
    pub fn fit(&self, catalog: &Catalog, context: &mut Context) {
        let (fields, [links, strangers]) = (context.fields(), &self.0);
        let is_free: Vec<bool> = fields.iter().map(|&field| !catalog.fields[field].is_identity).collect();
        let weights = self.weights(&is_free);
        let scores = [links.scores(&weights), strangers.scores(&weights)];
        context.curve = self.curve(&scores);
        // Strangers who share only a family name are namesakes, and show nothing of households.
        let shows_households =
            is_free.iter().zip(&weights).any(|(&is_free, &weight)| is_free && weight > 0.0);
        if catalog.name().is_none() && !links.weights.is_empty() && shows_households {
            let most = MOST_RELATIVES * catalog.records()
                / (2.0 * strangers.total() + MOST_RELATIVES * catalog.records());
            let has_a_name_and_a_birth =
                catalog.fields.iter().filter(|field| field.scope == Scope::Identity).count() > 1;
            context.unseen =
                if has_a_name_and_a_birth { (UNSEEN_RELATIVES / catalog.records()).min(most) } else { 0.0 };
            context.relatives = self.as_alike_as_links(&scores).min(most).max(context.unseen);
        }
        for (field, weight) in fields.into_iter().zip(weights) {
            context.parts[field] = if weight > 0.0 { Part::Context(weight) } else { Part::Unused };
        }
    }

    /// The share of strangers whose context is as a link's: twice those that reach the middling link's score.
    fn as_alike_as_links(&self, [links, strangers]: &[Vec<f64>; 2]) -> f64 {
        let mut links = links.clone();
        let middle = links.len() / 2;
        let middling = *links.select_nth_unstable_by(middle, f64::total_cmp).1;
        let reaching = self.0[1].count(strangers, |score| score >= middling);
        ((2.0 * reaching + 1.0) / (self.0[1].total() + 1.0)).min(1.0)
    }

    /// The weights w that come nearest to C w = diag(C), for the covariances C among links plus those among
    /// strangers. Independent fields get one each, and copies of a column share one.
    fn weights(&self, is_free: &[bool]) -> Vec<f64> {
        let ([among_links, among_strangers], links) =
            (self.0.each_ref().map(Scored::covariances), &self.0[0]);
        let tells = |field: usize| {
            let evidence: f64 = links.ratios[field].iter().map(|&ratio| f64::from(ratio)).sum();
            evidence + BENEFIT_OF_THE_DOUBT > LEAST_EVIDENCE * links.total()
        };
        let mut weights: Vec<f64> =
            (0..is_free.len()).map(|field| f64::from(!is_free[field] || tells(field))).collect();
        let both = |a: usize, b: usize| among_links[a][b] + among_strangers[a][b];
        let covariance =
            |a, b| if both(a, b) > FAINT * (both(a, a) * both(b, b)).sqrt() { both(a, b) } else { 0.0 };
        let free: Vec<usize> = (0..weights.len())
            .filter(|&at| is_free[at] && weights[at] > 0.0 && covariance(at, at) > 0.0)
            .collect();
        for &field in free.iter().cycle().take(PASSES * free.len()) {
            let others = free.iter().filter(|&&other| other != field);
            let repeated: f64 = others.map(|&other| weights[other] * covariance(field, other)).sum();
            // Half a step, so that the first of some copies does not give up all its weight.
            weights[field] =
                weights[field].midpoint((1.0 - repeated / covariance(field, field)).clamp(0.0, 1.0));
        }
        let rounded =
            |weight: f64| if (weight - weight.round()).abs() < NEGLIGIBLE { weight.round() } else { weight };
        weights.into_iter().map(rounded).collect()
    }

    /// A score is worth the share of links that have about that score, over the share of strangers that do. If the
    /// fields are independent, that is its own exponential. It is never more, nor does it fall as the score rises.
    /// Where pairs are few, the same ratio over all the higher scores still bounds it.
    fn curve(&self, scores: &[Vec<f64>; 2]) -> Curve {
        let (all_links, mut bound, mut worth) = (self.0[0].total() + 1.0, 0f64, 0f64);
        let at = |knot: f64| {
            let above = self.log_ratio(scores, knot..f64::INFINITY, |_| all_links.recip(), UNSEEN_STRANGERS);
            let about = self.log_ratio(scores, knot - WINDOW..knot + WINDOW, |links| 1.0 + links.sqrt(), 0.0);
            bound = bound.max(above);
            worth = worth.max(knot.min(bound).min(about + SLACK));
            worth
        };
        Curve((0..=HIGHEST).map(f64::from).map(at).collect())
    }

    /// That of the shares of links and of strangers whose scores are in a `range`, each with some `more`.
    ///
    /// The strangers beyond those that independence would put there count twice. Counted once, relatives would fit
    /// as well as duplicates whose names are always wrong.
    fn log_ratio(
        &self,
        [links, strangers]: &[Vec<f64>; 2],
        range: Range<f64>,
        more_links: impl Fn(f64) -> f64,
        more_strangers: f64,
    ) -> f64 {
        let [all_links, all_strangers] = self.0.each_ref().map(|pairs| pairs.total() + 1.0);
        let links = links.iter().filter(|score| range.contains(score));
        let (count, expected) =
            (links.clone().count() as f64, links.map(|score| (-score).exp()).sum::<f64>() / all_links);
        let found = self.0[1].count(strangers, |score| range.contains(&score)) / all_strangers;
        let counted = found + (found - expected).max(0.0) + more_strangers / all_strangers;
        ((count + more_links(count)) / all_links / counted).ln()
    }
}
