//! The rates of error: given, or drawn from their prior.

use super::Reference;
use crate::compare::{HIT, LEVELS, MISS};
use crate::data::scope::Scope;
use crate::model::tests::problem::{REPEAT, SOURCE_RATIOS};
use crate::support::random::{Random, dirichlet};

pub struct FieldRates {
    /// By source, case and level.
    pub levels: Vec<[[f64; LEVELS]; 3]>,
    pub repeat: f64,
}

fn beta(mut two: [f64; 2], random: &mut Random) -> f64 {
    dirichlet(random, &mut two);
    two[0]
}

impl Reference<'_> {
    pub fn fixed_rates(&self) -> Vec<FieldRates> {
        let field = |field| {
            let source = |&ratio: &f64| {
                self.problem.pooled_rates(field).map(|pooled| {
                    let mut rates = pooled.map(|rate| ratio * rate);
                    rates[HIT] = 1.0 - rates[1..].iter().sum::<f64>();
                    rates
                })
            };
            FieldRates { levels: SOURCE_RATIOS.iter().map(source).collect(), repeat: REPEAT }
        };
        (0..self.problem.columns.len()).map(field).collect()
    }

    /// Reads the parameters of a draw. A field has, for each case, the rate of each level and each source's
    /// multiple of the errors; and last the chance of a repeat.
    pub fn drawn_rates(&self, parameters: &[f64]) -> Vec<FieldRates> {
        let sources = self.problem.duplicates.len();
        let field = |own: &[f64]| {
            let source = |source: usize| {
                [0, 1, 2].map(|case| {
                    let (pooled, ratios) = own[case * (LEVELS + sources)..].split_at(LEVELS);
                    let mut rates: [f64; LEVELS] =
                        std::array::from_fn(|level| ratios[source] * pooled[level]);
                    rates[HIT] = 1.0 - rates[1..].iter().sum::<f64>();
                    rates
                })
            };
            FieldRates { levels: (0..sources).map(source).collect(), repeat: own[own.len() - 1] }
        };
        parameters.chunks(3 * (LEVELS + sources) + 1).map(field).collect()
    }

    /// The prior's count of each level.
    pub fn prior(&self, field: usize, parent_differs: bool) -> [f64; LEVELS] {
        let (hits, share, misses) = match self.scope(field) {
            Scope::ThingName => return [2.0, 2.0, 2.0, 1.0, 0.5, 0.0, 0.2],
            _ if parent_differs => (1.0, 0.25, 1.0),
            Scope::Identity => (20.0, 1.0, 0.2),
            Scope::Family => (20.0, 1.0, 0.4),
            _ => (20.0, 1.0, 1.0),
        };
        let near = share * f64::from(self.has_near_misses(field));
        [hits, 0.4 * near, 0.1 * near, 0.05 * near, 0.05 * near, 0.0, misses]
    }

    /// The sources share how errors divide among the levels. Each has its own rate of hits, but for documents.
    fn draw_case(&self, field: usize, case: usize, random: &mut Random) -> Vec<[f64; LEVELS]> {
        let is_by_field = self.structure.parents[field]
            .as_ref()
            .is_some_and(|parent| parent.column < self.problem.columns.len());
        let mut shares = self.prior(field, is_by_field && case == 2);
        let (hits, errors) = (std::mem::take(&mut shares[HIT]), shares[1..=MISS].iter().sum::<f64>());
        dirichlet(random, &mut shares);
        let (centre, common) = (self.structure.centres[3 * field + case], beta([hits, errors], random));
        let source = |_| {
            let own = beta([hits + 50.0 * centre, errors + 50.0 * (1.0 - centre)], random);
            let hit = if self.is_text(field) { common } else { own };
            std::array::from_fn(|level| if level == HIT { hit } else { (1.0 - hit) * shares[level] })
        };
        self.problem.duplicates.iter().map(source).collect()
    }

    pub fn draw_rates(&self, random: &mut Random) -> Vec<FieldRates> {
        let field = |field| {
            let cases = [0, 1, 2].map(|case| self.draw_case(field, case, random));
            let levels =
                (0..cases[0].len()).map(|source| [0, 1, 2].map(|case| cases[case][source])).collect();
            FieldRates { levels, repeat: beta([1.0, 4.0], random) }
        };
        (0..self.problem.columns.len()).map(field).collect()
    }
}
