//! What answers have taught.

use std::collections::BTreeMap;

use super::Reference;
use super::document::terms;
use crate::data::records::MISSING;
use crate::model::Correction;
use crate::model::correction::LOOK_BACK;

impl Reference<'_> {
    /// A value's terms by the roots of their rarities, and by half that if no other value has them.
    fn term_weights(&self, field: usize, record: usize) -> BTreeMap<String, f64> {
        let values = self.problem.values(field);
        let all = values.len() as f64 + 10.0;
        let weigh = |(term, emphasis): (String, f64)| {
            let held = values.iter().filter(|value| terms(value).contains_key(&term)).count() as f64;
            (term, emphasis * (all / held).ln().sqrt() * if held == 1.0 { 0.5 } else { 1.0 })
        };
        terms(&self.problem.columns[field].1[record]).into_iter().map(weigh).collect()
    }

    fn sign(&self, field: usize, pair: [usize; 2]) -> f64 {
        let [x, y] = pair.map(|record| self.columns[field][record]);
        if x.max(y) == MISSING {
            return 0.0;
        }
        if !["string", "text"].contains(&self.problem.columns[field].0) {
            return 1.0 - self.level(field, x, y) as f64 / 3.0;
        }
        let [a, b] = pair.map(|record| self.term_weights(field, record));
        let dot = |a: &BTreeMap<String, f64>, b: &BTreeMap<String, f64>| {
            a.iter().map(|(term, weight)| weight * b.get(term).unwrap_or(&0.0)).sum::<f64>()
        };
        let cosine = dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt();
        2.0 * (255.0 * cosine.sqrt()).round() / 255.0 - 1.0
    }

    /// The documents' cosine, their margin and their conflict.
    fn signs_of_text(&self, pair: [usize; 2]) -> [f64; 3] {
        if pair.iter().any(|&record| self.texts(record).is_empty()) {
            return [0.0; 3];
        }
        let (sources, (similarity, conflict)) = (&self.problem.sources, self.similarity(pair));
        let (cosine, is_foreign) =
            ((127.0 * similarity).round() / 127.0, sources[pair[0]] != sources[pair[1]]);
        let others = |record: usize| {
            let is_listed = move |&other: &usize| {
                (sources[other] != sources[record]) == is_foreign
                    && (is_foreign || self.texts(other) != self.texts(record))
            };
            (0..sources.len()).filter(is_listed).map(move |other| self.similarity([record, other]).0)
        };
        let best = pair.into_iter().flat_map(others).fold(0.0, f64::max);
        [2.0 * cosine - 1.0, ((cosine - best) / 0.4).clamp(-1.0, 0.0), f64::from(conflict)]
    }

    fn signs(&self, correction: &Correction, pair: [usize; 2]) -> Vec<f64> {
        let sources = pair.map(|record| self.problem.sources[record]);
        let is_within = self.problem.duplicates.len() > 1 && sources[0] == sources[1];
        let fields = correction.fields.iter().map(|&field| self.sign(field, pair));
        [1.0, f64::from(is_within)].into_iter().chain(self.signs_of_text(pair)).chain(fields).collect()
    }

    /// The power of the rest of a set's ratio, and the factor beside it.
    pub fn correction(&self, set: &[usize]) -> (f64, f64) {
        let Some(correction) = &self.structure.correction else { return (1.0, 1.0) };
        let (order, (trust, weights)) = (self.ordered(set), correction.weights.split_first().unwrap());
        let (of_nearest, of_mean) = weights.split_at(weights.len() / 2);
        let dot = |signs: &[f64], weights: &[f64]| signs.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>();
        let step = |at: usize| {
            let earlier = order[..at].iter().rev().take(LOOK_BACK);
            let all: Vec<Vec<f64>> =
                earlier.map(|&other| self.signs(correction, [other, order[at]])).collect();
            let closeness = |signs: &[f64]| 2.0 * signs[2] + signs[5..].iter().sum::<f64>();
            let nearest = all.iter().max_by(|a, b| closeness(a).total_cmp(&closeness(b))).unwrap();
            let mean = all.iter().map(|signs| dot(signs, of_mean)).sum::<f64>() / all.len() as f64;
            let prior = correction.log_prior_odds.exp() * (at + 1) as f64 / 2.0;
            prior.powf(*trust) * (dot(nearest, of_nearest) + mean - dot(nearest, of_mean)).exp()
        };
        (1.0 + trust, (1..order.len()).map(step).product())
    }
}
